package engine

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/wire"
)

// deletion is a DELETE with a condition, up to its commit.
type deletion struct {
	*execution
	change    *catalog.Change
	condition *expr.Expr

	mu       sync.Mutex
	outcomes map[string]wire.Outcome // by extent
	nodes    map[string]bool         // that have been asked
}

func (x *execution) delete(ctx context.Context, t *catalog.Table, condition *expr.Expr) (err error) {
	if condition == nil {
		if x.stats.Rows, err = x.catalog.Truncate(ctx, t); err == nil {
			x.sweep(ctx, t.Folder, nodesOf(t.Extents))
		}
		return err
	}
	change, err := x.catalog.Begin(ctx, t)
	if err != nil {
		return err
	}
	d := deletion{execution: x, change: change, condition: condition, outcomes: map[string]wire.Outcome{}, nodes: map[string]bool{}}
	// A compaction may replace extents under the delete. The next round then has only
	// the new extents to do, so the rounds get short enough for one to commit.
	err = whileStale(func() error {
		current, err := x.catalog.Table(ctx, t.Name)
		if err != nil {
			return err
		}
		return d.round(ctx, current)
	})
	change.End()
	x.sweep(ctx, t.Folder, slices.Collect(maps.Keys(d.nodes)))
	return err
}

func (d *deletion) round(ctx context.Context, t *catalog.Table) error {
	fresh := slices.DeleteFunc(slices.Clone(t.Extents), func(e catalog.Extent) bool {
		_, done := d.outcomes[e.ID]
		return done
	})
	list := holdings(fresh)
	for _, h := range list {
		d.nodes[h.node] = true
	}
	if err := eachNode(ctx, list, func(ctx context.Context, _ int, h holding) error { return d.ask(ctx, t, h) }); err != nil {
		return err
	}
	var edit catalog.Edit
	var rows int64
	for _, old := range t.Extents {
		outcome := d.outcomes[old.ID]
		if outcome.Rows == 0 {
			continue
		}
		edit.Remove, rows = append(edit.Remove, old.ID), rows+outcome.Rows
		for _, rest := range outcome.Rest {
			rest.Commit, rest.Place = old.Commit, old.Place
			edit.Add = append(edit.Add, rest)
		}
	}
	err := d.change.Commit(ctx, edit)
	if errors.Is(err, catalog.ErrConflict) {
		return errStale
	}
	d.stats.Rows = rows
	return err
}

func (d *deletion) ask(ctx context.Context, t *catalog.Table, h holding) error {
	reply, err := wire.Call[wire.Deleted](ctx, d.conn, h.node, wire.OpDelete, &wire.Delete{
		Extents: wire.Extents{Folder: t.Folder, IDs: h.ids}, Change: d.change.ID, Columns: t.Columns, Condition: d.condition,
	})
	if err != nil {
		return err
	}
	if err := d.checkPinned(ctx, t, h.node, reply.Pinned); err != nil {
		return err
	}
	if len(reply.Outcomes) != len(h.ids) {
		return errors.New("node " + h.node + " did not answer for every extent")
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stats.Add(reply.Stats)
	for i, id := range h.ids {
		d.outcomes[id] = reply.Outcomes[i]
	}
	return nil
}
