package arrange

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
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
