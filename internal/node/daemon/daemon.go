// Package daemon puts a node together from its disks, a NATS server and the catalog,
// for scand and for a frontend that embeds one. It knows nothing of flags.
package daemon

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/singleflight"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/cluster/natshost"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/node/server"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/ioengine"
)

// DefaultTrashTime is how long a removed extent is kept, unless a node is told otherwise.
const DefaultTrashTime = 6 * time.Hour

// Config describes a node. With neither Server nor Listen it is embedded: its NATS
// server can be reached only from this process.
type Config struct {
	Name       string
	Zone       string
	Disks      []string
	Server     natsconn.Remote
	Listen     string
	NATSConfig string // the users, roles and TLS of the server on Listen
	Threads    int
	Memory     int64
	Quota      *spill.Quota // nil is the default
	ReadRate   int64        // of each disk, in bytes a second; 0 for no cap
	TrashTime  time.Duration
	HandBack   server.HandBack
	Log        *slog.Logger
}

// Daemon is a running node, with what it runs on.
type Daemon struct {
	Node    *server.Node
	Conn    *nats.Conn
	Catalog *catalog.Catalog
	URL     string // where frontends find it

	host    *natshost.Host // nil if the NATS server is in another process
	probing singleflight.Group
	closers []func()
}

// Start brings a node up.
func Start(ctx context.Context, c Config) (*Daemon, error) {
	d := &Daemon{}
	if err := d.start(ctx, c); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Daemon) start(ctx context.Context, c Config) error {
	disks, err := store.Open(store.Config{
		Name: c.Name, Dirs: c.Disks, TrashTime: c.TrashTime, Memory: c.Memory, Disk: ioengine.Options{ReadRate: c.ReadRate, Log: c.Log},
	})
	if err != nil {
		return err
	}
	d.closers = append(d.closers, disks.Close)
	if d.Conn, err = d.connect(c, disks); err != nil {
		return err
	}
	d.closers = append(d.closers, func() { natsconn.Hangup(d.Conn) })
	embedded := !c.Server.Given() && c.Listen == ""
	var cluster replica.Cluster
	if embedded {
		cluster, err = replica.OpenAlone(ctx, d.Conn, c.Log, disks.Name())
	} else {
		cluster, err = replica.Open(ctx, d.Conn, c.Log, disks.Name())
	}
	if err != nil {
		return err
	}
	d.Catalog = cluster.Catalog
	d.Node, err = server.Start(ctx, server.Config{
		Store: disks, Conn: d.Conn, Catalog: d.Catalog, Threads: c.Threads, Memory: c.Memory, Quota: c.Quota, Log: c.Log,
		Zone: c.Zone, HandBack: c.HandBack, Embedded: embedded,
	})
	if err != nil {
		return err
	}
	d.closers = append(d.closers, d.Node.Close)
	if err := disks.SetHosted(d.host != nil); err != nil {
		c.Log.Warn("noting where the catalog is failed", "error", err)
	}
	return nil
}

func (d *Daemon) connect(c Config, disks *store.Store) (*nats.Conn, error) {
	if c.Server.Given() {
		if dir, found := hostedCatalog(disks); found {
			c.Log.Warn("a disk holds a catalog that is not in use; to keep its tables, stop the node and run it once with --move-catalog", "catalog", dir)
		}
		d.URL = c.Server.String()
		return c.Server.Dial("scand "+disks.Name(), c.Log)
	}
	dir, err := disks.CatalogDir()
	if err != nil {
		return nil, err
	}
	// Only with commit records is it noticed what a check cuts off.
	if digests, _ := disks.CommitDigests(); len(digests) > 0 {
		if err := natshost.DropIndex(dir, catalog.StreamName); err != nil {
			return nil, err
		}
	}
	host, err := natshost.Listen{Address: c.Listen, Config: c.NATSConfig}.Start(dir, c.Log)
	if err != nil {
		return nil, err
	}
	d.closers, d.URL, d.host = append(d.closers, host.Close), host.URL(), host
	return host.Connect()
}

// Close stops the node, and then what it runs on.
func (d *Daemon) Close() {
	for _, closer := range slices.Backward(d.closers) {
		closer()
	}
}
