package server

import (
	"context"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/pushdown"
	"github.com/scand-db/scand/transport"
)

const (
	probeEvery = 5 * time.Second
	// probePatience has a hung disk taken out before the watchdog's minute is over.
	probePatience = 30 * time.Second
)

func (n *Node) watchDisks(ctx context.Context) { n.Store.WatchDisks(ctx, probeEvery, probePatience) }

// onDisks has a handler fail when a disk is taken out, so that its caller turns to a replica
// although the handler may hang on.
func (n *Node) onDisks(handle transport.Handler) transport.Handler {
	if n.Embedded || n.Store.Disks() == 1 {
		return handle
	}
	return func(ctx context.Context, s *transport.Stream) error {
		return store.Abandon(n.Store.UntilDiskFails(), func() error { return handle(ctx, s) })
	}
}

// rewriteOnDisks is to rewrite what onDisks is to a handler, since all compactions wait for one that hangs.
func (n *Node) rewriteOnDisks(ctx context.Context, r rewrite, from []pushdown.Extent) ([]catalog.Extent, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var made []catalog.Extent
	err := store.Abandon(n.Store.UntilDiskFails(), func() (err error) {
		made, _, err = n.rewrite(ctx, r, from)
		return err
	})
	if err != nil {
		return nil, err
	}
	return made, nil
}
