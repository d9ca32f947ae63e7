package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/sys/warning"
)

// deletion is a DELETE with a condition, up to its commit.
type deletion struct {
	*txn
	condition *expr.Expr

	mu       sync.Mutex
	outcomes map[string]rpc.Outcome // by extent
}

func (x *execution) change(ctx context.Context, statement plan.Change) error {
	s := statement.(*plan.Delete)
	return x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.delete(ctx, t, s.Condition) })
}

func (x *execution) delete(ctx context.Context, t *catalog.Table, condition *expr.Expr) (err error) {
	if condition == nil {
		if x.stats.Rows, err = x.catalog.Truncate(ctx, t); err == nil {
			x.sweep(ctx, t.Folder, replica.NodesOf(t.AllExtents()))
		}
		return err
	}
	begin := x.catalog.Begin
	if len(t.Projections) > 0 {
		begin = x.catalog.BeginRewrite
	}
	return x.withTxn(ctx, t, begin, func(c *txn) error {
		d := deletion{txn: c, condition: condition, outcomes: map[string]rpc.Outcome{}}
		// A compaction may replace extents under the delete. The next round then has only
		// the new extents to do, so the rounds get short enough for one to commit.
		return replica.RetryIfStale(func() error {
			current, err := x.catalog.Table(ctx, t.Name)
			if err != nil {
				return err
			}
			return d.round(ctx, current)
		})
	})
}

func (d *deletion) round(ctx context.Context, t *catalog.Table) error {
	d.nodesToSweep = slices.Compact(slices.Sorted(slices.Values(append(d.nodesToSweep, replica.NodesOf(t.AllExtents())...))))
	var edit catalog.VersionEdit
	kept, rows, err := d.filter(ctx, t, d.condition, &edit)
	for _, projection := range t.WithProjections()[1:] {
		if err == nil && rows > 0 && projection.Definition.Builder == "" {
			err = d.follow(ctx, projection, withExtents(t, kept), &edit)
			edit.Covered = append(edit.Covered, projection.ProjectionID())
		}
	}
	if err != nil {
		return err
	}
	edit.Deleted = rows
	if err = d.Commit(ctx, edit); errors.Is(err, catalog.ErrConflict) {
		return replica.ErrStale
	}
	d.stats.Rows = rows
	return err
}

// follow takes the same rows out of a projection. One that lacks a column of the
// condition cannot tell them, and is made anew from those that the table keeps.
func (d *deletion) follow(ctx context.Context, projection, kept *catalog.Table, edit *catalog.VersionEdit) error {
	if covers(projection, d.condition.Columns()) {
		_, _, err := d.filter(ctx, projection, d.condition.Renumber(func(c int) int { return slices.Index(projection.Definition.Columns, c) }), edit)
		return err
	}
	extents, err := d.derive(ctx, projection, kept, false)
	edit.Replace(projection, extents)
	return err
}

// filter adds to edit what the condition does to a projection, and returns the extents that
// it will then have, and how many rows it loses.
func (d *deletion) filter(ctx context.Context, projection *catalog.Table, condition *expr.Expr, edit *catalog.VersionEdit) (kept []catalog.Extent, rows int64, err error) {
	fresh := slices.DeleteFunc(slices.Clone(projection.Extents), func(e catalog.Extent) bool {
		_, done := d.outcomes[e.ID]
		return done
	})
	var targets *replica.Placement
	if projection.Copies() > 1 && len(fresh) > 0 {
		if targets, err = d.place(ctx, projection); err != nil {
			return nil, 0, err
		}
	}
	err = d.picker.Each(ctx, fresh, func(ctx context.Context, h replica.Assignment) (int, error) {
		return 0, d.ask(ctx, projection, condition, h, targets)
	})
	for _, old := range projection.Extents {
		outcome := d.outcomes[old.ID]
		if outcome.Rows == 0 {
			kept = append(kept, old)
			continue
		}
		edit.Remove, rows = append(edit.Remove, old), rows+outcome.Rows
		for _, rest := range outcome.Rest {
			rest.Succeed(old)
			edit.Add, kept = append(edit.Add, rest), append(kept, rest)
		}
	}
	return kept, rows, err
}

// ask takes nil for the targets of a table without replicas.
func (d *deletion) ask(ctx context.Context, projection *catalog.Table, condition *expr.Expr, h replica.Assignment, targets *replica.Placement) error {
	reply, err := rpc.Call[rpc.Deleted](ctx, d.Conn(), h.Node, rpc.OpDelete, &rpc.Delete{
		Extents: h.In(projection.Folder), Txn: d.ID, Columns: projection.Columns, Condition: condition, Layout: projection.Layout, Warn: true,
	})
	if err != nil {
		return err
	}
	if err := d.cluster.CheckPinned(ctx, projection, h.Node, reply.Pinned); err != nil {
		return err
	}
	if len(reply.Outcomes) != len(h.Extents) {
		return errors.New("node " + h.Node + " did not answer for every extent")
	}
	for i, e := range h.Extents {
		if err := checkOutcome(e, reply.Outcomes[i]); err != nil {
			return fmt.Errorf("node %s: %w; nothing was deleted", h.Node, err)
		}
	}
	for i := 0; targets != nil && i < len(reply.Outcomes); i++ {
		if err := targets.Replicate(ctx, reply.Outcomes[i].Rest); err != nil {
			return err
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stats.Add(reply.Stats)
	warning.Of(ctx).Add(reply.Warnings...)
	for i, e := range h.Extents {
		d.outcomes[e.ID] = reply.Outcomes[i]
	}
	return nil
}

// checkOutcome compares two scans, the one that counted the rows to delete and the one
// that copied the others, so that a fault in either cannot lose a row for good.
func checkOutcome(old catalog.Extent, outcome rpc.Outcome) error {
	if outcome.Rows == 0 && len(outcome.Rest) == 0 {
		return nil
	}
	var kept int64
	for _, rest := range outcome.Rest {
		kept += rest.Rows
	}
	if outcome.Rows <= 0 || kept+outcome.Rows != old.Rows {
		return fmt.Errorf("extent %s has %d rows, but %d would be kept and %d deleted", old.ID, old.Rows, kept, outcome.Rows)
	}
	return nil
}
