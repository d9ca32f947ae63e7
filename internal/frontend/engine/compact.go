package engine

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/transport"
)

const (
	// restartPatience is longer than a node drains by default.
	restartPatience = time.Minute
	restartPoll     = 200 * time.Millisecond
)

// Compact arranges anew each projection of a table that has a layout and is not fully sorted in it.
// Then it has the nodes seal the staged extents of the others, merge their small ones,
// rewrite those that have marks, and empty the table's trash.
func (e *Engine) Compact(ctx context.Context, t *catalog.Table) (total rpc.Compacted, err error) {
	err = e.withMaintenance(ctx, func() error {
		for _, projection := range t.WithProjections() {
			if !projection.NeedsSorting() {
				continue
			}
			attempts := 0
			err := replica.RetryIfStale(func() error {
				x := e.newExecution()
				defer x.close()
				x.attempt = attempts
				attempts++
				return x.rearrange(ctx, t, projection.ProjectionID(), &total)
			})
			if err != nil {
				return err
			}
		}
		return e.merge(ctx, t, &total)
	})
	if err != nil {
		return total, err
	}
	return total, e.cluster.EmptyTrash(ctx, t.Folder)
}

// rearrange passes all the rows of a projection through the frontend, and replaces its
// extents in one commit. Loads go on meanwhile.
func (x *execution) rearrange(ctx context.Context, t *catalog.Table, id string, total *rpc.Compacted) error {
	t, err := x.catalog.Outline(ctx, t.Name)
	if err != nil {
		return err
	}
	return x.withRewrite(ctx, t, func(c *txn) error {
		// No merge commits from here on, so this version keeps its extents.
		now, err := x.catalog.Outline(ctx, t.Name)
		if err != nil {
			return err
		}
		projections := now.WithProjections()
		at := slices.IndexFunc(projections, func(projection *catalog.Table) bool { return projection.ProjectionID() == id })
		if at < 0 || !projections[at].NeedsSorting() {
			return nil
		}
		projection, err := x.whole(ctx, projections[at])
		if err != nil {
			return err
		}
		extents, err := c.derive(ctx, projection, projection, false)
		if err != nil {
			return err
		}
		edit := catalog.VersionEdit{Kind: catalog.Rewrite}
		edit.Replace(projection, extents)
		c.nodesToSweep, err = replica.NodesOf(projection.Extents), c.Commit(ctx, edit)
		if errors.Is(err, catalog.ErrConflict) {
			return replica.ErrStale
		} else if err == nil {
			total.Removed, total.Added = total.Removed+int64(len(projection.Extents)), total.Added+int64(len(extents))
		}
		return err
	})
}

// merge outlasts the restart of a node, whose extents other replicas merge once it is down.
func (e *Engine) merge(ctx context.Context, t *catalog.Table, total *rpc.Compacted) error {
	states, err := e.Nodes(ctx)
	if err != nil {
		return err
	}
	var firstRetry time.Time
	for {
		down := replica.Down(states)
		failure := e.mergeWithout(ctx, t, down, total)
		if failure == nil && len(down) == 0 {
			return nil
		}
		if states, err = e.Nodes(ctx); err != nil {
			return cmp.Or(failure, err)
		}
		// If a node has come or gone meanwhile, the nodes may have disagreed on who merges its extents.
		hasChanged := !slices.Equal(down, replica.Down(states))
		isRestarting := errors.Is(failure, errkind.Unavailable) || errors.Is(failure, transport.ErrDown) && len(down) == 0
		if firstRetry.IsZero() {
			firstRetry = time.Now()
		}
		if !hasChanged && !isRestarting || time.Since(firstRetry) > restartPatience {
			return failure
		}
		time.Sleep(restartPoll)
	}
}

func (e *Engine) mergeWithout(ctx context.Context, t *catalog.Table, down []string, total *rpc.Compacted) error {
	t, err := e.catalog.OutlineIn(ctx, t.Folder)
	if t == nil {
		return err
	}
	keepers, err := e.keepersOf(ctx, t, down)
	if err != nil {
		return err
	}
	var mu sync.Mutex
	var group errgroup.Group // the other nodes finish their merges, which need not be made again
	for node := range keepers {
		group.Go(func() error {
			done, err := rpc.Call[rpc.Compacted](ctx, e.Conn(), node, rpc.OpCompact, &rpc.Table{Folder: t.Folder})
			if err == nil {
				mu.Lock()
				defer mu.Unlock()
				total.Removed, total.Added = total.Removed+done.Removed, total.Added+done.Added
			}
			return err
		})
	}
	return group.Wait()
}

// keepersOf returns the nodes that merge some extent of t.
func (e *Engine) keepersOf(ctx context.Context, t *catalog.Table, down []string) (map[string]bool, error) {
	keepers := map[string]bool{}
	for _, projection := range t.WithProjections() {
		err := e.catalog.Walk(ctx, projection, func(extents []catalog.Extent) error {
			for _, extent := range extents {
				keepers[replica.Keeper(extent, down)] = true
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return keepers, nil
}
