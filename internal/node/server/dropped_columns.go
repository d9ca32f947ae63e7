package server

import (
	"context"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/layout"
)

// withDroppedColumns returns the IDs of those of some extents of t that store a column which t has dropped.
func (n *Node) withDroppedColumns(ctx context.Context, t *catalog.Table, extents []catalog.Extent) (map[string]bool, error) {
	found := map[string]bool{}
	if t.NextColumnID == 0 {
		return found, nil
	}
	for some := range slices.Chunk(catalog.IDsOf(extents), footersAtOnce) {
		pin, gone := n.Store.PinSome(t.Folder, some)
		footers, err := readFooters(ctx, pin.Extents)
		pin.Release()
		if err != nil {
			return nil, err
		}
		for i, id := range slices.DeleteFunc(some, func(id string) bool { return slices.Contains(gone, id) }) {
			if storesOtherColumns(footers[i], t.Columns) {
				found[id] = true
			}
		}
	}
	return found, nil
}

func storesOtherColumns(footer *layout.Footer, columns []types.Column) bool {
	for i := range footer.Columns {
		if types.FindColumnID(columns, types.ColumnID(footer.Columns, i)) < 0 {
			return true
		}
	}
	return false
}
