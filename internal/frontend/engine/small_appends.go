package engine

import (
	"cmp"
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// readTarget reads the table of an INSERT … VALUES ahead of the planner, and more cheaply. It
// leaves a failure for the planner to meet, which can point at the name.
func (x *execution) readTarget(ctx context.Context, statement sql.Statement) {
	s, ok := statement.(*sql.Insert)
	if !ok || s.Query != nil || len(x.tables) > 0 {
		return
	}
	if t, err := x.catalog.OutlineToAppend(ctx, s.Table.Name); err == nil {
		x.tables[types.FoldName(s.Table.Name)] = t
	}
}

// appendBatch is append for rows that are all at hand. If they share an extent with those of
// other writers, it counts only the rows.
func (x *execution) appendBatch(ctx context.Context, t *catalog.Table, mustCreate bool, key *catalog.IdempotencyKey, rows *vector.Batch) (Added, error) {
	added := Added{Rows: int64(rows.Rows)}
	alone := func() (err error) {
		added, err = x.append(ctx, t, mustCreate, key, producer{run: func(w *extentwriter.Writer) error { return w.AddBatch(rows) }})
		return err
	}
	var err error
	if x.inTransaction() || key.Source != "" {
		err = alone()
	} else {
		err = x.inserts.Insert(ctx, t, rows, key.Request, alone)
	}
	if err != nil {
		return Added{}, err
	}
	return added, nil
}

// Records are gathered few at a time, since the writer copies them anyway.
const (
	recordRows  = 1 << 10
	recordBytes = 256 << 10
)

// AppendRecords is AppendOnce for rows that come one at a time. Each call of next adds
// at most one row to a batch of t's columns, until it says that there are no more.
func (e *Engine) AppendRecords(ctx context.Context, t *catalog.Table, key *catalog.IdempotencyKey, next func(*vector.Batch) (more bool, _ error)) (Added, error) {
	batch, more := vector.NewBatch(types.OfColumns(t.Columns)), true
	gather := func() (err error) {
		batch.Reset()
		for err == nil && more && batch.Rows < recordRows && batch.Size() < recordBytes {
			more, err = next(batch)
		}
		return cmp.Or(err, context.Cause(ctx))
	}
	return e.runAppend(ctx, t, func(x *execution, t *catalog.Table) (Added, error) {
		if err := gather(); err != nil {
			return Added{}, err
		}
		if !more {
			return x.appendBatch(ctx, t, false, key, batch)
		}
		return x.append(ctx, t, false, key, producer{run: func(w *extentwriter.Writer) error {
			for {
				if err := w.AddBatch(batch); err != nil || !more {
					return err
				}
				if err := gather(); err != nil {
					return err
				}
			}
		}})
	})
}
