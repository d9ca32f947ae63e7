package arrange

import (
	"sort"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/rowsort"
)

// ascending is the order along a dimension, for a batch of it alone. NULL comes last.
var ascending = []types.SortKey{{}}

func alone(v *vector.Vector) *vector.Batch {
	return &vector.Batch{Rows: v.Len(), Columns: []*vector.Vector{v}}
}

// histogram is the different values in a sample of a dimension, in order.
type histogram struct {
	sample *vector.Vector
	rows   []int32 // of sample, one for each value
	counts []float64
}

func histogramOf(sample *vector.Vector) histogram {
	h, b := histogram{sample: sample}, alone(sample)
	for i, row := range rowsort.Sort(b, ascending) {
		if i == 0 || rowsort.Compare(ascending, b, int(row), b, int(h.rows[len(h.rows)-1])) != 0 {
			h.rows, h.counts = append(h.rows, row), append(h.counts, 0)
		}
		h.counts[len(h.counts)-1]++
	}
	return h
}

// cut returns an axis of n intervals that have about as many rows each. There must be n values.
func (h histogram) cut(n int) axis {
	// No value counts for more than one interval, or a very common one would leave too
	// few for the others. Each round brings share closer to the rows of such an interval.
	share, left := float64(h.sample.Len()), 0.0
	for range 32 {
		left = 0
		for _, count := range h.counts {
			left += min(count, share)
		}
		share = max(left/float64(n), 1)
	}
	var starts []int32
	filled := 0.0
	for i, count := range h.counts {
		count = min(count, share)
		if open := n - len(starts); i > 0 && open > 1 && (filled+count/2 > left/float64(open) || len(h.counts)-i < open) {
			starts, left, filled = append(starts, h.rows[i]), left-filled, 0
		}
		filled += count
	}
	a := axis{starts: vector.New(h.sample.Type)}
	a.starts.AppendRows(h.sample, starts)
	return a
}

// axis divides a dimension into intervals.
type axis struct {
	starts *vector.Vector // the least value of each interval but the first
}

func (a axis) intervals() int { return a.starts.Len() + 1 }

// locate fills dst with the interval of each row of v.
func (a axis) locate(dst []int64, v *vector.Vector) {
	n := a.starts.Len()
	if !v.Type.IsIntegral() || v.IsWide() || a.starts.IsWide() {
		starts, rows := alone(a.starts), alone(v)
		for row := range dst {
			dst[row] = int64(sort.Search(n, func(i int) bool { return rowsort.Compare(ascending, starts, i, rows, row) > 0 }))
		}
		return
	}
	starts := a.starts.Ints
	if n > 0 && a.starts.IsNull(n-1) {
		starts = starts[:n-1]
	}
	for row, value := range v.Ints {
		dst[row] = int64(kernel.LastNotAbove(starts, value) + 1)
	}
	for row, null := range v.Nulls {
		if null {
			dst[row] = int64(n)
		}
	}
}
