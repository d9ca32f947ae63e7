package engine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/wire"
	"github.com/scand-db/scand/transport"
)

// NodeState is a node that has joined, with its status or the reason why it has none.
type NodeState struct {
	Name   string
	Status *wire.Status
	Err    error
}

// Nodes asks every node for its status.
func (e *Engine) Nodes(ctx context.Context) ([]NodeState, error) {
	names, err := e.catalog.Nodes(ctx)
	if err != nil {
		return nil, err
	}
	states := make([]NodeState, len(names))
	var asking sync.WaitGroup
	for i, name := range names {
		asking.Go(func() {
			status, err := wire.Call[wire.Status](ctx, e.conn, name, wire.OpStatus, &wire.Empty{})
			states[i] = NodeState{Name: name, Status: status, Err: err}
		})
	}
	asking.Wait()
	return states, context.Cause(ctx)
}

// holding is the extents that one node is asked to work on.
type holding struct {
	node string
	ids  []string
}

// holdings shares extents out among their nodes, keeping their order.
func holdings(extents []catalog.Extent) (list []holding) {
	ids := map[string][]string{}
	for _, e := range extents {
		ids[e.Nodes[0]] = append(ids[e.Nodes[0]], e.ID)
	}
	for _, node := range slices.Sorted(maps.Keys(ids)) {
		list = append(list, holding{node: node, ids: ids[node]})
	}
	return list
}

func nodesOf(extents []catalog.Extent) (nodes []string) {
	for _, h := range holdings(extents) {
		nodes = append(nodes, h.node)
	}
	return nodes
}

// eachNode works on all holdings at once, and stops them at the first failure.
func eachNode(ctx context.Context, list []holding, work func(ctx context.Context, i int, h holding) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for i, h := range list {
		group.Go(func() error { return work(ctx, i, h) })
	}
	return group.Wait()
}

// errStale means that a table changed between its lookup and the nodes' pinning of
// its extents. Nothing has been done yet, so the work can start again.
var errStale = errors.New("the table keeps changing before its extents can be held")

func whileStale(attempt func() error) (err error) {
	const maxAttempts = 100
	for range maxAttempts {
		if err = attempt(); !errors.Is(err, errStale) {
			break
		}
	}
	return err
}

// checkPinned tells an extent that has been replaced from one that has been lost.
func (e *Engine) checkPinned(ctx context.Context, t *catalog.Table, node string, p wire.Pinned) error {
	if p.Missing == "" {
		return nil
	}
	now, err := e.catalog.TableIn(ctx, t.Folder)
	if err != nil {
		return err
	}
	if now == nil || !slices.ContainsFunc(now.Extents, func(e catalog.Extent) bool { return e.ID == p.Missing }) {
		return errStale
	}
	return fmt.Errorf("node %s has extent %s of table %q on none of its disks; was it started with all of them?", node, p.Missing, t.Name)
}

// sweep has nodes give a folder's unused space back now. One that is down does so later.
func (e *Engine) sweep(ctx context.Context, folder string, nodes []string) {
	ctx = context.WithoutCancel(ctx)
	var sweeping sync.WaitGroup
	for _, node := range nodes {
		sweeping.Go(func() {
			_, err := wire.Call[wire.Empty](ctx, e.conn, node, wire.OpSweep, &wire.Table{Folder: folder})
			if !errors.Is(err, transport.ErrDown) {
				e.warn(ctx, "sweeping failed", err)
			}
		})
	}
	sweeping.Wait()
}
