package server

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// pauseTimeout is how long a compaction that was asked for waits for a rewrite.
const pauseTimeout = time.Minute

var errPaused = errors.New("is being rewritten or repaired; try again when that is over")

func (n *Node) compactNow(ctx context.Context, request *rpc.Table) (*rpc.Compacted, error) {
	done, err := n.compact(ctx, request.Folder, complete)
	for start := time.Now(); errors.Is(err, errPaused) && time.Since(start) < pauseTimeout; {
		time.Sleep(compactEvery)
		var more rpc.Compacted
		more, err = n.compact(ctx, request.Folder, complete)
		done.Removed, done.Added = done.Removed+more.Removed, done.Added+more.Added
	}
	if err == nil {
		err = n.sweep(ctx, request.Folder, n.Catalog.Audit)
	}
	return &done, err
}

// compact merges this node's extents of a table until nothing is due. Extents that
// arrive meanwhile are left to the next call, so a steady flow cannot hold it up.
func (n *Node) compact(ctx context.Context, folder string, u urgency) (done rpc.Compacted, _ error) {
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
		if err := n.catchUp(ctx, t.Stamp); err != nil {
			return done, err
		}
		if horizon == 0 {
			horizon = t.Version
		}
		part, old := n.due(t, horizon, u)
		if len(old) == 0 {
			return done, nil
		}
		if t.Paused {
			return done, fmt.Errorf("table %q %w", t.Name, errPaused)
		}
		added, err := n.merge(ctx, t, part, old)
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

// due returns the next extents to merge, and the part of t that they are of. An extent
// is merged by the first of its nodes.
func (n *Node) due(t *catalog.Table, horizon int64, u urgency) (*catalog.Table, []catalog.Extent) {
	for _, part := range t.WithProjections() {
		own := slices.DeleteFunc(slices.Clone(part.Extents), func(e catalog.Extent) bool { return e.Nodes[0] != n.Store.Name() || e.Commit > horizon })
		if old := victims(own, n.Store.Disks(), u); len(old) > 0 && !part.FullySorted {
			return part, old
		}
	}
	return nil, nil
}

// merge replaces extents of a part of t with as few as hold their rows, and returns how many.
func (n *Node) merge(ctx context.Context, t, part *catalog.Table, old []catalog.Extent) (int, error) {
	edit := catalog.VersionEdit{Kind: catalog.Merge}
	for _, e := range old {
		edit.Remove = append(edit.Remove, e.ID)
	}
	pin, missing := n.Store.Pin(t.Folder, edit.Remove)
	if pin == nil {
		return 0, n.conflictIfReplaced(ctx, t, missing, fmt.Errorf("extent %s of table %q is on none of the disks", missing, t.Name))
	}
	defer pin.Release()
	change, err := n.Catalog.Begin(ctx, t)
	if err != nil {
		return 0, n.conflictIfReplaced(ctx, t, old[0].ID, err)
	}
	targets, err := n.replicasOf(ctx, part)
	if err != nil {
		change.End()
		return 0, err
	}
	touched := replica.NodesOf(old)
	defer func() {
		change.End()
		n.cluster.Sweep(ctx, t.Folder, slices.DeleteFunc(touched, func(node string) bool { return node == n.Store.Name() }))
	}()
	r := rewrite{folder: t.Folder, change: change.ID, columns: part.Columns, layout: part.Layout, threads: 1}
	if edit.Add, _, err = n.rewrite(ctx, r, pin.Extents); err != nil {
		n.noteDamage(err)
		return 0, err
	}
	for i := range edit.Add {
		e := &edit.Add[i]
		e.Commit, e.Ordinal, e.Projection = old[0].Commit, old[0].Ordinal, part.ProjectionID()
	}
	if targets != nil {
		err = targets.Replicate(ctx, edit.Add)
	}
	if err == nil {
		err = change.Commit(ctx, edit)
	}
	touched = append(touched, replica.NodesOf(edit.Add)...)
	if err != nil {
		return 0, n.conflictIfReplaced(ctx, t, old[0].ID, err)
	}
	n.budget.count(func(c *Counters) { c.Compactions++ })
	if err := n.saveCommit(ctx, change.Stamp); err != nil {
		return 0, err
	}
	return len(edit.Add), n.Store.Retire(t.Folder, edit.Remove)
}

// replicasOf returns where further copies go, or nil if the part has none.
func (n *Node) replicasOf(ctx context.Context, part *catalog.Table) (*replica.Placement, error) {
	if part.Copies() == 1 {
		return nil, nil
	}
	return n.cluster.Place(ctx, part)
}

// conflictIfReplaced returns the failure of a merge, or a mere conflict if one of its
// extents has left the table meanwhile.
func (n *Node) conflictIfReplaced(ctx context.Context, t *catalog.Table, id string, failure error) error {
	now, err := n.Catalog.TableIn(ctx, t.Folder)
	if err != nil {
		return errors.Join(failure, err)
	}
	if now == nil || !slices.ContainsFunc(now.AllExtents(), func(e catalog.Extent) bool { return e.ID == id }) {
		return catalog.ErrConflict
	}
	return failure
}
