package arrange

import (
	"sync"

	"github.com/scand-db/scand/internal/order"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

// Container is the rows of some neighbouring chunks, which make one block set.
type Container struct {
	// EndsExtent asks for the next container to begin another extent.
	EndsExtent bool

	rows   *vector.Batch // with the sort's key as the last column
	keys   []types.SortKey
	sorter order.Sorter
	spare  *sync.Pool
}

// Drain appends the rows to dst, a chunk after another and each sorted by the dimensions,
// and returns the row after each chunk. It can be called once, on any goroutine, after
// which the container must be left alone.
func (c *Container) Drain(dst *vector.Batch) (ends []int) {
	chunks := c.rows.Columns[len(c.rows.Columns)-1].Ints
	for row := range chunks {
		if chunks[row] >>= curveBits; row > 0 && chunks[row] != chunks[row-1] {
			ends = append(ends, row)
		}
	}
	ends = append(ends, c.rows.Rows)
	dst.AppendRows(c.rows, c.sorter.Sort(c.rows, c.keys))
	c.rows.Reset()
	c.spare.Put(c)
	return ends
}

// filler cuts the sorted rows into containers.
type filler struct {
	*clustered
	slots []slot // those that still lack rows, which each counts down
	open  *Container
	room  int64 // in open
	spare sync.Pool
}

func newFiller(c *clustered, slots []slot) *filler {
	f := &filler{clustered: c, slots: slots}
	columns := append(types.OfColumns(c.Columns), types.Of(types.BigInt))
	keys := append([]types.SortKey{{Column: len(c.Columns)}}, c.Layout.Keys...)
	f.spare.New = func() any { return &Container{rows: vector.NewBatch(columns), keys: keys, spare: &f.spare} }
	return f
}

func (f *filler) add(b *vector.Batch) error {
	for from := 0; from < b.Rows; {
		s := &f.slots[0]
		if f.open == nil {
			// A crowded chunk is cut into equal pieces.
			pieces := (s.rows + f.capacity - 1) / f.capacity
			f.open, f.room = f.spare.Get().(*Container), (s.rows+pieces-1)/pieces
		}
		n := min(int64(b.Rows-from), f.room)
		f.open.rows.AppendRange(b, from, from+int(n))
		if from, f.room, s.rows = from+int(n), f.room-n, s.rows-n; f.room > 0 && f.open.rows.Size() < 2*f.SetBytes {
			continue
		}
		full := f.open
		if f.open, full.EndsExtent = nil, s.rows == 0 && s.endsExtent; s.rows == 0 {
			f.slots = f.slots[1:]
		}
		if err := f.out.Container(full); err != nil {
			return err
		}
	}
	return nil
}
