// Package server is the daemon's work: it runs fragments over its extents, stores new
// ones, and compacts and sweeps them. It never sees SQL.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/internal/query/exchange"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/sys/slab"
	"github.com/scand-db/scand/transport"
)

// Config is what a node runs on.
type Config struct {
	Store   *store.Store
	Conn    *nats.Conn
	Catalog *catalog.Catalog
	Zone    string // may be empty
	Threads int
	Memory  int64        // for the whole process
	Quota   *spill.Quota // for the whole process; nil is the default
	Log     *slog.Logger
	// Embedded says that the node's only frontend is in this process, and that the
	// process is short-lived: the node then does no work of its own accord.
	Embedded bool
	HandBack HandBack
	Gauge    Gauge // nil measures the host
}

// Node is a running node.
type Node struct {
	Config
	// Pool and Scheduler are those of the whole process.
	Pool      *memory.Pool
	Scheduler *sched.Scheduler

	cluster    replica.Cluster
	budget     *budget
	hub        *exchange.Hub
	gauge      Gauge
	gate       gate
	listener   *transport.Listener
	stop       context.CancelFunc
	stopped    <-chan struct{}
	background sync.WaitGroup

	compacting chan struct{} // held by the one compaction that may run
	transfers  chan struct{} // held by each transfer that the pool has no room for
	inserts    insertQueues
	dirty      dirtySet
	expiries   expirySchedule
	tables     tableStates
	sweepSoon  chan struct{}

	started    time.Time
	controller *repair.Controller
	suspects   chan string // IDs of extents on which a read has failed
	scrubbed   time.Time   // up to which the scrub has come
}

// Start joins the cluster and serves until Close.
func Start(ctx context.Context, c Config) (*Node, error) {
	n := &Node{Config: c, compacting: make(chan struct{}, 1), sweepSoon: make(chan struct{}, 1)}
	n.Pool, n.Scheduler = memory.NewPool(c.Memory), sched.New(c.Threads)
	n.Quota = cmp.Or(c.Quota, spill.NewQuota(0))
	n.gauge = cmp.Or[Gauge](c.Gauge, &hostGauge{})
	n.transfers = make(chan struct{}, forcedTransfers)
	slab.CountIn(n.Pool)
	n.Pool.AddCache(c.Store.FooterBytes)
	n.hub = exchange.NewHub(c.Conn)
	n.budget = newBudget(n.Pool, c.Threads, c.Embedded)
	n.cluster = replica.Cluster{Conn: c.Conn, Catalog: c.Catalog, Log: c.Log, Statuses: &replica.Statuses{}}
	n.started = time.Now()
	n.controller = repair.NewController(n.cluster, c.Store.Name())
	n.suspects = make(chan string, maxSuspects)
	if err := n.checkUnique(ctx); err != nil {
		return nil, err
	}
	err := c.Store.Claim()
	if err != nil {
		return nil, err
	}
	life, stop := context.WithCancel(context.WithoutCancel(ctx))
	n.stop, n.stopped = stop, life.Done()
	n.listener, err = transport.Listen(c.Conn, c.Store.Name(), map[string]transport.Handler{
		rpc.OpStatus:   n.gate.guard(rpc.Answer(n.status)),
		rpc.OpScan:     n.onDisks(n.serveScan),
		rpc.OpExchange: n.hub.Serve,
		rpc.OpPin:      n.gate.guard(n.servePin),
		rpc.OpHold:     n.serveHold,
		rpc.OpPut:      n.gate.guard(n.onDisks(n.servePut)),
		rpc.OpRelay:    n.gate.guard(n.onDisks(n.serveRelay)),
		rpc.OpCommit:   n.gate.guard(rpc.Answer(n.Catalog.Serve)),
		rpc.OpInsert:   n.gate.guard(n.serveInsert),
		rpc.OpDescribe: n.onDisks(rpc.Answer(n.describe)),
		rpc.OpDelete:   n.gate.guard(n.onDisks(rpc.Answer(n.delete))),
		rpc.OpCompact:  n.gate.guard(rpc.Answer(n.compactNow)),
		rpc.OpSweep:    rpc.Answer(n.sweepNow),
		rpc.OpWeigh:    n.onDisks(rpc.Answer(n.weigh)),
		rpc.OpGet:      n.onDisks(n.serveGet),
		rpc.OpCopy:     n.gate.guard(n.onDisks(rpc.Answer(n.copy))),
		rpc.OpVerify:   n.gate.guard(n.onDisks(rpc.Answer(n.verify))),

		rpc.OpSaveCommit: rpc.Answer(n.serveSaveCommit),
		rpc.OpReadCommit: rpc.Answer(n.serveReadCommit),
		rpc.OpKeys:       rpc.Answer(n.serveKeys),
	})
	if err != nil {
		return nil, err
	}
	membership, err := c.Catalog.NewMembership(ctx, c.Store.Name())
	if err != nil {
		n.listener.Close()
		return nil, err
	}
	if !c.Embedded {
		n.startBackgroundTasks(life, membership)
	}
	return n, nil
}

func (n *Node) checkUnique(ctx context.Context) error {
	if n.Embedded {
		return nil
	}
	_, err := rpc.Call[rpc.Status](ctx, n.Conn, n.Store.Name(), rpc.OpStatus, &rpc.Empty{})
	switch {
	case errors.Is(err, transport.ErrDown):
		return nil
	case err == nil:
		return fmt.Errorf("a node named %s is already running; give each its own --name", n.Store.Name())
	default:
		return err
	}
}

// Close aborts the work under way and waits for it.
func (n *Node) Close() {
	n.stop()
	n.listener.Close()
	n.background.Wait()
	n.controller.Wait()
}

var errDraining = errkind.Unavailable.Errorf("it is shutting down")

// gate counts the work that a drain lets finish, and refuses more once one has begun.
type gate struct {
	mu     sync.Mutex
	closed bool
	inside sync.WaitGroup
}

func (g *gate) guard(handle transport.Handler) transport.Handler {
	return func(ctx context.Context, s *transport.Stream) error {
		g.mu.Lock()
		if g.closed {
			g.mu.Unlock()
			return errDraining
		}
		g.inside.Add(1)
		g.mu.Unlock()
		defer g.inside.Done()
		return handle(ctx, s)
	}
}

// Drain refuses new work, and waits for the work under way until ctx ends. A query that
// holds extents here has more scans to come, so reads are served until the last such
// query has ended.
func (n *Node) Drain(ctx context.Context) {
	n.stop()
	n.gate.mu.Lock()
	n.gate.closed = true
	n.gate.mu.Unlock()
	empty := make(chan struct{})
	go func() {
		n.gate.inside.Wait()
		close(empty)
	}()
	select {
	case <-empty:
	case <-ctx.Done():
	}
	n.listener.Drain(ctx)
}
