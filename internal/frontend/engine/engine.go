package engine

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/node/daemon"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/sys/slab"
)

// Options are the limits of a frontend, and of the node that it may embed.
type Options struct {
	Threads int
	Memory  int64
	Log     *slog.Logger
	// SpillDir takes what a query cannot hold in Memory. If it is empty, the system's
	// folder for temporary files does.
	SpillDir string
	// Quota bounds the temporary files. Nil is the default.
	Quota *spill.Quota
	// Exchange, if it is empty, is that of the environment variable SCAND_EXCHANGE.
	Exchange Exchange
	// Files says which files statements may read and write. The zero value allows none.
	Files source.Access
	// SetRows, unless zero, makes loads cut tiny block sets. It is for tests.
	SetRows int
}

// Engine is a connection to a cluster or to an embedded node. It is safe for
// concurrent use.
type Engine struct {
	Options
	cluster replica.Cluster
	catalog *catalog.Catalog
	close   func()
	// An embedded node has the same pool, scheduler and quota.
	pool      *memory.Pool
	scheduler *sched.Scheduler
	quota     *spill.Quota

	embedded *daemon.Daemon
	*process
	workspace *workspace        // nil unless this is a session's view
	principal *access.Principal // nil unless that session is a user's
}

// process is what all views of an engine share.
type process struct {
	recovered   sync.Once
	takingBack  sync.Mutex // held while a scan that a node has handed back runs
	holds       replica.Holds
	inserts     *replica.Inserts
	maintaining sync.Mutex // held while an embedded node compacts after a write
	users       *access.Store
	hasQueried  atomic.Bool
}

func newProcess(c replica.Cluster) *process {
	return &process{holds: replica.Holds{Cluster: c}, inserts: replica.NewInserts(c), users: access.NewStore(c)}
}

// prepareMessages is for the time in which a process waits for its disks or its server.
var prepareMessages = sync.OnceFunc(msgpack.Prepare[struct {
	Commit      catalog.CommitRecord
	Describe    rpc.Describe
	Description rpc.Description
	Scan        rpc.Scan
	Result      rpc.Result
	Pin         rpc.Pin
}])

// Embed runs a node and its NATS server in this process, on the data in dir.
func Embed(ctx context.Context, dir string, o Options) (*Engine, error) {
	go prepareMessages()
	d, err := daemon.Start(ctx, daemon.Config{
		Disks: []string{dir}, Threads: o.Threads, Memory: o.Memory, Quota: o.Quota, TrashTime: daemon.DefaultTrashTime, Log: o.Log,
	})
	if err != nil {
		return nil, err
	}
	o.SpillDir = cmp.Or(o.SpillDir, spill.TempDir())
	cluster := replica.Cluster{Conn: d.Conn, Catalog: d.Catalog, Log: o.Log, Embedded: []string{d.Node.Store.Name()}, Statuses: &replica.Statuses{}}
	return &Engine{
		Options: o, cluster: cluster, catalog: d.Catalog, embedded: d, close: d.Close, process: newProcess(cluster),
		pool: d.Node.Pool, scheduler: d.Node.Scheduler, quota: d.Node.Quota,
	}, nil
}

// Connect joins the cluster on a NATS server.
func Connect(ctx context.Context, server natsconn.Remote, o Options) (*Engine, error) {
	o.SpillDir = cmp.Or(o.SpillDir, spill.TempDir())
	go prepareMessages()
	conn, err := server.Dial("scand frontend", o.Log)
	if err != nil {
		return nil, err
	}
	cluster, err := replica.OpenFrontend(ctx, conn, o.Log)
	if err != nil {
		conn.Close()
		return nil, err
	}
	if o.Quota == nil {
		o.Quota = spill.NewQuota(0)
		o.Quota.Log = o.Log
	}
	pool := memory.NewPool(o.Memory)
	slab.CountIn(pool)
	return &Engine{
		Options: o, cluster: cluster, catalog: cluster.Catalog, close: func() { natsconn.Hangup(conn) },
		pool: pool, scheduler: sched.New(o.Threads), quota: o.Quota, process: newProcess(cluster),
	}, nil
}

// Conn returns the engine's connection to NATS.
func (e *Engine) Conn() *nats.Conn { return e.cluster.Conn }

// Cluster returns the way to the nodes and the catalog.
func (e *Engine) Cluster() replica.Cluster { return e.cluster }

// Access returns the users and their rights.
func (e *Engine) Access() *access.Store { return e.users }

// Pool returns the memory of the process.
func (e *Engine) Pool() *memory.Pool { return e.pool }

// Nodes asks every node for its status.
func (e *Engine) Nodes(ctx context.Context) ([]replica.NodeState, error) { return e.cluster.Nodes(ctx) }

// Close disconnects, and stops an embedded node.
func (e *Engine) Close() { e.close() }

// Table returns the current version of a table, with all its extents.
func (e *Engine) Table(ctx context.Context, name string) (*catalog.Table, error) {
	return e.catalog.Table(ctx, name)
}

// Outline is Table without the extents, which costs the same whatever their number.
func (e *Engine) Outline(ctx context.Context, name string) (*catalog.Table, error) {
	return e.catalog.Outline(ctx, name)
}

// Outlines returns that of every table.
func (e *Engine) Outlines(ctx context.Context) ([]*catalog.Table, error) {
	return e.catalog.Outlines(ctx)
}

// Tables returns every table, with all its extents.
func (e *Engine) Tables(ctx context.Context) ([]*catalog.Table, error) { return e.catalog.Tables(ctx) }

// withMaintenance does around a write the tasks that a daemon does in the background and
// an embedded node does not. They never fail the write.
func (e *Engine) withMaintenance(ctx context.Context, write func() error) error {
	if e.embedded != nil {
		e.recovered.Do(func() { e.warn(ctx, "sweeping failed", e.embedded.Node.Recover(ctx)) })
	}
	err := write()
	if e.workspace.TransactionStatus() != Idle {
		return err
	}
	if e.workspace != nil {
		e.workspace.tidy(ctx)
	}
	if err == nil {
		e.maintain(ctx)
	}
	return err
}

// maintain keeps concurrent writers from queueing up for the same work.
func (e *Engine) maintain(ctx context.Context) {
	if e.embedded != nil && e.maintaining.TryLock() {
		defer e.maintaining.Unlock()
		e.warn(ctx, "compacting failed", e.embedded.Node.Maintain(ctx))
	}
}

func (e *Engine) warn(ctx context.Context, message string, err error) {
	if err != nil && ctx.Err() == nil {
		e.Log.Warn(message, "error", err)
	}
}
