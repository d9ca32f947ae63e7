package aggregates

import (
	"math"
	"math/bits"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/errkind"
)

// exactSum is sum over integers and decimals. A group's sum is low + rest, where
// rest takes over whenever low would overflow, and is absent until one does.
type exactSum struct {
	typ      types.Type
	low      []int64
	reach    uint64 // no low is further from zero; at most unproved
	rest     []int128.Int
	present  presence
	overflow bool
}

func (s *exactSum) Add(rows *Rows, v *vector.Vector) error {
	s.low = grown(s.low, rows.groups)
	s.present.note(rows, v)
	if rows.weights == nil && !v.IsWide() {
		s.addPlain(rows, rows.withoutNulls(v), reachOf(v))
	} else {
		s.reach = unproved
		s.addAny(rows, v)
	}
	if s.overflow {
		return s.overflowError()
	}
	return nil
}

func (s *exactSum) Merge(rows *Rows, v *vector.Vector) error { return s.Add(rows, v) }

// unproved is the reach from which an addition must check for overflow.
const unproved = 1 << 63

// reachOf returns how far from zero a sum of v's rows can be, or unproved.
func reachOf(v *vector.Vector) uint64 {
	lo, hi := v.Bounds()
	over, reach := bits.Mul64(uint64(max(^lo, hi, 0))+1, uint64(v.Len()))
	if over != 0 {
		return unproved
	}
	return min(reach, unproved)
}

// addPlain takes rows without weights, and values of which no sum is further than reach from zero.
func (s *exactSum) addPlain(rows *Rows, values []int64, reach uint64) {
	s.reach += min(reach, unproved-s.reach)
	switch {
	case rows.span > 0 && s.reach < unproved:
		rows.addTo(s.low, rows.totals(values, bits.Len64(reach)))
	case rows.span > 0 && reach < unproved:
		for i, total := range rows.totals(values, bits.Len64(reach)) {
			s.addOne(int64(rows.first+i), total)
		}
	case s.reach < unproved:
		addUnchecked(s.low, rows.ids, values)
	default:
		s.addNarrow(rows.ids, values)
	}
}

func addUnchecked(sums, ids, values []int64) {
	for i, v := range values[:len(ids)] {
		sums[ids[i]] += v
	}
}

func (s *exactSum) addOne(g, v int64) { s.addNarrow([]int64{g}, []int64{v}) }

func (s *exactSum) addNarrow(ids, values []int64) {
	low := s.low
	for i, v := range values[:len(ids)] {
		g := ids[i]
		sum := low[g] + v
		if (sum^v)&(sum^low[g]) < 0 {
			s.addRest(g, int128.From(low[g]))
			sum = v
		}
		low[g] = sum
	}
}

func (s *exactSum) addAny(rows *Rows, v *vector.Vector) {
	for i, g := range rows.ids {
		if v.IsNull(i) {
			continue
		}
		n := v.Int128(i)
		if rows.weights != nil {
			var ok bool
			n, ok = n.Mul(int128.From(rows.weights[i]))
			s.overflow = s.overflow || !ok
		}
		if n.IsInt64() {
			s.addOne(g, n.Lo)
		} else {
			s.addRest(g, n)
		}
	}
}

func (s *exactSum) addRest(g int64, n int128.Int) {
	s.rest = grown(s.rest, len(s.low))
	sum, ok := s.rest[g].Add(n)
	s.rest[g], s.overflow = sum, s.overflow || !ok
}

func (s *exactSum) overflowError() error {
	return errkind.Query.Errorf("overflow: a sum does not fit %s", s.typ)
}

func (s *exactSum) Export(dst *vector.Vector, from, to int) error {
	s.low = grown(s.low, to)
	if len(s.rest) <= from {
		dst.Resize(s.typ, to-from)
		copy(dst.Ints, s.low[from:to])
	} else {
		s.rest = grown(s.rest, to)
		dst.Reset(s.typ)
		for g := from; g < to; g++ {
			sum, ok := s.rest[g].Add(int128.From(s.low[g]))
			if !ok || s.typ.Kind == types.Decimal && !sum.FitsDigits(types.MaxPrecision) {
				return s.overflowError()
			}
			dst.AppendInt128(sum)
		}
	}
	s.present.markNulls(dst, from, to)
	return nil
}

func (s *exactSum) Reset() {
	s.low, s.rest, s.reach = s.low[:0], s.rest[:0], 0
	s.present.reset()
}

func (s *exactSum) Footprint() int { return 8*len(s.low) + 16*len(s.rest) + len(s.present.seen) }

// floatSum is sum over doubles. It carries the rounding error of each addition, so
// that the result hardly depends on how rows were shared among threads and nodes.
type floatSum struct {
	sums    []compensated
	present presence
}

type compensated struct{ sum, lost float64 }

func (s *floatSum) Add(rows *Rows, v *vector.Vector) error {
	s.sums = grown(s.sums, rows.groups)
	s.present.note(rows, v)
	for i, g := range rows.ids {
		if v.IsNull(i) {
			continue
		}
		// The conversions keep the compiler from fusing the product into the sum.
		c, x := &s.sums[g], float64(v.Floats[i]*float64(rows.weight(i)))
		sum := c.sum + x
		added := sum - c.sum
		c.lost += (c.sum - (sum - added)) + (x - added)
		c.sum = sum
	}
	return nil
}

func (s *floatSum) Merge(rows *Rows, v *vector.Vector) error { return s.Add(rows, v) }

func (s *floatSum) Export(dst *vector.Vector, from, to int) error {
	s.sums = grown(s.sums, to)
	dst.Resize(types.Of(types.Double), to-from)
	for i, c := range s.sums[from:to] {
		dst.Floats[i] = c.sum
		if !math.IsNaN(c.lost) { // it is, once the sum has been infinite
			dst.Floats[i] += c.lost
		}
	}
	s.present.markNulls(dst, from, to)
	return nil
}

func (s *floatSum) Reset() {
	s.sums = s.sums[:0]
	s.present.reset()
}

func (s *floatSum) Footprint() int { return 16*len(s.sums) + len(s.present.seen) }
