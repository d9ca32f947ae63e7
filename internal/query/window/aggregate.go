package window

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/errkind"
)

// compute returns the function of an aggregate that cannot fail.
func (a aggregator[S]) compute(e *evaluator, f Function) compute {
	fold := a.start(e, f)
	return func(b *block, out *vector.Vector) error {
		fold(b, out)
		return nil
	}
}

func count(e *evaluator, f Function) compute {
	if len(f.Args) == 0 {
		return countRows(e.framerOf(f.Frame))
	}
	return aggregator[int64]{
		add: func(n int64, v *vector.Vector, from, to, _ int) int64 {
			n += int64(to - from)
			for i := from; i < to && v.HasNulls(); i++ {
				n -= int64(kernel.Bit(v.Nulls[i]))
			}
			return n
		},
		merge: func(a, b int64) int64 { return a + b },
		set:   func(out *vector.Vector, i int, n int64) { out.Ints[i] = n },
	}.compute(e, f)
}

func countRows(frames *framer) compute {
	return func(_ *block, out *vector.Vector) error {
		for i := range frames.starts {
			out.Ints[i] = 0
			for _, s := range frames.stretches(i) {
				out.Ints[i] += int64(s.to - s.from)
			}
		}
		return nil
	}
}

// exactSum has 160 bits, so only a result can overflow, and no step on the way to it.
type exactSum struct {
	low, high uint64
	top       int32
	hasValues bool
}

func (a exactSum) plus(b exactSum) exactSum {
	low, carry := bits.Add64(a.low, b.low, 0)
	high, carry := bits.Add64(a.high, b.high, carry)
	return exactSum{low, high, a.top + b.top + int32(carry), a.hasValues || b.hasValues}
}

func sum(e *evaluator, f Function) compute {
	if e.inputs[f.Args[0]].t == double {
		return sumFloats(e, f)
	}
	var err error
	fold := aggregator[exactSum]{
		add: func(s exactSum, v *vector.Vector, from, to, _ int) exactSum {
			for i := from; i < to; i++ {
				x := v.Int128(i)
				if !v.IsNull(i) {
					s = s.plus(exactSum{uint64(x.Lo), uint64(x.Hi), int32(x.Hi >> 63), true})
				}
			}
			return s
		},
		merge: exactSum.plus,
		set: func(out *vector.Vector, i int, s exactSum) {
			x := int128.Int{Hi: int64(s.high), Lo: int64(s.low)}
			out.SetInt128(i, x)
			if !s.hasValues {
				out.SetNull(i)
			}
			if err == nil && (s.top != int32(x.Hi>>63) || !x.IsInt64() && out.Type.Kind == types.Decimal && !x.FitsDigits(types.MaxPrecision)) {
				err = errkind.Query.Errorf("a sum over a window is out of range for %s", out.Type)
			}
		},
	}.start(e, f)
	return func(b *block, out *vector.Vector) error {
		fold(b, out)
		return err
	}
}

type floatSum struct {
	total     float64
	hasValues bool
}

func sumFloats(e *evaluator, f Function) compute {
	return aggregator[floatSum]{
		add: func(s floatSum, v *vector.Vector, from, to, _ int) floatSum {
			for i := from; i < to; i++ {
				if !v.IsNull(i) {
					s = floatSum{s.total + v.Floats[i], true}
				}
			}
			return s
		},
		merge: func(a, b floatSum) floatSum { return floatSum{a.total + b.total, a.hasValues || b.hasValues} },
		set: func(out *vector.Vector, i int, s floatSum) {
			out.Floats[i] = s.total
			if !s.hasValues {
				out.SetNull(i)
			}
		},
	}.compute(e, f)
}

// candidate is the state of min and max: a row, and as much of its value as 64 bits hold.
type candidate struct {
	row   int
	key   int64 // where two differ, they order the values
	exact bool  // where two are equal, so are the values
}

func candidateOf(v *vector.Vector, i, row int) candidate {
	switch {
	case v.Type.IsBytes():
		var start [8]byte
		copy(start[:], v.Text(i))
		return candidate{row: row, key: int64(binary.BigEndian.Uint64(start[:])) ^ math.MinInt64}
	case v.Type.IsFloat():
		return candidate{row, types.FloatKey(v.Floats[i]), true}
	case v.Int128(i).IsInt64():
		return candidate{row, v.Ints[i], true}
	}
	return candidate{row: row, key: v.High[i]>>63 ^ math.MaxInt64}
}

// extreme is max for a sign of 1, and min for -1.
func extreme(sign int) func(*evaluator, Function) compute {
	return func(e *evaluator, f Function) compute {
		f.Distinct = false // it makes no difference
		p := e.newPicker(f)
		var left, right cursor
		merge := func(a, b candidate) candidate {
			if a.row == none {
				return b
			}
			if b.row == none {
				return a
			}
			order := cmp.Compare(b.key, a.key)
			if order == 0 && (!a.exact || !b.exact) {
				x, i := left.seek(a.row)
				y, j := right.seek(b.row)
				order = vector.Compare(y, j, x, i)
			}
			if order == sign {
				return b
			}
			return a
		}
		fold := aggregator[candidate]{
			empty: candidate{row: none},
			add: func(best candidate, v *vector.Vector, from, to, row int) candidate {
				for i := from; i < to; i++ {
					if !v.IsNull(i) {
						best = merge(best, candidateOf(v, i, row+i-from))
					}
				}
				return best
			},
			merge: merge,
			set:   func(_ *vector.Vector, i int, best candidate) { p.sources[i] = best.row },
		}.start(e, f)
		return func(b *block, out *vector.Vector) error {
			left, right = p.values.cursor(), p.values.cursor()
			p.begin(b)
			fold(b, out)
			p.take(b, out)
			return nil
		}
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
	between := float64(distance * step * a.values) // the conversion keeps arm64 from fusing it with the sum
	return moments{values, a.mean + step, a.squares + b.squares + between}
}

// variance divides by the number of values less spent degrees of freedom.
func variance(spent float64) func(*evaluator, Function) compute {
	return aggregator[moments]{
		add: func(m moments, v *vector.Vector, from, to, _ int) moments {
			for i := from; i < to; i++ {
				if !v.IsNull(i) {
					m = m.plus(moments{values: 1, mean: v.Floats[i]})
				}
			}
			return m
		},
		merge: moments.plus,
		set: func(out *vector.Vector, i int, m moments) {
			out.Floats[i] = m.squares / max(m.values-spent, 1)
			if m.values <= spent {
				out.SetNull(i)
			}
		},
	}.compute
}
