package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// Upsert adds rows that have all the columns of t, and removes the table's rows that equal one
// of them in the key columns, in one commit with the idempotency key. A NULL equals nothing.
// If the key shows the rows to be a repeat, it fails with catalog.ErrRepeated.
func (e *Engine) Upsert(ctx context.Context, t *catalog.Table, keyColumns []int, key catalog.IdempotencyKey, rows *vector.Batch) (added Added, err error) {
	switch {
	case t.Kind != types.Table:
		return added, fmt.Errorf("%q is a %s, which takes no rows", t.Name, t.Kind)
	case len(keyColumns) == 0 || slices.Min(keyColumns) < 0 || slices.Max(keyColumns) >= len(rows.Columns):
		return added, errors.New("an upsert needs some of the table's columns as its key")
	}
	ctx, release := memory.WithScratch(ctx, e.pool)
	defer release()
	err = e.withMaintenance(ctx, func() error {
		return replica.RetryIfStale(func() error {
			x := e.newExecution()
			defer x.close()
			ctx := sched.WithWorkers(ctx, x.workers)
			return x.withTable(ctx, t.Name, func(now *catalog.Table) error {
				return x.attemptChange(ctx, now, func(inTurn bool) (err error) {
					added, err = x.upsert(ctx, upsert{planned: t, keyColumns: keyColumns, key: key, rows: rows}, inTurn)
					return err
				})
			})
		})
	})
	return added, err
}

// upsert is the arguments of Upsert.
type upsert struct {
	planned    *catalog.Table
	keyColumns []int
	key        catalog.IdempotencyKey
	rows       *vector.Batch
}

func (x *execution) upsert(ctx context.Context, u upsert, inTurn bool) (added Added, _ error) {
	t, err := x.table(ctx, u.planned.Name)
	if err != nil {
		return added, err
	}
	if err := t.KeepsColumnsOf(u.planned); err != nil {
		return added, err
	}
	keys := &vector.Batch{Rows: u.rows.Rows}
	var keyTypes []types.Type
	for _, position := range u.keyColumns {
		keys.Columns, keyTypes = append(keys.Columns, u.rows.Columns[position]), append(keyTypes, t.Columns[position].Type)
	}
	if t, err = x.whole(ctx, t); err != nil {
		return added, err
	}
	old := x.newRowSet(t)
	defer old.close()
	err = x.withChange(ctx, t, inTurn, func(c *txn) error {
		err := c.streamOver(ctx, t, matching(t.Name, u.keyColumns, keyTypes, keys, false), func(b *vector.Batch) error { return old.add(b.Columns[len(u.keyColumns)]) })
		if err != nil {
			return err
		}
		// The table may have gained columns, which these rows then lack as older ones do.
		given := withColumns(t, u.planned.Columns)
		given.Ordering, given.Aging = u.planned.Ordering, u.planned.Aging
		own, err := c.write(ctx, given, true, producer{run: func(w *extentwriter.Writer) error { return w.AddBatch(u.rows) }})
		if err != nil {
			return err
		}
		added.Rows, added.Bytes = t.WithExtents(own).Totals()
		return c.commitChange(ctx, old, nil, own, u.key)
	})
	if err != nil {
		return Added{}, err
	}
	return added, nil
}
