package engine

import (
	"context"
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// derive writes extents of a projection from the rows of a table that has its columns.
func (c *txn) derive(ctx context.Context, projection, from *catalog.Table, mayStage bool) ([]catalog.Extent, error) {
	if projection.Summary() != nil {
		return c.summarize(ctx, projection, from, nil, mayStage)
	}
	f := fragment.Whole(projection.Columns, nil)
	f.AnyOrder = !projection.Layout.IsZero()
	if projection.Definition != nil {
		for i, position := range projection.Definition.Columns {
			f.Columns[i].Position = position
		}
	}
	return c.write(ctx, projection, mayStage, producer{isQuery: true, run: func(w *extentwriter.Writer) error {
		return c.scanThrough(ctx, from, f, nil, w.AddBatch)
	}})
}

// scanThrough runs a fragment over a version of the transaction's table, and passes the results through
// some operations. If the fragment groups, the first of them finishes that.
func (c *txn) scanThrough(ctx context.Context, from *catalog.Table, f *fragment.Fragment, operations []fragment.Operation, emit operator.Emit) error {
	from, err := c.whole(ctx, from)
	if err != nil {
		return err
	}
	from = from.WithExtents(from.Extents)
	from.Folder = c.Folder
	steps, err := exec.New(ctx, exec.Config{
		Inputs: f.OutputTypes(), Operations: operations, Partial: f.Grouping != nil, Ordered: f.Grouping == nil, Space: c.space(), Out: c.serial(emit),
	})
	if err != nil {
		return err
	}
	defer steps.Close()
	if _, err := c.scan(ctx, from, rpc.Scan{Fragment: *f}, nil, steps); err != nil {
		return err
	}
	return steps.Finish()
}

// commitLoad gives each projection its share of the loaded rows, and commits them all.
// If the table has gained a projection or replicas meanwhile, it goes round again for those.
func (c *txn) commitLoad(ctx context.Context, t, loaded *catalog.Table, edit catalog.VersionEdit) error {
	return replica.RetryIfStale(func() error {
		for _, projection := range t.WithProjections() {
			if t.IsEmpty() {
				edit.Whole = append(edit.Whole, projection.ProjectionID())
			}
			if projection.Definition == nil || slices.Contains(edit.Derived, projection.ProjectionID()) {
				continue
			}
			extents, err := c.derive(ctx, projection, loaded, true)
			if err != nil {
				return err
			}
			edit.Add = append(edit.Add, extents...)
			edit.Derived = append(edit.Derived, projection.ProjectionID())
		}
		err := c.Commit(ctx, edit)
		if !errors.Is(err, catalog.ErrConflict) || edit.Deleted > 0 { // a change starts again from its plan
			return err
		}
		now, err := c.catalog.Outline(ctx, t.Name)
		if err != nil {
			return err
		}
		if err := now.KeepsColumnsOf(t); err != nil {
			return err
		}
		t, loaded = now, now.WithExtents(loaded.Extents) // a new projection may have a new column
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
