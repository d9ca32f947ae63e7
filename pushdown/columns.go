package pushdown

import (
	"fmt"

	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/layout"
)

// This file finds the columns of a fragment in an extent.

func (e *openExtent) check(columns []fragment.Column) error {
	if e.err != nil {
		return e.err
	}
	for _, c := range columns {
		if stored := e.footer.Columns; c.Position >= 0 && c.Position < len(stored) && stored[c.Position].Type != c.Type.Stored() {
			err := fmt.Errorf("%s holds column %q as %s, not as %s", e.file.Name(), stored[c.Position].Name, stored[c.Position].Type, c.Type)
			return errkind.InFile(e.file.Name(), err)
		}
	}
	return nil
}

// block returns that of a column in block set i, which starts at row from.
func (e *openExtent) block(c fragment.Column, i int, from int64) *layout.Block {
	rows := e.footer.SetRows[i]
	switch {
	case c.Position < 0:
		return positionBlock(c, e, from, int64(rows))
	case c.Position < len(e.footer.Blocks):
		return &e.footer.Blocks[c.Position][i]
	default:
		return &layout.Block{Nulls: rows, Exact: true} // the column was added later
	}
}
