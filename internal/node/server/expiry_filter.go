package server

import (
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/pushdown"
)

// withoutExpired returns a sink that passes on the rows that are alive, and counts the others.
func withoutExpired(expiry *catalog.Expiry, columns []types.Column, add func(*vector.Batch) error) pushdown.Sink {
	if expiry == nil || len(expiry.Horizons) == 0 {
		return func(b *vector.Batch, _ []int64) error { return add(b) }
	}
	var rows []int32
	alive := vector.NewBatch(types.OfColumns(columns))
	return func(b *vector.Batch, _ []int64) error {
		rows = vector.Sequence(rows, 0, b.Rows)
		for _, h := range expiry.Horizons {
			v := b.Columns[h.Column.Position]
			rows = slices.DeleteFunc(rows, func(row int32) bool { return !v.IsNull(int(row)) && v.Ints[row] <= h.Through })
		}
		expiry.Rows += int64(b.Rows - len(rows))
		alive.Gather(b, rows)
		return add(alive)
	}
}
