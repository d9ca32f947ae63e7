package vector

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/sys/hugepage"
)

// Batch is some rows of several columns. It counts its rows itself, since
// count(*) needs no column. A function that is handed a batch may not change it,
// and must copy whatever it keeps beyond the call.
type Batch struct {
	Rows    int
	Columns []*Vector
}

// NewBatch returns an empty batch with columns of the given types.
func NewBatch(columns []types.Type) *Batch {
	b := &Batch{Columns: make([]*Vector, len(columns))}
	for i, t := range columns {
		b.Columns[i] = New(t)
	}
	return b
}

// IsRectangular reports whether every column has as many rows as b.
func (b *Batch) IsRectangular() bool {
	return !slices.ContainsFunc(b.Columns, func(v *Vector) bool { return v.Len() != b.Rows })
}

// Reset empties b, keeping its types and buffers.
func (b *Batch) Reset() {
	b.Rows = 0
	for _, v := range b.Columns {
		v.Reset(v.Type)
	}
}

// AppendRange copies the rows of src from from up to to onto the end of b.
func (b *Batch) AppendRange(src *Batch, from, to int) {
	for i, v := range b.Columns {
		v.AppendRange(src.Columns[i], from, to)
	}
	b.Rows += to - from
}

// AppendRows copies the given rows of src onto the end of b.
func (b *Batch) AppendRows(src *Batch, rows []int32) {
	for i, v := range b.Columns {
		v.AppendRows(src.Columns[i], rows)
	}
	b.Rows += len(rows)
}

// Gather resets b to the given rows of src. It is valid only while src is.
func (b *Batch) Gather(src *Batch, rows []int32) {
	for i, v := range b.Columns {
		v.Gather(src.Columns[i], rows)
	}
	b.Rows = len(rows)
}

// Slice returns a view of the rows from from up to to, for reading only.
func (b *Batch) Slice(from, to int) *Batch {
	views := make([]Vector, len(b.Columns))
	view := &Batch{Rows: to - from, Columns: make([]*Vector, len(views))}
	for i, v := range b.Columns {
		views[i] = v.Slice(from, to)
		view.Columns[i] = &views[i]
	}
	return view
}

// Footprint returns the bytes of memory that b's buffers take.
func (b *Batch) Footprint() int {
	total := 0
	for _, v := range b.Columns {
		total += v.Footprint()
	}
	return total
}

// Size returns the bytes that b's rows would take if they were flat and their own.
func (b *Batch) Size() int {
	total := 0
	for _, v := range b.Columns {
		total += v.Size()
	}
	return total
}

// AppendValues adds a row, with a value for each column.
func (b *Batch) AppendValues(values ...types.Value) {
	for i, v := range b.Columns {
		v.AppendValue(values[i])
	}
	b.Rows++
}

// Reserve makes room in b for more rows, though not for the bytes of their text.
func (b *Batch) Reserve(rows int) {
	for _, v := range b.Columns {
		switch v.Type.Physical() {
		case types.Bytes:
			v.Spans = Reserve(v.Spans, rows)
		case types.Floats:
			v.Floats = Reserve(v.Floats, rows)
		default:
			v.Ints = Reserve(v.Ints, rows)
		}
	}
}

// Clone returns a flat copy of b that has little spare capacity.
func (b *Batch) Clone() *Batch {
	views := make([]Vector, len(b.Columns))
	c := &Batch{Rows: b.Rows, Columns: make([]*Vector, len(views))}
	for i, v := range b.Columns {
		own := &views[i]
		own.Type, c.Columns[i] = v.Type, own
		if v.Dict != nil || v.borrowed && v.Type.IsBytes() {
			own.AppendRows(v, Sequence(nil, 0, b.Rows))
			continue
		}
		own.Ints, own.High, own.Floats = hugepage.Clone(v.Ints), hugepage.Clone(v.High), hugepage.Clone(v.Floats)
		own.Spans, own.Nulls = hugepage.Clone(v.Spans), hugepage.Clone(v.Nulls)
		if v.Type.IsBytes() {
			own.Data = hugepage.Clone(v.Data)
		}
	}
	return c
}

// Pieces hands out b's rows, if it has any, in pieces of one row or of a Size within the limit.
// Rows that share one long text can be far larger than the batch that holds them.
func (b *Batch) Pieces(limit int, visit func(piece *Batch, size int) error) error {
	if b.Rows == 0 {
		return nil
	}
	size := b.Size()
	if size <= limit || b.Rows == 1 {
		return visit(b, size)
	}
	if err := b.Slice(0, b.Rows/2).Pieces(limit, visit); err != nil {
		return err
	}
	return b.Slice(b.Rows/2, b.Rows).Pieces(limit, visit)
}
