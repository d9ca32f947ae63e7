package engine

import (
	"cmp"
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// recordRows is few, since each may be long, and the writer copies them anyway.
const recordRows = 128

// AppendRecords is AppendOnce for rows that come one at a time. Each call of next adds
// at most one row to a batch of t's columns, until it says that there are no more.
func (e *Engine) AppendRecords(ctx context.Context, t *catalog.Table, receipt *catalog.IdempotencyKey, next func(*vector.Batch) (more bool, _ error)) (Added, error) {
	return e.AppendOnce(ctx, t, receipt, func(w *extentwriter.Writer) error {
		batch := vector.NewBatch(types.OfColumns(t.Columns))
		for more := true; more; batch.Reset() {
			for more && batch.Rows < recordRows {
				var err error
				if more, err = next(batch); err != nil {
					return err
				}
			}
			if err := cmp.Or(context.Cause(ctx), w.AddBatch(batch)); err != nil {
				return err
			}
		}
		return nil
	})
}
