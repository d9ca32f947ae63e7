package aggregates

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

const (
	// compression is about twice the centroids that are left of many. One near the median then has 0.8% of the values.
	compression = 400
	// maxCentroids is as many as gather before they are compressed.
	maxCentroids  = 2048
	centroidBytes = 16
)

// centroid stands for some neighbouring values.
type centroid struct{ mean, weight float64 }

// tDigest is the digest of approx_quantile. Its centroids are the smaller the nearer they are to
// either end, and the outermost are single values. Its partial form is their means and weights,
// as little-endian f64s.
type tDigest struct {
	fraction  float64
	centroids []centroid
}

func newApproxQuantile(a fragment.Aggregate, input types.Type) Packed {
	return &bounded{result: input, start: func() digest { return &tDigest{fraction: a.Fraction} }}
}

func (d *tDigest) add(v *vector.Vector, row int, weight int64) {
	var x float64
	if v.Type.IsFloat() {
		x = v.Floats[row]
	} else {
		x = v.Int128(row).Float64()
	}
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return
	}
	// A value that repeats has a single one at either side, so that no interpolation leaves it early.
	d.insert(centroid{x, 1})
	if weight > 2 {
		d.insert(centroid{x, float64(weight - 2)})
	}
	if weight > 1 {
		d.insert(centroid{x, 1})
	}
}

func (d *tDigest) insert(c centroid) {
	if len(d.centroids) == maxCentroids {
		d.compress()
	}
	d.centroids = append(d.centroids, c)
}

// sort returns the total weight.
func (d *tDigest) sort() (total float64) {
	slices.SortStableFunc(d.centroids, func(a, b centroid) int { return cmp.Compare(a.mean, b.mean) })
	for _, c := range d.centroids {
		total += c.weight
	}
	return total
}

// compress joins neighbours that together span at most one step of the arcsine of their ranks.
func (d *tDigest) compress() {
	total, all := d.sort(), d.centroids
	kept, before, limit := all[:1], all[0].weight, 0.0
	for _, c := range all[1 : len(all)-1] {
		last := &kept[len(kept)-1]
		if before+c.weight <= limit {
			last.weight += c.weight
			last.mean = between(last.mean, c.mean, c.weight/last.weight)
		} else {
			angle := math.Asin(min(2*before/total-1, 1)) + 2*math.Pi/compression
			kept, limit = append(kept, c), total*(math.Sin(min(angle, math.Pi/2))+1)/2
		}
		before += c.weight
	}
	kept = append(kept, all[len(all)-1])
	d.centroids = kept
}

// between interpolates without overflow, and is exact if low and high are equal. The
// conversions keep arm64 from fusing a product with the sum.
func between(low, high, share float64) float64 {
	return min(max(float64(low*(1-share))+float64(high*share), low), high)
}

func (d *tDigest) merge(partial []byte) bool {
	for ; len(partial) >= centroidBytes; partial = partial[centroidBytes:] {
		c := centroid{math.Float64frombits(binary.LittleEndian.Uint64(partial)), math.Float64frombits(binary.LittleEndian.Uint64(partial[8:]))}
		if isSound := c.weight >= 1 && c.weight <= math.MaxInt64 && math.Abs(c.mean) <= math.MaxFloat64; !isSound {
			return false
		}
		d.insert(c)
	}
	return len(partial) == 0
}

func (d *tDigest) appendPartial(dst []byte) []byte {
	if len(d.centroids) > compression {
		d.compress()
	}
	for _, c := range d.centroids {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(c.mean))
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(c.weight))
	}
	return dst
}

// appendResult takes each centroid to lie at the middle of its ranks.
func (d *tDigest) appendResult(dst *vector.Vector) error {
	if len(d.centroids) == 0 {
		dst.AppendNull()
		return nil
	}
	if len(d.centroids) > compression {
		d.compress()
	}
	rank := float64(d.fraction * d.sort())
	low := d.centroids[0]
	middle := low.weight / 2
	for _, high := range d.centroids[1:] {
		gap := (low.weight + high.weight) / 2
		if rank < middle+gap {
			appendNearest(dst, between(low.mean, high.mean, max(rank-middle, 0)/gap))
			return nil
		}
		low, middle = high, middle+gap
	}
	appendNearest(dst, low.mean)
	return nil
}

func appendNearest(dst *vector.Vector, x float64) {
	if dst.Type.IsFloat() {
		dst.AppendFloat(x)
		return
	}
	lo, hi := dst.Type.Range()
	switch n, fits := int128.FromFloat(math.RoundToEven(x)); {
	case fits && n.Cmp(lo) >= 0 && n.Cmp(hi) <= 0:
		dst.AppendInt128(n)
	case x < 0:
		dst.AppendInt128(lo)
	default:
		dst.AppendInt128(hi)
	}
}

func (d *tDigest) footprint() int { return 32 + centroidBytes*cap(d.centroids) }
