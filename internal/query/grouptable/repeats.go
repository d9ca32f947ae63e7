package grouptable

import (
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// rowsPerRun is the mean length from which looking only the first row of each run up pays.
	rowsPerRun = 3
	// restingBatches follow one whose runs were too short, before the next is looked at.
	restingBatches = 15
	leastRepeated  = 64
)

// repeats finds the rows that have the key of the row before them, as the lines of one order do.
type repeats struct {
	resting int
	same    vector.Bitmap // bit i: row i+1 repeats row i
	changed []bool
	firsts  []int32 // of the runs
	columns []*vector.Vector
	ids     []int64
}

// collapse returns the first row of each run, or nil if the runs are too short.
func (r *repeats) collapse(columns []*vector.Vector, rows int) []*vector.Vector {
	if r.resting > 0 {
		r.resting--
		return nil
	}
	r.same = r.same.Full(rows - 1)
	for _, v := range columns {
		r.keepSame(v)
		if (rows-r.same.Count())*rowsPerRun > rows {
			r.resting = restingBatches
			return nil
		}
	}
	r.firsts = append(r.firsts[:0], 0)
	for w := range r.same {
		r.same[w] = ^r.same[w]
	}
	r.same.ClearRange(rows-1, 64*len(r.same))
	r.firsts = r.same.AppendRows(r.firsts)
	for i := 1; i < len(r.firsts); i++ {
		r.firsts[i]++
	}
	for len(r.columns) < len(columns) {
		r.columns = append(r.columns, new(vector.Vector))
	}
	for i, v := range columns {
		r.columns[i].Gather(v, r.firsts)
	}
	return r.columns
}

// keepSame may take equal values for different ones, which only ends a run early.
func (r *repeats) keepSame(v *vector.Vector) {
	if len(v.Ints) == 0 {
		clear(r.same)
		return
	}
	kernel.KeepRelated(r.same, v.Ints[1:], v.Ints[:len(v.Ints)-1], kernel.Equal)
	if v.IsWide() {
		kernel.KeepRelated(r.same, v.High[1:], v.High[:len(v.High)-1], kernel.Equal)
	}
	if !v.HasNulls() {
		return
	}
	r.changed = vector.Sized(r.changed, len(v.Nulls)-1)
	before, after := v.Nulls[:len(r.changed)], v.Nulls[1:][:len(r.changed)]
	for i := range r.changed {
		r.changed[i] = before[i] != after[i]
	}
	r.same.ClearFlagged(r.changed)
}

// expand gives each row the group of its run, by adding up the steps between the runs' groups.
func (r *repeats) expand(ids []int64) {
	clear(ids)
	var last int64
	for run, row := range r.firsts {
		ids[row] = r.ids[run] - last
		last = r.ids[run]
	}
	kernel.PrefixSum(ids, 0)
}
