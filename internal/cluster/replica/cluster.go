package replica

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/transport"
)

// Cluster is the way to the nodes and to the catalog.
type Cluster struct {
	Conn    *nats.Conn
	Catalog *catalog.Catalog
	Log     *slog.Logger
	// Embedded names the nodes in this process that do no background work, if those are all.
	Embedded []string
	Statuses *Statuses // may be nil

	mirror *mirror // nil unless the cluster comes from Open
}

// NodeState is a node that has joined, with its status or the reason why it has none.
type NodeState struct {
	catalog.Member
	Status *rpc.Status
	Err    error
}

// Takes reports whether new extents may go to the node.
func (s NodeState) Takes() bool { return s.Err == nil && !s.Draining }

// Nodes asks every node for its status.
func (c Cluster) Nodes(ctx context.Context) ([]NodeState, error) {
	return c.pollStatus(ctx, -1, &rpc.StatusRequest{Problem: true})
}

// statusGrace is how long a write waits for more nodes once it has enough.
const statusGrace = 2 * time.Second

// pollStatus gives up on late nodes once so many can take extents.
func (c Cluster) pollStatus(ctx context.Context, enough int, request *rpc.StatusRequest) ([]NodeState, error) {
	members, err := c.Catalog.Nodes(ctx)
	if err != nil {
		return nil, err
	}
	return c.poll(ctx, members, enough, request), context.Cause(ctx)
}

// Poll asks some nodes for their status.
func (c Cluster) Poll(ctx context.Context, members []catalog.Member, request *rpc.StatusRequest) []NodeState {
	return c.poll(ctx, members, -1, request)
}

func (c Cluster) poll(ctx context.Context, members []catalog.Member, enough int, request *rpc.StatusRequest) []NodeState {
	patient, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	states, answered := make([]NodeState, len(members)), make(chan int)
	for i, m := range members {
		go func() {
			status, err := rpc.Call[rpc.Status](patient, c.Conn, m.Name, rpc.OpStatus, request)
			states[i] = NodeState{Member: m, Status: status, Err: err}
			answered <- i
		}()
	}
	for range members {
		if !states[<-answered].Takes() {
			continue
		}
		enough--
		if enough == 0 {
			defer time.AfterFunc(statusGrace, func() { giveUp(fmt.Errorf("a node has not answered within %v", statusGrace)) }).Stop()
		}
	}
	return states
}

// Down returns the nodes that are gone or silent.
func Down(states []NodeState) (nodes []string) {
	for _, s := range states {
		if errors.Is(s.Err, transport.ErrDown) {
			nodes = append(nodes, s.Name)
		}
	}
	return nodes
}

// Keeper returns the node that merges an extent and expires its rows: the first of its nodes that
// is not down, if any. Nodes that disagree on that only waste work, since one of their commits fails.
func Keeper(e catalog.Extent, down []string) string {
	return e.Nodes[max(0, slices.IndexFunc(e.Nodes, func(node string) bool { return !slices.Contains(down, node) }))]
}

// Sweep has nodes give a folder's unused space back now. One that is down does so later.
func (c Cluster) Sweep(ctx context.Context, folder string, nodes []string) {
	ctx = context.WithoutCancel(ctx)
	var sweeping sync.WaitGroup
	for _, node := range slices.Compact(slices.Sorted(slices.Values(nodes))) {
		sweeping.Go(func() {
			_, err := rpc.Call[rpc.Empty](ctx, c.Conn, node, rpc.OpSweep, &rpc.Sweep{Folder: folder})
			if err != nil && !errors.Is(err, transport.ErrDown) {
				c.Log.Warn("sweeping failed", "error", err)
			}
		})
	}
	sweeping.Wait()
}

// EmptyTrash has every node that is up sweep a folder and empty its trash, or all the
// trash if folder is empty.
func (c Cluster) EmptyTrash(ctx context.Context, folder string) error {
	members, err := c.Catalog.Nodes(ctx)
	if err != nil {
		return err
	}
	var emptying errgroup.Group
	for _, m := range members {
		emptying.Go(func() error {
			_, err := rpc.Call[rpc.Empty](ctx, c.Conn, m.Name, rpc.OpSweep, &rpc.Sweep{Folder: folder, EmptyTrash: true})
			if errors.Is(err, transport.ErrDown) || errors.Is(err, errkind.Unavailable) {
				return nil
			}
			return err
		})
	}
	return emptying.Wait()
}

// NodesOf returns the nodes that have any of some extents, in order.
func NodesOf(extents []catalog.Extent) (nodes []string) {
	for _, h := range ByNode(extents) {
		nodes = append(nodes, h.Node)
	}
	return nodes
}

// ErrStale means that a table changed between its lookup and the nodes' pinning of
// its extents. Nothing has been done yet, so the work can start again.
var ErrStale = catalog.ErrStale

// RetryIfStale makes an attempt again as long as it fails with ErrStale.
func RetryIfStale(attempt func() error) (err error) {
	const maxAttempts = 100
	for range maxAttempts {
		if err = attempt(); !errors.Is(err, ErrStale) {
			break
		}
	}
	return err
}

// CheckPinned tells an extent that has been replaced from one that has been lost.
func (c Cluster) CheckPinned(ctx context.Context, t *catalog.Table, node string, p rpc.Pinned) error {
	if p.FirstMissing == "" {
		return nil
	}
	isListed, err := c.Catalog.StillHas(ctx, t, p.FirstMissing)
	if err != nil {
		return err
	}
	if !isListed {
		return ErrStale
	}
	return lost(t, node, p.FirstMissing)
}

func lost(t *catalog.Table, node, id string) error {
	return errkind.InExtent(id, fmt.Errorf("node %s has extent %s of table %q on none of its disks; was it started with all of them?", node, id, t.Name))
}
