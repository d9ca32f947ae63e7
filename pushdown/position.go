package pushdown

import (
	"errors"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/layout"
)

// This file has the columns that number rows, block sets and extents. They have statistics like
// any other, so predicates prune by them, but no block to read.

var errUnnumbered = errors.New("the fragment reads row positions, but not every extent has one")

// Number gives a scan that has not started the position in the table of the first row
// of each extent that it will be given, over all its runs.
func (s *Scan) Number(firsts []int64) { s.firsts = firsts }

func isPosition(c fragment.Column) bool {
	return c.Position <= fragment.RowPosition && c.Position >= fragment.SetPosition && c.Type.Kind == types.BigInt
}

func (s *Scan) isPosition(input int) bool { return s.fragment.Columns[input].Position < 0 }

// positionBlock returns the statistics of a position over some of an extent's rows.
func positionBlock(c fragment.Column, e *openExtent, from, rows int64) *layout.Block {
	lo, hi := e.first, e.first
	switch c.Position {
	case fragment.RowPosition:
		lo, hi = e.first+from, e.first+from+rows-1
	case fragment.SetPosition:
		lo, hi = e.first+from, e.first+from
	}
	return &layout.Block{Min: types.IntValue(lo), Max: types.IntValue(hi), Exact: true}
}

func (w *worker) decodePosition(dst *vector.Vector, b *layout.Block, sel vector.Selection) {
	dst.Resize(types.Of(types.BigInt), sel.Count)
	lo, hi := b.Min.Int.Lo, b.Max.Int.Lo
	w.positions = sel.Mask.AppendRows(w.positions[:0])
	for i := range dst.Ints {
		row := i
		if sel.Mask != nil {
			row = int(w.positions[i])
		}
		dst.Ints[i] = min(hi, lo+int64(sel.From+row))
	}
	dst.SetBounds(lo, hi)
}
