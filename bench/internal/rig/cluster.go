package rig

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/cluster/natshost"
	"github.com/scand-db/scand/internal/node/server"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/ioengine"
)

// Shape is the nodes of a cluster.
type Shape struct {
	Nodes, Disks int   // the disks are those of each node
	ReadRate     int64 // of each disk in bytes a second, or 0 for no cap
}

// StartCluster brings up a NATS server and nodes, each on a connection of its own.
// They do no background work, so a table keeps the extents that it was loaded with.
func StartCluster(ctx context.Context, dir string, r command.Resources, shape Shape) (*Rig, error) {
	host, err := natshost.Start(filepath.Join(dir, "catalog"), "127.0.0.1:0", warnings())
	if err != nil {
		return nil, err
	}
	rig, err := connect(ctx, dir, host.URL(), r, host.Close)
	if err != nil {
		return nil, err
	}
	for i := range shape.Nodes {
		if err := rig.addNode(ctx, fmt.Sprint("node", i), shape); err != nil {
			rig.Close()
			return nil, err
		}
	}
	return rig, nil
}

// Dial opens another connection to the rig's NATS server, which ends with the rig.
func (r *Rig) Dial(name string) (*nats.Conn, error) {
	conn, err := natsconn.Remote{URL: r.Conn().ConnectedUrl()}.Dial(name, warnings())
	if err == nil {
		r.closers = append(r.closers, conn.Close)
	}
	return conn, err
}

func (r *Rig) addNode(ctx context.Context, name string, shape Shape) error {
	disks := store.Config{Name: name, Disk: ioengine.Options{ReadRate: shape.ReadRate}}
	for i := range shape.Disks {
		disks.Dirs = append(disks.Dirs, filepath.Join(r.Dir, name, fmt.Sprint("disk", i)))
	}
	c := server.Config{Threads: r.Threads, Memory: r.Memory, Log: r.Log, Embedded: true, HandBack: server.Never}
	var err error
	if c.Store, err = store.Open(disks); err != nil {
		return err
	}
	r.closers = append(r.closers, c.Store.Close)
	if c.Conn, err = r.Dial(name); err != nil {
		return err
	}
	if c.Catalog, err = catalog.Open(ctx, c.Conn); err != nil {
		return err
	}
	n, err := server.Start(ctx, c)
	if err == nil {
		r.closers = append(r.closers, n.Close)
	}
	return err
}
