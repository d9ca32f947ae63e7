package arrange

import (
	"sort"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/rowsort"
)

// curveBits is the width of a row's place on the curve through a crowded chunk.
const curveBits = 40

// grid cuts the array into chunks. Its lines follow the rows' quantiles, so that skew
// in a dimension leaves the chunks about equally full.
type grid struct {
	dimensions []types.SortKey
	axes, fine []axis
	fineBits   int
	intervals  []int64 // scratch
}

// newGrid returns a grid of at least so many chunks, if the sample has the values for
// that, and fewer than twice as many. Dimensions get intervals in turn.
func newGrid(dimensions []types.SortKey, sample []*vector.Vector, chunks int) *grid {
	n := len(dimensions)
	histograms, sides := make([]histogram, n), make([]int, n)
	for d, v := range sample {
		histograms[d], sides[d] = histogramOf(v), 1
	}
	for volume, grew := 1, true; grew; {
		grew = false
		for d, side := range sides {
			if volume < chunks && side < len(histograms[d].rows) {
				volume, sides[d], grew = volume/side*(side+1), side+1, true
			}
		}
	}
	g := &grid{dimensions: dimensions, fineBits: min(curveBits/n, 16)}
	for d, h := range histograms {
		g.axes, g.fine = append(g.axes, h.cut(sides[d])), append(g.fine, h.cut(min(len(h.rows), 1<<g.fineBits)))
	}
	return g
}

// sides returns the intervals of each dimension, and their product.
func (g *grid) sides() (sides []int, chunks int) {
	chunks = 1
	for _, a := range g.axes {
		sides, chunks = append(sides, a.intervals()), chunks*a.intervals()
	}
	return sides, chunks
}

func (g *grid) locate(a axis, v *vector.Vector) []int64 {
	g.intervals = vector.Sized(g.intervals, v.Len())
	a.locate(g.intervals, v)
	return g.intervals
}

// findChunks fills dst with the number of each row's chunk.
func (g *grid) findChunks(dst []int64, b *vector.Batch) {
	clear(dst)
	for d, a := range g.axes {
		side := int64(a.intervals())
		for row, interval := range g.locate(a, b.Columns[g.dimensions[d].Column]) {
			dst[row] = dst[row]*side + interval
		}
	}
}

// findPlaces fills dst with the place of some rows on a Z-order curve through a much finer grid.
func (g *grid) findPlaces(dst []int64, b *vector.Batch, rows []int32) {
	clear(dst)
	var some vector.Vector
	for d, a := range g.fine {
		some.Gather(b.Columns[g.dimensions[d].Column], rows)
		side := int64(a.intervals())
		for i, interval := range g.locate(a, &some) {
			scaled := interval << g.fineBits / side
			for bit := range g.fineBits {
				dst[i] |= scaled >> bit & 1 << (bit*len(g.fine) + d)
			}
		}
	}
}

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
