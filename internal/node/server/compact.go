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
	"github.com/scand-db/scand/internal/write/extentwriter"
)

const (
	// pauseTimeout is how long a compaction that was asked for waits for a rewrite.
	pauseTimeout = time.Minute
	// turnPatience is how long a merge waits in a line that does not move. Those of other tables wait meanwhile.
	turnPatience = time.Second
)

var errPaused = errors.New("is being rewritten or repaired; try again when that is over")

func (n *Node) compactNow(ctx context.Context, request *rpc.Table) (*rpc.Compacted, error) {
	done, err := n.compactFully(ctx, request.Folder)
	for start := time.Now(); errors.Is(err, errPaused) && time.Since(start) < pauseTimeout; {
		time.Sleep(compactEvery)
		var more rpc.Compacted
		more, err = n.compactFully(ctx, request.Folder)
		done.Removed, done.Added = done.Removed+more.Removed, done.Added+more.Added
	}
	if err == nil {
		err = n.sweep(ctx, request.Folder)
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
	p := pass{urgency: u, down: n.downNodes(ctx, u)}
	defer p.endTurn()
	for {
		t, err := n.mergeable(ctx, folder, u)
		if t == nil {
			return done, err
		}
		if err := n.catchUp(ctx, t.Stamp); err != nil {
			return done, err
		}
		n.watchExpiry(t)
		if err := n.start(ctx, t, &p); err != nil {
			return done, err
		}
		projection, old := n.due(t, &p)
		if len(old) == 0 {
			return done, nil
		}
		added, err := n.mergeInTurn(ctx, &p, t, projection, old)
		if errors.Is(err, catalog.ErrConflict) {
			continue // a change or a drop came first
		}
		if err != nil {
			return done, err
		}
		done.Removed, done.Added = done.Removed+int64(len(old)), done.Added+int64(added)
		if !p.advance(old, added) {
			return done, nil
		}
	}
}

// pass is the state of one call of compact.
type pass struct {
	urgency
	down    []string      // nodes
	horizon int64         // the version that it began with
	folds   int           // how many more extents it rewrites for their marks
	hasLost bool          // its last merge met a conflict
	turn    *catalog.Turn // for its next merge; may be nil
	// outdated has the IDs of the extents that it rewrites for their dropped columns.
	outdated map[string]bool
}

func (n *Node) start(ctx context.Context, t *catalog.Table, p *pass) (err error) {
	if p.horizon > 0 {
		return nil
	}
	p.horizon = t.Version
	for _, e := range t.AllExtents() {
		if e.IsMarked() {
			p.folds++
		}
	}
	if p.urgency == complete {
		p.outdated, err = n.withDroppedColumns(ctx, t, n.ownExtents(t.Extents, p))
	}
	return err
}

func (p *pass) endTurn() {
	p.turn.End()
	p.turn = nil
}

// mergeInTurn is merge, unless the pass must first wait for its turn, lest a steady flow of changes
// keep it from ever committing. It then fails with a conflict, since t is old by that time.
func (n *Node) mergeInTurn(ctx context.Context, p *pass, t, projection *catalog.Table, old []catalog.Extent) (added int, err error) {
	if p.turn == nil && (t.HasLine || p.hasLost && !t.Paused) {
		if p.turn, err = n.Catalog.AwaitTurn(ctx, t, turnPatience); err != nil {
			return 0, n.conflictIfReplaced(ctx, t, old[0].ID, err)
		}
		return 0, catalog.ErrConflict
	}
	if t.Paused {
		return 0, fmt.Errorf("table %q %w", t.Name, errPaused)
	}
	added, err = n.merge(ctx, t, projection, old)
	p.hasLost = errors.Is(err, catalog.ErrConflict)
	if !p.hasLost {
		p.endTurn()
	}
	return added, err
}

// advance notes a merge, and reports whether it gained anything. If not, the rows fit in no fewer extents.
func (p *pass) advance(old []catalog.Extent, added int) bool {
	if slices.ContainsFunc(old, catalog.Extent.IsMarked) {
		p.folds--
		return true
	}
	return added < len(old) || slices.ContainsFunc(old, func(e catalog.Extent) bool { return e.Staged || p.outdated[e.ID] })
}

// due returns the next extents to merge, and the projection of t that they are of.
func (n *Node) due(t *catalog.Table, p *pass) (*catalog.Table, []catalog.Extent) {
	projections := t.WithProjections()
	if p.folds > 0 {
		all := t.AllExtents()
		if old := toFold(n.ownExtents(all, p), t.MarkBytes(), p.urgency, time.Now()); len(old) > 0 {
			at := slices.IndexFunc(projections, func(projection *catalog.Table) bool { return projection.ProjectionID() == old[0].Projection })
			return projections[at], old
		}
	}
	if at := slices.IndexFunc(t.Extents, func(e catalog.Extent) bool { return p.outdated[e.ID] }); at >= 0 {
		return t, t.Extents[at : at+1]
	}
	for _, projection := range projections {
		full := n.capacity(projection)
		for _, partition := range catalog.ByPartition(n.ownExtents(projection.Extents, p)) {
			if old := victims(partition, full, n.Store.Disks(), p.urgency); len(old) > 0 && !projection.FullySorted {
				return projection, old
			}
		}
	}
	return nil, nil
}

// ownExtents returns those that this node merges, up to the horizon of a pass.
func (n *Node) ownExtents(extents []catalog.Extent, p *pass) []catalog.Extent {
	return slices.DeleteFunc(slices.Clone(extents), func(e catalog.Extent) bool {
		return replica.Keeper(e, p.down) != n.Store.Name() || e.Commit > p.horizon
	})
}

// downNodes returns those whose extents others merge. A compaction that was asked for cannot wait
// to hear of them from the controller.
func (n *Node) downNodes(ctx context.Context, u urgency) []string {
	if u != complete || n.Embedded {
		return n.controller.State().Down
	}
	states, _ := n.cluster.Nodes(ctx) // without the catalog, the compaction fails anyway
	return replica.Down(states)
}

func (n *Node) mergeOf(projection *catalog.Table) rewrite {
	// The other nodes are taken to have as many disks as this one.
	rows, bytes := projection.Outline().Totals()
	disks := int64(n.Store.Disks() * max(1, len(projection.RowsByNode())))
	perDisk := extentwriter.Size{Rows: rows / disks, Bytes: bytes / disks}
	return rewrite{table: projection, columns: projection.Columns, layout: projection.Layout, threads: 1, perDisk: perDisk}
}

// capacity returns how large a merge can make the extents of a projection. With little
// memory, extents that it could not make larger would otherwise be merged for ever.
func (n *Node) capacity(projection *catalog.Table) extentwriter.Size {
	c := n.writerConfig(n.mergeOf(projection))
	return c.Capacity()
}

// merge replaces extents of a projection of t with as few as hold their rows, and returns how many.
func (n *Node) merge(ctx context.Context, t, projection *catalog.Table, old []catalog.Extent) (int, error) {
	edit, ids := catalog.VersionEdit{Kind: catalog.Merge, Remove: old}, catalog.IDsOf(old)
	pin, missing := n.Store.Pin(t.Folder, ids)
	if pin == nil {
		return 0, n.conflictIfReplaced(ctx, t, missing, fmt.Errorf("extent %s of table %q is on none of the disks", missing, t.Name))
	}
	defer pin.Release()
	txn, err := n.Catalog.Begin(ctx, t)
	if err != nil {
		return 0, n.conflictIfReplaced(ctx, t, old[0].ID, err)
	}
	targets, err := n.replicasOf(ctx, projection)
	if err != nil {
		txn.End()
		return 0, err
	}
	touched := replica.NodesOf(old)
	defer func() {
		txn.End()
		n.cluster.Sweep(ctx, t.Folder, slices.DeleteFunc(touched, func(node string) bool { return node == n.Store.Name() }))
	}()
	r := n.mergeOf(projection)
	r.folder, r.txn = t.Folder, txn.ID
	edit.Expiry = catalog.Expiry{Projection: projection.ProjectionID(), Horizons: projection.Horizons(time.Now()).Reaching(old)}
	r.expiry = &edit.Expiry
	r.marks = catalog.MarksOf(old)
	if edit.Add, err = n.rewriteOnDisks(ctx, r, pin.Extents); err != nil {
		n.noteDamage(err)
		return 0, err
	}
	for i := range edit.Add {
		edit.Add[i].Succeed(old[0])
	}
	if targets != nil {
		err = targets.Replicate(ctx, edit.Add)
	}
	if err == nil {
		err = txn.Commit(ctx, edit)
	}
	touched = append(touched, replica.NodesOf(edit.Add)...)
	if err != nil {
		return 0, n.conflictIfReplaced(ctx, t, old[0].ID, err)
	}
	n.budget.count(func(c *Counters) { c.Compactions++ })
	if err := n.saveCommit(ctx, txn.Stamp); err != nil {
		return 0, err
	}
	return len(edit.Add), n.Store.Retire(t.Folder, ids)
}

// replicasOf returns where further copies go, or nil if the projection has none.
func (n *Node) replicasOf(ctx context.Context, projection *catalog.Table) (*replica.Placement, error) {
	if projection.Copies() == 1 {
		return nil, nil
	}
	return n.cluster.Place(ctx, projection)
}

// conflictIfReplaced returns the failure of a merge, or a mere conflict if one of its
// extents has left the table meanwhile.
func (n *Node) conflictIfReplaced(ctx context.Context, t *catalog.Table, id string, failure error) error {
	isListed, err := n.Catalog.StillHas(ctx, t, id)
	if err != nil {
		return errors.Join(failure, err)
	}
	if !isListed {
		return catalog.ErrConflict
	}
	return failure
}
