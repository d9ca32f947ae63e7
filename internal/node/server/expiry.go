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
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/layout"
)

const (
	// An extent that also has live rows is rewritten once a row has been expired for a share of
	// its TTL, within these bounds. By then the extent of a day or a month has gone whole.
	lingerShare = 4
	minLinger   = 25 * time.Hour
	maxLinger   = 32 * 24 * time.Hour
	// expireEvery is the least time between two looks at a table that gets no new extent.
	expireEvery = time.Second
	// boundsPerPass is how many extents of a large table get their bounds at a time, since each may mean a leaf to rewrite.
	boundsPerPass = 256
)

// wakeExpiry has the next round of maintenance look at a folder, whose table may have got a TTL.
func (n *Node) wakeExpiry(folder string) {
	if catalog.IsFolder(folder) {
		n.expiries.set(folder, time.Now())
	}
}

// watchExpiry is wakeExpiry for a table that has new extents.
func (n *Node) watchExpiry(t *catalog.Table) {
	if t.TTL != nil {
		n.wakeExpiry(t.Folder)
	}
}

// compactFully leaves a table with no expired row, and then merges all its small extents.
func (n *Node) compactFully(ctx context.Context, folder string) (rpc.Compacted, error) {
	expired, err := n.expire(ctx, folder, complete)
	if err != nil {
		return expired, err
	}
	merged, err := n.compact(ctx, folder, complete)
	return rpc.Compacted{Removed: expired.Removed + merged.Removed, Added: expired.Added + merged.Added}, err
}

// expireDue looks for expired rows in the tables whose time has come.
func (n *Node) expireDue(ctx context.Context) (err error) {
	for _, folder := range n.expiries.take(time.Now()) {
		_, failure := n.expire(ctx, folder, whenDue)
		if !errors.Is(failure, errPaused) && !errors.Is(failure, catalog.ErrBehind) {
			err = errors.Join(err, failure)
		}
	}
	return err
}

// expire drops a table's extents that have expired whole, and rewrites those of this node whose
// expired rows have stayed too long. To be complete, it lets none stay.
func (n *Node) expire(ctx context.Context, folder string, u urgency) (done rpc.Compacted, err error) {
	select {
	case n.compacting <- struct{}{}:
		defer func() { <-n.compacting }()
	case <-ctx.Done():
		return done, ctx.Err()
	}
	t, err := n.Catalog.OutlineIn(ctx, folder)
	if t == nil || !t.HasBounds() {
		return done, err
	}
	e := &expiration{Node: n, table: t, urgency: u, down: n.downNodes(ctx, u)}
	err = e.run(ctx)
	if errors.Is(err, catalog.ErrConflict) || errors.Is(err, catalog.ErrStale) {
		err = fmt.Errorf("table %q %w", t.Name, errPaused)
	}
	if e.table == nil {
		return e.done, nil // it has been dropped
	}
	n.expiries.set(folder, nextExpiry(e.table, err))
	return e.done, err
}

// expiration is one pass over a table.
type expiration struct {
	*Node
	table   *catalog.Table // an outline; nil once it is gone
	urgency urgency
	down    []string // nodes
	done    rpc.Compacted
}

func (e *expiration) run(ctx context.Context) error {
	if err := e.catchUp(ctx, e.table.Stamp); err != nil {
		return err
	}
	// The second drop forgets a former TTL whose last rows have just been left out.
	for _, step := range []func(context.Context) (bool, error){e.addBounds, e.dropExpired, e.rewriteLingering, e.dropExpired} {
		changed, err := step(ctx)
		if err != nil {
			return err
		}
		if !changed {
			continue
		}
		now, err := e.Catalog.OutlineIn(ctx, e.table.Folder)
		if err != nil {
			return err
		}
		e.table = now
		if now == nil {
			return nil
		}
	}
	return nil
}

// own returns the extents that this node is the keeper of, and for which a test holds.
func (e *expiration) own(ctx context.Context, projection *catalog.Table, holds func(*catalog.Contents) bool) ([]catalog.Extent, error) {
	f := catalog.Having(holds)
	f.Node = e.Store.Name()
	listed, err := e.Catalog.List(ctx, projection, f)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(listed.Extents, func(extent catalog.Extent) bool { return replica.Keeper(extent, e.down) != f.Node }), nil
}

// addBounds gives the catalog those of the extents that are older than the TTL, or than the table's tree.
func (e *expiration) addBounds(ctx context.Context) (changed bool, _ error) {
	var measured []catalog.Extent
	for _, projection := range e.table.WithProjections() {
		lacking, err := e.own(ctx, projection, projection.Lacks())
		if err != nil {
			return false, err
		}
		if e.table.IsTree() && e.urgency != complete {
			lacking = lacking[:min(len(lacking), boundsPerPass)]
		}
		for some := range slices.Chunk(lacking, footersAtOnce) {
			if err := e.measure(ctx, projection, some); err != nil {
				return false, err
			}
		}
		measured = append(measured, lacking...)
	}
	if len(measured) == 0 {
		return false, nil
	}
	return true, e.Catalog.SetBounds(ctx, e.table, measured)
}

// measure sets the bounds of some extents from their footers.
func (e *expiration) measure(ctx context.Context, projection *catalog.Table, extents []catalog.Extent) error {
	ids := catalog.IDsOf(extents)
	pin, missing := e.Store.Pin(projection.Folder, ids)
	if pin == nil {
		return e.conflictIfReplaced(ctx, projection.WithExtents(extents), missing, fmt.Errorf("extent %s of table %q is on none of the disks", missing, projection.Name))
	}
	defer pin.Release()
	footers, err := readFooters(ctx, pin.Extents)
	if err != nil {
		return err
	}
	for i, footer := range footers {
		extents[i].Bounds = projection.Measure(func(position int) layout.ValueRange {
			if at := footer.Find(types.ColumnID(projection.Columns, position)); at >= 0 {
				return footer.ValueRange(at)
			}
			absent := types.Value{Null: true}
			if value := projection.Columns[position].Absent; value != nil {
				absent = *value
			}
			return layout.ValueRange{Min: absent, Max: absent, HasNulls: absent.Null}
		})
	}
	return nil
}

func (e *expiration) dropExpired(ctx context.Context) (changed bool, _ error) {
	now := time.Now()
	if !e.table.NeedsExpiry(now) {
		return false, nil
	}
	if e.table.Paused {
		return false, catalog.ErrConflict
	}
	removed, err := e.Catalog.Expire(ctx, e.table, now)
	if err != nil {
		return false, err
	}
	e.done.Removed += int64(len(removed))
	e.cluster.Sweep(ctx, e.table.Folder, slices.DeleteFunc(replica.NodesOf(removed), func(node string) bool { return node == e.Store.Name() }))
	return true, e.sweep(ctx, e.table.Folder)
}

func (e *expiration) rewriteLingering(ctx context.Context) (changed bool, _ error) {
	since := time.Now()
	if e.urgency != complete && e.table.TTL != nil {
		since = since.Add(-lingerOf(e.table.TTL))
	}
	for _, projection := range e.table.WithProjections() {
		lingering, err := e.own(ctx, projection, projection.Lingering(since).Reach)
		if err != nil {
			return changed, err
		}
		for _, extent := range lingering {
			if e.table.Paused {
				return changed, catalog.ErrConflict
			}
			added, err := e.merge(ctx, e.table.WithExtents(lingering), projection, []catalog.Extent{extent})
			if err != nil {
				return changed, err
			}
			e.done.Removed++
			e.done.Added += int64(added)
			changed = true
		}
	}
	return changed, nil
}

func lingerOf(ttl *catalog.TTL) time.Duration {
	micros := min(ttl.Interval().Length()/lingerShare, maxLinger.Microseconds())
	return max(minLinger, time.Duration(micros)*time.Microsecond)
}

// nextExpiry returns when to look at a table again: as its next extent expires, or after a failure.
func nextExpiry(t *catalog.Table, failure error) time.Time {
	now := time.Now()
	if failure != nil {
		return now.Add(idleAfter)
	}
	wait := sweepEvery
	for wait > expireEvery && t.NeedsExpiry(now.Add(wait)) {
		wait /= 2
	}
	return now.Add(wait)
}
