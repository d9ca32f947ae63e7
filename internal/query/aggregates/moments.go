package aggregates

import (
	"math"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// This file has the sums of folded states. They keep deviations from the mean rather than
// sums of powers, which would cancel.
//
// A product is converted to float64 before it is added. That keeps arm64 from fusing the two
// steps, which would round them otherwise, and so change answers and the states of summaries.

// spread is for variances.
type spread struct {
	count   int64
	mean    float64
	squares float64 // the sum of the squared deviations from the mean
}

func (m *spread) parts(dst []*float64) (*int64, []*float64) {
	return &m.count, append(dst, &m.mean, &m.squares)
}

func (*spread) add(groups []spread, rows *Rows, v *vector.Vector) {
	for i, g := range rows.ids {
		if !v.IsNull(i) {
			groups[g].addOne(v.Floats[i], rows.weight(i))
		}
	}
}

func (m *spread) addOne(x float64, weight int64) {
	m.count += weight
	delta := x - m.mean
	m.mean += delta / (float64(m.count) / float64(weight))
	m.squares += float64(float64(weight) * delta * (x - m.mean))
}

func (m *spread) merge(other spread) {
	delta, share := other.mean-m.mean, float64(other.count)/float64(m.count+other.count)
	m.squares += other.squares + float64(delta*delta*share*float64(m.count))
	m.mean += float64(delta * share)
	m.count += other.count
}

func (m spread) variance() (float64, bool) {
	if m.count == 1 { // even if the value is not finite
		return 0, true
	}
	return m.squares / float64(m.count), true
}

func (m spread) sampleVariance() (float64, bool) { return m.squares / float64(m.count-1), m.count > 1 }

// shape adds the third and the fourth powers of the deviations.
type shape struct {
	spread
	cubes, fourths float64
}

func (m *shape) parts(dst []*float64) (*int64, []*float64) {
	return &m.count, append(dst, &m.mean, &m.squares, &m.cubes, &m.fourths)
}

func (*shape) add(groups []shape, rows *Rows, v *vector.Vector) {
	for i, g := range rows.ids {
		switch one := (shape{spread: spread{count: rows.weight(i), mean: v.Floats[i]}}); {
		case v.IsNull(i):
		case groups[g].count == 0:
			groups[g] = one
		default:
			groups[g].merge(one)
		}
	}
}

func (m *shape) merge(other shape) {
	whole := m.spread
	whole.merge(other.spread)
	delta, total := other.mean-m.mean, float64(whole.count)
	a := m.about(delta * float64(other.count) / total)
	b := other.about(-delta * float64(m.count) / total)
	*m = shape{whole, a.cubes + b.cubes, a.fourths + b.fourths}
}

// about returns the higher powers of the deviations from a point at some distance from the mean.
func (m *shape) about(d float64) shape {
	shift := float64(float64(m.count) * d * d)
	third := float64(3*m.squares) + shift
	fourth := float64(4*m.cubes) - float64(d*(float64(6*m.squares)+shift))
	return shape{cubes: m.cubes - float64(d*third), fourths: m.fourths - float64(d*fourth)}
}

func (m shape) skewness() (float64, bool) {
	n := float64(m.count)
	return n * math.Sqrt(n-1) / (n - 2) * m.cubes / m.squares / math.Sqrt(m.squares), n > 2 && m.squares != 0
}

// kurtosis is the excess over that of a normal distribution.
func (m shape) kurtosis() (float64, bool) {
	return float64(m.count)*m.fourths/m.squares/m.squares - 3, m.squares != 0
}

func (m shape) sampleKurtosis() (float64, bool) {
	n := float64(m.count)
	excess, ok := m.kurtosis()
	return (n - 1) / (n - 2) / (n - 3) * (float64((n+1)*excess) + 6), ok && n > 3
}

// cloud is for correlations of points.
type cloud struct {
	y, x  spread
	cross float64 // the sum of the products of their deviations
}

var point = nested.For(fragment.Point)

func (c *cloud) parts(dst []*float64) (*int64, []*float64) {
	return &c.x.count, append(dst, &c.y.mean, &c.y.squares, &c.x.mean, &c.x.squares, &c.cross)
}

func (*cloud) add(groups []cloud, rows *Rows, v *vector.Vector) {
	for i, g := range rows.ids {
		first, rest := point.Fields[0].Cut(v.Text(i))
		second, _ := point.Fields[1].Cut(rest)
		if v.IsNull(i) || nested.IsNull(first) || nested.IsNull(second) {
			continue
		}
		c, weight, y, x := &groups[g], rows.weight(i), nested.Float(first), nested.Float(second)
		delta := x - c.x.mean
		c.y.count = c.x.count
		c.y.addOne(y, weight)
		c.x.addOne(x, weight)
		c.cross += float64(float64(weight) * delta * (y - c.y.mean))
	}
}

func (c *cloud) merge(other cloud) {
	share := float64(other.x.count) / float64(c.x.count+other.x.count)
	c.cross += other.cross + float64((other.x.mean-c.x.mean)*(other.y.mean-c.y.mean)*share*float64(c.x.count))
	c.y.count, other.y.count = c.x.count, other.x.count // the partial form has one count
	c.y.merge(other.y)
	c.x.merge(other.x)
}

func (c cloud) covariance() (float64, bool) { return c.cross / float64(c.x.count), true }

func (c cloud) sampleCovariance() (float64, bool) {
	return c.cross / float64(c.x.count-1), c.x.count > 1
}

func (c cloud) meanOfX() (float64, bool) { return c.x.mean, true }

func (c cloud) squaresOfX() (float64, bool) { return c.x.squares, true }

func (c cloud) intercept() (float64, bool) {
	return c.y.mean - float64(c.cross/c.x.squares*c.x.mean), c.x.squares != 0
}

func (c cloud) determination() (float64, bool) {
	r, _ := c.correlation()
	if c.y.squares == 0 {
		r = 1
	}
	return r * r, c.x.squares != 0
}

func (c cloud) products() (float64, bool) { return c.cross, true }

func (c cloud) slope() (float64, bool) { return c.cross / c.x.squares, true }

func (c cloud) correlation() (float64, bool) {
	n := float64(c.x.count)
	return c.cross / n / (math.Sqrt(c.x.squares/n) * math.Sqrt(c.y.squares/n)), true
}

// product is fraction * 2^exponent, so that only the result can overflow, in whatever order the values come.
type product struct {
	count              int64
	fraction, exponent float64
}

func (p *product) parts(dst []*float64) (*int64, []*float64) {
	return &p.count, append(dst, &p.fraction, &p.exponent)
}

func (*product) add(groups []product, rows *Rows, v *vector.Vector) {
	for i, g := range rows.ids {
		if v.IsNull(i) {
			continue
		}
		fraction, exponent := math.Frexp(v.Floats[i])
		power := product{1, fraction, float64(exponent)}
		for weight := rows.weight(i); weight > 0; weight /= 2 {
			if weight%2 == 1 {
				groups[g].merge(power)
			}
			if weight > 1 {
				power.merge(power)
			}
		}
	}
}

func (p *product) merge(other product) {
	if p.count == 0 {
		p.fraction = 1
	}
	fraction, exponent := math.Frexp(p.fraction * other.fraction)
	*p = product{p.count + other.count, fraction, p.exponent + other.exponent + float64(exponent)}
}

func (p product) value() (float64, bool) {
	return math.Ldexp(p.fraction, int(min(max(p.exponent, math.MinInt16), math.MaxInt16))), true
}
