package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// Added is what a load has committed to the table itself.
type Added struct{ Rows, Bytes, Extents int64 }

// Append adds the rows that produce gives the writer to a table, all or none. If t
// did not come from the catalog, it is created with them.
func (e *Engine) Append(ctx context.Context, t *catalog.Table, produce func(*extentwriter.Writer) error) (Added, error) {
	return e.AppendOnce(ctx, t, &catalog.IdempotencyKey{}, produce)
}

// AppendOnce is Append with a receipt, which produce may still fill in. If that shows
// the rows to be a repeat, it fails with catalog.ErrRepeated.
func (e *Engine) AppendOnce(ctx context.Context, t *catalog.Table, receipt *catalog.IdempotencyKey, produce func(*extentwriter.Writer) error) (added Added, err error) {
	if t.Kind != types.Table {
		return added, fmt.Errorf("%q is a %s, which takes no rows", t.Name, t.Kind)
	}
	x := e.newExecution()
	defer x.picker.Release()
	if t.Folder == "" {
		if t, err = x.withReplicas(ctx, t); err != nil {
			return added, err
		}
	}
	err = e.withMaintenance(ctx, func() error {
		added, err = x.append(ctx, t, false, receipt, produce)
		return err
	})
	return added, err
}

func (x *execution) append(ctx context.Context, t *catalog.Table, mustCreate bool, receipt *catalog.IdempotencyKey, produce func(*extentwriter.Writer) error) (added Added, err error) {
	err = x.withTxn(ctx, t, x.catalog.Begin, func(c *txn) error {
		own, err := c.write(ctx, t, true, produce)
		if err != nil {
			return err
		}
		loaded := withExtents(t, own)
		added.Extents = int64(len(own))
		added.Rows, added.Bytes = loaded.Totals()
		return c.commitLoad(ctx, t, loaded, catalog.VersionEdit{Add: own, MustCreate: mustCreate, Key: *receipt})
	})
	if err != nil {
		return Added{}, err
	}
	return added, nil
}

// commitLoad gives each projection its share of the loaded rows, and commits them all.
// If the table has gained a projection or replicas meanwhile, it goes round again for those.
func (c *txn) commitLoad(ctx context.Context, t, loaded *catalog.Table, edit catalog.VersionEdit) error {
	derived := map[string]bool{"": true}
	return replica.RetryIfStale(func() error {
		for _, part := range t.WithProjections() {
			if len(t.Extents) == 0 {
				edit.Whole = append(edit.Whole, part.ProjectionID())
			}
			if derived[part.ProjectionID()] {
				continue
			}
			extents, err := c.derive(ctx, part, loaded, true)
			if err != nil {
				return err
			}
			edit.Add, derived[part.ProjectionID()] = append(edit.Add, extents...), true
		}
		err := c.Commit(ctx, edit)
		if !errors.Is(err, catalog.ErrConflict) {
			return err
		}
		now, err := c.catalog.Table(ctx, t.Name)
		if err != nil {
			return err
		}
		t = now
		if err := c.addCopies(ctx, t, edit.Add); err != nil {
			return err
		}
		return replica.ErrStale
	})
}

// addCopies gives new extents as many copies as t has replicas.
func (c *txn) addCopies(ctx context.Context, t *catalog.Table, extents []catalog.Extent) error {
	if !t.LacksCopies(extents) {
		return nil
	}
	targets, err := c.place(ctx, t)
	if err != nil {
		return err
	}
	return targets.Replicate(ctx, extents)
}
