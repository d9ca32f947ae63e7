package window

import (
	"math/bits"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/errkind"
)

func count(c *call, out *vector.Vector) error {
	if len(c.Args) == 0 || !c.Distinct && !c.arg(0).HasNulls() {
		for row, start := range c.starts {
			out.Ints[row] = int64(c.ends[row] - start)
		}
		return nil
	}
	aggregator[int64]{
		of:    func(int) int64 { return 1 },
		merge: func(a, b int64) int64 { return a + b },
		set:   func(row int, n int64) { out.Ints[row] = n },
	}.run(c)
	return nil
}

// exactSum has 160 bits, so only a result can overflow, and no step on the way to it.
type exactSum struct {
	low, high uint64
	top       int32
	values    int32
}

func (a exactSum) plus(b exactSum) exactSum {
	low, carry := bits.Add64(a.low, b.low, 0)
	high, carry := bits.Add64(a.high, b.high, carry)
	return exactSum{low, high, a.top + b.top + int32(carry), a.values + b.values}
}

func sum(c *call, out *vector.Vector) (err error) {
	v := c.arg(0)
	if v.Type == double {
		sumFloats(c, out)
		return nil
	}
	aggregator[exactSum]{
		of: func(row int) exactSum {
			x := v.Int128(row)
			return exactSum{uint64(x.Lo), uint64(x.Hi), int32(x.Hi >> 63), 1}
		},
		merge: exactSum.plus,
		set: func(row int, s exactSum) {
			x := int128.Int{Hi: int64(s.high), Lo: int64(s.low)}
			out.SetInt128(row, x)
			if s.values == 0 {
				out.SetNull(row)
			}
			if err == nil && (s.top != int32(x.Hi>>63) || !x.IsInt64() && !x.FitsDigits(types.MaxPrecision)) {
				err = errkind.Query.Errorf("a sum over a window is out of range for %s", out.Type)
			}
		},
	}.run(c)
	return err
}

type floatSum struct {
	total  float64
	values int
}

func sumFloats(c *call, out *vector.Vector) {
	values := c.arg(0).Floats
	aggregator[floatSum]{
		of:    func(row int) floatSum { return floatSum{values[row], 1} },
		merge: func(a, b floatSum) floatSum { return floatSum{a.total + b.total, a.values + b.values} },
		set: func(row int, s floatSum) {
			out.Floats[row] = s.total
			if s.values == 0 {
				out.SetNull(row)
			}
		},
	}.run(c)
}

// extreme is max for a sign of 1, and min for -1. Its state is a row.
func extreme(sign int) func(*call, *vector.Vector) error {
	return func(c *call, out *vector.Vector) error {
		v := c.arg(0)
		c.Distinct = false // it makes no difference, and would need sources
		c.sources = vector.Sized(c.sources, c.Rows)
		aggregator[int32]{
			empty: none,
			of:    func(row int) int32 { return int32(row) },
			merge: func(a, b int32) int32 {
				if a == none || b != none && vector.Compare(v, int(b), v, int(a)) == sign {
					return b
				}
				return a
			},
			set: func(row int, source int32) { c.sources[row] = source },
		}.run(c)
		c.take(out)
		return nil
	}
}

// moments has the sum of squared distances from the mean, which, unlike a sum of
// squares, stays accurate where the mean is large.
type moments struct{ values, mean, squares float64 }

func (a moments) plus(b moments) moments {
	if a.values == 0 {
		return b
	}
	if b.values == 0 {
		return a
	}
	values, distance := a.values+b.values, b.mean-a.mean
	step := distance * b.values / values
	return moments{values, a.mean + step, a.squares + b.squares + distance*step*a.values}
}

// variance divides by the number of values less spent degrees of freedom.
func variance(spent float64) func(*call, *vector.Vector) error {
	return func(c *call, out *vector.Vector) error {
		values := c.arg(0).Floats
		aggregator[moments]{
			of:    func(row int) moments { return moments{values: 1, mean: values[row]} },
			merge: moments.plus,
			set: func(row int, m moments) {
				out.Floats[row] = m.squares / max(m.values-spent, 1)
				if m.values <= spent {
					out.SetNull(row)
				}
			},
		}.run(c)
		return nil
	}
}
