package arrange

import (
	"math"
	"sync"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/rowsort"
)

// Container is the rows of some neighbouring chunks, which make one block set.
type Container struct {
	// EndsExtent asks for the next container to begin another extent.
	EndsExtent bool

	rows       *vector.Batch // with the sort's key as the last column
	dimensions []types.SortKey
	sorter     rowsort.Sorter
	spare      *sync.Pool
}

// Drain appends the rows to dst, a chunk after another and each sorted by the dimensions,
// and returns the row after each chunk. It can be called once, on any goroutine, after
// which the container must be left alone.
func (c *Container) Drain(dst *vector.Batch) (ends []int) {
	column, last := len(c.rows.Columns)-1, int64(0)
	keys := c.rows.Columns[column].Ints
	for row, key := range keys {
		if row > 0 && key>>curveBits != last {
			ends = append(ends, row)
		}
		keys[row], last = int64(len(ends)), key>>curveBits
	}
	ends = append(ends, c.rows.Rows)
	rest := c.fold(keys, int64(len(ends)))
	dst.AppendRows(c.rows, c.sorter.Sort(c.rows, append([]types.SortKey{{Column: column}}, rest...)))
	c.rows.Reset()
	c.spare.Put(c)
	return ends
}

// fold takes as many dimensions as fit into keys that are less than limit, since one
// word sorts much faster than several. It returns the others.
func (c *Container) fold(keys []int64, limit int64) []types.SortKey {
	for i, d := range c.dimensions {
		v := c.rows.Columns[d.Column]
		if !v.Type.IsIntegral() || v.IsWide() || v.HasNulls() {
			return c.dimensions[i:]
		}
		lo, hi := v.Bounds()
		if uint64(hi-lo) >= uint64(math.MaxInt64/limit) {
			return c.dimensions[i:]
		}
		for row, value := range v.Ints {
			keys[row] = keys[row]*(hi-lo+1) + (value - lo)
		}
		limit *= hi - lo + 1
	}
	return nil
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
	f.spare.New = func() any {
		return &Container{rows: vector.NewBatch(columns), dimensions: c.Layout.Keys, spare: &f.spare}
	}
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
		from, f.room, s.rows = from+int(n), f.room-n, s.rows-n
		if f.room > 0 && f.open.rows.Size() < 2*f.SetBytes {
			continue
		}
		full := f.open
		f.open, full.EndsExtent = nil, s.rows == 0 && s.endsExtent
		if s.rows == 0 {
			f.slots = f.slots[1:]
		}
		if err := f.out.Container(full); err != nil {
			return err
		}
	}
	return nil
}
