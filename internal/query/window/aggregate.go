package window

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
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

// aggregator aggregates the first argument over every frame. Nothing is ever subtracted
// from a state, so a large double that has left the frame leaves no error behind.
type aggregator[S any] struct {
	empty S               // the state of no values
	of    func(row int) S // the state of a value that is not NULL
	merge func(a, b S) S
	set   func(row int, s S)
}

func (f aggregator[S]) run(c *call) {
	if c.Distinct || !slices.IsSorted(c.starts) || !slices.IsSorted(c.ends) {
		f.foldTree(c)
	} else {
		f.fold(c)
	}
}

func (f aggregator[S]) add(s S, v *vector.Vector, row int32) S {
	if v.IsNull(int(row)) {
		return s
	}
	return f.merge(s, f.of(int(row)))
}

// fold splits the frame in two. The rows from the split on are merged as they enter.
// For those before it, tails[i] is the state of the last i. When the start passes the
// split, that moves to the end, so each row is merged at most twice.
func (f aggregator[S]) fold(c *call) {
	var split, end int32
	v, head, tails := c.arg(0), f.empty, []S{f.empty}
	for row, start := range c.starts {
		if start >= end {
			split, end, head = start, start, f.empty
		}
		if start > split {
			split, head, tails = end, f.empty, slices.Grow(tails[:1], int(end-start))
			for at := end - 1; at >= start; at-- {
				tails = append(tails, f.add(tails[len(tails)-1], v, at))
			}
		}
		for ; end < c.ends[row]; end++ {
			head = f.add(head, v, end)
		}
		if start == split {
			f.set(row, head)
		} else {
			f.set(row, f.merge(tails[split-start], head))
		}
	}
}

// foldTree takes any frames, in the order of their ends, with a segment tree. With
// DISTINCT, of equal values that have entered a frame only the latest counts: a frame
// has a value just if it has that row.
func (f aggregator[S]) foldTree(c *call) {
	var tree []S
	var rows []int32
	v := c.arg(0)
	c.sources = vector.Sized(c.sources, c.Rows)
	for from, to := range c.eachPartition() {
		if c.Distinct {
			c.linkEqualValues(from, to)
		}
		tree = vector.Sized(tree, 2*int(to-from))
		kernel.Fill(tree, f.empty)
		leaves := int(to-from) - int(from) // added to a row, gives its leaf
		end := from
		rows = vector.Sequence(rows, int(from), int(to))
		slices.SortFunc(rows, func(a, b int32) int { return cmp.Compare(c.ends[a], c.ends[b]) })
		for _, row := range rows {
			for ; end < c.ends[row]; end++ {
				if earlier := c.sources[end]; c.Distinct && earlier != none {
					f.update(tree, leaves+int(earlier), f.empty)
				}
				f.update(tree, leaves+int(end), f.add(f.empty, v, end))
			}
			f.set(int(row), f.query(tree, leaves+int(c.starts[row]), leaves+int(end)))
		}
	}
}

func (f aggregator[S]) update(tree []S, leaf int, s S) {
	tree[leaf] = s
	for i := leaf / 2; i > 0; i /= 2 {
		tree[i] = f.merge(tree[2*i], tree[2*i+1])
	}
}

func (f aggregator[S]) query(tree []S, from, to int) S {
	s := f.empty
	for ; from < to; from, to = (from+1)/2, to/2 {
		if from%2 == 1 {
			s = f.merge(s, tree[from])
		}
		if to%2 == 1 {
			s = f.merge(s, tree[to-1])
		}
	}
	return s
}

// linkEqualValues makes the source of each row of a partition the nearest earlier one
// with the same value.
func (c *call) linkEqualValues(from, to int32) {
	v, rows := c.arg(0), c.counted[:0]
	for row := from; row < to; row++ {
		c.sources[row] = none
		if !v.IsNull(int(row)) {
			rows = append(rows, row)
		}
	}
	slices.SortFunc(rows, func(a, b int32) int { return cmp.Or(vector.Compare(v, int(a), v, int(b)), int(a-b)) })
	for i := 1; i < len(rows); i++ {
		if vector.Compare(v, int(rows[i-1]), v, int(rows[i])) == 0 {
			c.sources[rows[i]] = rows[i-1]
		}
	}
	c.counted = rows
}
