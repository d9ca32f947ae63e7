package pushdown

import (
	"fmt"
	"slices"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/layout"
)

// This file finds the columns of a fragment in an extent, by their IDs.

func (e *openExtent) check(columns []fragment.Column) error {
	if e.err != nil {
		return e.err
	}
	for _, c := range columns {
		if at := e.find(c); at >= 0 && !e.footer.Columns[at].Type.ReadsAs(c.Type.Stored()) {
			stored := e.footer.Columns[at]
			err := fmt.Errorf("%s holds column %q as %s, not as %s", e.file.Name(), stored.Name, stored.Type, c.Type)
			return errkind.InFile(e.file.Name(), err)
		}
	}
	return nil
}

// find returns the place of a column in the footer, or -1 if the extent does not store it.
func (e *openExtent) find(c fragment.Column) int {
	if c.Position < 0 {
		return -1
	}
	return e.footer.Find(c.StoredID())
}

// inputOf returns which of a fragment's columns is the one at a place in a footer, or -1.
func inputOf(columns []fragment.Column, footer *layout.Footer, place int) int {
	id := types.ColumnID(footer.Columns, place)
	return slices.IndexFunc(columns, func(c fragment.Column) bool { return c.Position >= 0 && c.StoredID() == id })
}

// block returns that of a column in block set i, which starts at row from.
func (e *openExtent) block(c fragment.Column, i int, from int64) *layout.Block {
	rows := e.footer.SetRows[i]
	switch at := e.find(c); {
	case at >= 0:
		return &e.footer.Blocks[at][i]
	case c.Position < 0:
		return positionBlock(c, e, from, int64(rows))
	case c.Absent == nil || c.Absent.Null:
		return &layout.Block{Nulls: rows, Exact: true}
	default:
		return &layout.Block{Min: *c.Absent, Max: *c.Absent, Exact: true}
	}
}

// absentBlock stands in for the blocks of a column that is newer than an extent.
type absentBlock struct {
	of   types.Type
	rows int
	fill types.Value
	data []byte
}

// bytes returns an encoded block that has the statistics of b, whose rows are all the same.
func (a *absentBlock) bytes(b *layout.Block, t types.Type, rows int) []byte {
	fill := b.Min
	fill.Null = b.Nulls > 0
	if a.of == t && a.rows == rows && a.fill == fill {
		return a.data
	}
	v := vector.New(t)
	v.AppendValue(fill)
	// The rows of a text share its bytes.
	v.Ints, v.High, v.Floats = slices.Repeat(v.Ints, rows), slices.Repeat(v.High, rows), slices.Repeat(v.Floats, rows)
	v.Spans, v.Nulls = slices.Repeat(v.Spans, rows), slices.Repeat(v.Nulls, rows)
	*a = absentBlock{of: t, rows: rows, fill: fill, data: new(decompress.Encoder).Append(nil, v, "constant")}
	return a.data
}
