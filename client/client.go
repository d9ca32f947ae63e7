// Package client is scand for Go programs. A [Client] is a frontend in the caller's
// process: it plans SQL, has the nodes scan, and merges their results. It needs no
// frontend serve.
//
// Importing the package also registers the [database/sql] driver "scand", whose data
// source name is a NATS URL, or file:DIR for an embedded node.
//
// # Values
//
// A result has these Go types, which [database/sql.Rows.Scan] converts as usual:
//
//	BOOLEAN                       bool
//	integers within BIGINT        int64
//	UBIGINT                       uint64
//	FLOAT, DOUBLE                 float64
//	DATE, TIMESTAMP, TIMESTAMPTZ  time.Time, in UTC
//	BLOB                          []byte
//	LIST                          []any
//	STRUCT, MAP                   map[string]any, with the text of each key of a MAP
//	all others                    string, so that a DECIMAL keeps every digit
//	NULL                          nil
//
// A parameter or an appended value is nil, a bool, an integer, a float, a string, a []byte of
// UTF-8, a [Blob], a [time.Time], which is an instant to the microsecond, a [time.Duration] for
// an INTERVAL, a [encoding/json.Number] or a [*math/big.Int] for an exact number of any width, a
// [net/netip.Addr] or [net/netip.Prefix], a [database/sql/driver.Valuer], a pointer to one of
// these, or a slice of one for a LIST. [Client.Append] also takes a map for a STRUCT or a MAP, any
// []byte for a BLOB, and for JSON either its text or a map or slice to marshal.
package client

import (
	"cmp"
	"context"
	"database/sql"
	"log/slog"
	"runtime"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/session"
)

const (
	defaultMemory = 1 << 30
	minMemory     = 16 << 20
	maxThreads    = 1024
)

// Options adjust a client. A nil pointer, like a zero field, gives the defaults.
type Options struct {
	// Threads is how many threads a load or an embedded node computes on; by default all.
	Threads int
	// Memory is how many bytes all statements and an embedded node may hold together, before
	// they spill to the temporary folder: by default 1 GiB, and at least 16 MiB.
	Memory int64
	// Log takes warnings, such as that of a lost connection. By default they are dropped.
	Log *slog.Logger
	// TimeZone, such as "America/New_York", is the zone with which each connection starts. By
	// default it is UTC. SET TimeZone changes it for one connection, so send that to a [sql.Conn].
	TimeZone string
	// NATS has the options with which [Connect] logs in, such as [nats.UserCredentials].
	// The client sets the connection's name, its handlers and its reconnection itself.
	NATS []nats.Option
}

// Client runs statements. It is safe for concurrent use, and one is enough for a program.
type Client struct {
	engine   *engine.Engine
	sessions *session.Server
	zone     string
	db       *sql.DB

	mu      sync.Mutex // orders the start of work and the end of life
	life    context.Context
	end     context.CancelCauseFunc
	running sync.WaitGroup
	closing sync.Once
}

// Connect joins the nodes on the NATS server at url, which may list several with commas.
// A connection that is lost later is made again, for as long as it takes.
func Connect(ctx context.Context, url string, o *Options) (*Client, error) {
	o = cmp.Or(o, &Options{})
	if url == "" {
		return nil, errorOf(ctx, errcode.New(errcode.BadRequest, "the URL of the NATS server is empty"))
	}
	return open(ctx, o, func(limits engine.Options) (*engine.Engine, error) {
		return engine.Connect(ctx, natsconn.Remote{URL: url, Options: o.NATS}, limits)
	})
}

// Embed runs a node in this process, on no port, with its data in dir. It creates the
// folder if need be, and holds it alone until [Client.Close].
func Embed(ctx context.Context, dir string, o *Options) (*Client, error) {
	if dir == "" {
		return nil, errorOf(ctx, errcode.New(errcode.BadRequest, "the name of the data folder is empty"))
	}
	return open(ctx, cmp.Or(o, &Options{}), func(limits engine.Options) (*engine.Engine, error) { return engine.Embed(ctx, dir, limits) })
}

func open(ctx context.Context, o *Options, start func(engine.Options) (*engine.Engine, error)) (*Client, error) {
	limits := engine.Options{
		Threads: cmp.Or(o.Threads, runtime.GOMAXPROCS(0)), Memory: cmp.Or(o.Memory, defaultMemory), Log: cmp.Or(o.Log, slog.New(slog.DiscardHandler)),
	}
	if limits.Threads < 1 || limits.Threads > maxThreads || limits.Memory < minMemory {
		return nil, errorOf(ctx, errcode.New(errcode.BadRequest, "Threads must be from 1 to %d, and Memory at least %d bytes", maxThreads, minMemory))
	}
	c := &Client{zone: o.TimeZone}
	var err error
	if o.TimeZone != "" {
		if _, err = timezone.Find(o.TimeZone); err != nil {
			return nil, errorOf(ctx, errcode.New(errcode.BadRequest, "TimeZone: %v", err))
		}
	}
	if c.engine, err = start(limits); err != nil {
		return nil, errorOf(ctx, err)
	}
	c.sessions = session.NewServer(c.engine, session.ServerOptions{})
	c.life, c.end = context.WithCancelCause(context.Background())
	c.db = sql.OpenDB(&connector{client: c})
	return c, nil
}

// Query runs one statement, with args for its ? or $1 parameters. Rows come as they are
// iterated, so a result may have any size. The statement stops when the rows are closed
// or ctx ends. The result is whole only if their Err is nil at the end.
func (c *Client) Query(ctx context.Context, statement string, args ...any) (*sql.Rows, error) {
	return c.db.QueryContext(ctx, statement, args...)
}

// Exec runs one statement to its end, and returns how many rows it inserted, changed or deleted.
func (c *Client) Exec(ctx context.Context, statement string, args ...any) (rows int64, _ error) {
	result, err := c.db.ExecContext(ctx, statement, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// DB returns the client as a database/sql handle, which also has transactions. To close either is to close both.
func (c *Client) DB() *sql.DB { return c.db }

// Close stops the statements that are running, and disconnects or stops the embedded node.
func (c *Client) Close() error { return c.db.Close() }

func (c *Client) shut() {
	c.closing.Do(func() {
		c.mu.Lock()
		c.end(errcode.New(errcode.Unavailable, "the client is closed"))
		c.mu.Unlock()
		c.running.Wait()
		c.engine.Close()
	})
}

// do runs work, which closing the client cancels and waits for.
func (c *Client) do(ctx context.Context, work func(context.Context) error) error {
	c.mu.Lock()
	if err := context.Cause(c.life); err != nil {
		c.mu.Unlock()
		return errorOf(ctx, err)
	}
	c.running.Add(1)
	c.mu.Unlock()
	defer c.running.Done()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(c.life, func() { cancel(context.Cause(c.life)) })()
	return errorOf(ctx, work(ctx))
}
