package arrange

import (
	"context"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/write/arrange/packing"
)

const (
	// A table with more rows than its budget has chunks for gets fuller chunks. A chunk
	// takes up to chunkBytes, in counts and lists, and the grid may overshoot twofold.
	minChunks  = 1 << 12
	maxChunks  = 1 << 21
	chunkBytes = 64
	// stretchBits numbers the input in stretches of rows. Keys that differ between the
	// sort's runs spare the merge its ties.
	stretchBits = 13
)

// clustered arranges by CLUSTER BY (dimensions).
type clustered struct {
	buffer
	capacity int64 // of a container
	grid     *grid
	array    packing.Array
}

func newClustered(ctx context.Context, c Config, out Output) (Arranger, error) {
	return &clustered{buffer: newBuffer(ctx, c, out)}, nil
}

func (c *clustered) Finish() error {
	if c.tooFew() {
		return c.each(c.out.Rows)
	}
	c.capacity = max(min(int64(c.SetRows), int64(c.SetBytes)/c.rowBytes()), 1)
	if err := c.drawGrid(); err != nil {
		return err
	}
	if err := c.countChunks(); err != nil {
		return err
	}
	containers, err := packing.Pack(c.array, c.Layout.Method, c.capacity, c.Threads)
	if err != nil {
		return err
	}
	slots, err := c.distribute(containers)
	if err != nil {
		return err
	}
	if err := c.sortByChunk(slots); err != nil {
		return err
	}
	c.rows.Close()
	f := newFiller(c, slots)
	return c.sorter.finish(f.add)
}

// chunksPerContainer is the least, since a grid's sides are whole numbers. It lets a
// cube of 2×2×2 chunks fit with room to spare, or a square of 3×3. The paper's array,
// a tenth full, has ten.
func chunksPerContainer(dimensions int) int64 {
	if dimensions == 2 {
		return 11
	}
	return 9
}

func (c *clustered) drawGrid() error {
	dimensions := c.Layout.Keys
	sample := make([]*vector.Vector, len(dimensions))
	rowBytes := int64(0)
	for d, key := range dimensions {
		t := c.Columns[key.Column].Type
		// A value, its count and its place on two axes. Text may be all that a row has.
		sample[d], rowBytes = vector.New(t), rowBytes+32
		if t.IsBytes() {
			rowBytes += c.rowBytes()
		}
	}
	err := c.eachWithSample(rowBytes, func(b *vector.Batch, sampled []int32) error {
		for d, v := range sample {
			v.AppendRows(b.Columns[dimensions[d].Column], sampled)
		}
		return nil
	})
	if err != nil {
		return err
	}
	chunks := int64(1)
	if rows := c.rows.Len(); rows > c.capacity {
		chunks = min(rows, rows*chunksPerContainer(len(dimensions))/c.capacity, max(c.Space.Pool.Limit()/sampleShare/chunkBytes, minChunks), maxChunks)
	}
	c.grid = newGrid(dimensions, sample, int(chunks))
	return nil
}

func (c *clustered) countChunks() error {
	sides, chunks := c.grid.sides()
	c.array = packing.Array{Sides: sides, Rows: make([]int64, chunks)}
	var found []int64
	return c.each(func(b *vector.Batch) error {
		found = vector.Sized(found, b.Rows)
		c.grid.findChunks(found, b)
		for _, chunk := range found {
			c.array.Rows[chunk]++
		}
		return nil
	})
}

// sortByChunk sorts by a key whose upper bits are the place of a row's chunk among the
// slots. Where dimensions are correlated, a chunk can be too crowded for one container.
// The lower bits then follow a curve, so that its pieces too are narrow in all dimensions.
func (c *clustered) sortByChunk(slots []slot) error {
	places, next := make([]int32, len(c.array.Rows)), int32(0)
	for _, s := range slots {
		for _, chunk := range s.chunks {
			places[chunk], next = next, next+1
		}
	}
	var crowded []int32
	var curve []int64
	var seen int64
	return c.sort([]types.SortKey{{Column: len(c.Columns)}}, 1, func(b *vector.Batch, extra []*vector.Vector) {
		keys := extra[0].Ints
		c.grid.findChunks(keys, b)
		crowded, seen = crowded[:0], seen+int64(b.Rows)
		for row, chunk := range keys {
			keys[row] = int64(places[chunk]) << curveBits
			if c.array.Rows[chunk] > c.capacity {
				crowded = append(crowded, int32(row))
			} else {
				keys[row] |= seen >> stretchBits
			}
		}
		curve = vector.Sized(curve, len(crowded))
		c.grid.findPlaces(curve, b, crowded)
		for i, row := range crowded {
			keys[row] |= curve[i]
		}
	})
}
