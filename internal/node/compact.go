package node

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/wire"
)

func (n *Node) compactNow(ctx context.Context, request *wire.Table) (*wire.Compacted, error) {
	done, err := n.compact(ctx, request.Folder, complete)
	if err == nil {
		err = n.sweep(ctx, request.Folder, n.Catalog.Garbage)
	}
	return &done, err
}

// compact merges this node's extents of a table until nothing is due. Extents that
// arrive meanwhile are left to the next call, so a steady flow cannot hold it up.
func (n *Node) compact(ctx context.Context, folder string, u urgency) (done wire.Compacted, _ error) {
	select {
	case n.compacting <- struct{}{}:
		defer func() { <-n.compacting }()
	case <-ctx.Done():
		return done, ctx.Err()
	}
	for horizon := int64(0); ; {
		t, err := n.Catalog.TableIn(ctx, folder)
		if t == nil {
			return done, err
		}
		if horizon == 0 {
			horizon = t.Version
		}
		own := slices.DeleteFunc(t.Extents, func(e catalog.Extent) bool { return e.Nodes[0] != n.Store.Name() || e.Commit > horizon })
		old := victims(own, n.Store.Disks(), u)
		if len(old) == 0 {
			return done, nil
		}
		added, err := n.merge(ctx, t, old)
		if errors.Is(err, catalog.ErrConflict) {
			continue // a delete or a drop came first
		}
		if err != nil {
			return done, err
		}
		done.Removed, done.Added = done.Removed+int64(len(old)), done.Added+int64(added)
		if added >= len(old) && !slices.ContainsFunc(old, func(e catalog.Extent) bool { return e.Staged }) {
			return done, nil // the rows do not fit in fewer extents
		}
	}
}

// merge replaces extents of t with as few as hold their rows, and returns how many.
func (n *Node) merge(ctx context.Context, t *catalog.Table, old []catalog.Extent) (int, error) {
	var edit catalog.Edit
	var rows int64
	for _, e := range old {
		edit.Remove, rows = append(edit.Remove, e.ID), rows+e.Rows
	}
	pin, missing := n.Store.Pin(t.Folder, edit.Remove)
	if pin == nil {
		return 0, n.unlessOvertaken(ctx, t, missing, fmt.Errorf("extent %s of table %q is on none of the disks", missing, t.Name))
	}
	defer pin.Release()
	change, err := n.Catalog.Begin(ctx, t)
	if err != nil {
		return 0, n.unlessOvertaken(ctx, t, old[0].ID, err)
	}
	defer change.End()
	edit.Add, _, err = n.rewrite(ctx, rewrite{folder: t.Folder, change: change.ID, columns: t.Columns, threads: 1}, pin.Extents)
	if err != nil {
		return 0, err
	}
	for i := range edit.Add {
		edit.Add[i].Commit, edit.Add[i].Place, rows = old[0].Commit, old[0].Place, rows-edit.Add[i].Rows
	}
	if rows != 0 {
		return 0, fmt.Errorf("compacting table %q would change its number of rows by %d", t.Name, -rows)
	}
	if err := change.Commit(ctx, edit); err != nil {
		return 0, n.unlessOvertaken(ctx, t, old[0].ID, err)
	}
	return len(edit.Add), n.Store.Retire(t.Folder, edit.Remove)
}

// unlessOvertaken returns the failure of a merge, or a mere conflict if one of its
// extents has left the table meanwhile.
func (n *Node) unlessOvertaken(ctx context.Context, t *catalog.Table, id string, failure error) error {
	now, err := n.Catalog.TableIn(ctx, t.Folder)
	if err != nil {
		return errors.Join(failure, err)
	}
	if now == nil || !slices.ContainsFunc(now.Extents, func(e catalog.Extent) bool { return e.ID == id }) {
		return catalog.ErrConflict
	}
	return failure
}
