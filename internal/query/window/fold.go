package window

import (
	"cmp"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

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
