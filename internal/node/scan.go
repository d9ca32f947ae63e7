package node

import (
	"context"

	"github.com/scand-db/scand/internal/wire"
	"github.com/scand-db/scand/pushdown"
	"github.com/scand-db/scand/transport"
)

func (n *Node) serveScan(ctx context.Context, s *transport.Stream) error {
	request, err := wire.Expect[wire.Scan](s)
	if err != nil {
		return err
	}
	return n.withPin(s, &request.Extents, wire.Pinned{}, func(extents []pushdown.Extent) error {
		share, err := n.budget.acquire(ctx, demand{joins: joinMemory(request.Builds)})
		if err != nil {
			return err
		}
		defer share.release()
		return job{
			request: request, extents: extents, disks: n.Store.Disks(), share: share,
			receive: func() (*wire.Result, error) { return wire.Expect[wire.Result](s) },
			send:    func(r *wire.Result) error { return transport.Send(s, r) },
		}.run(ctx)
	})
}

// servePin holds extents for a query of several scans, until its frontend lets go.
func (n *Node) servePin(ctx context.Context, s *transport.Stream) error {
	request, err := wire.Expect[wire.Extents](s)
	if err != nil {
		return err
	}
	return n.withPin(s, request, wire.Pinned{JoinMemory: n.budget.forJoins}, func([]pushdown.Extent) error {
		<-ctx.Done()
		return ctx.Err()
	})
}

// withPin replies whether the node has some extents, and if so holds them during work.
func (n *Node) withPin(s *transport.Stream, e *wire.Extents, reply wire.Pinned, work func([]pushdown.Extent) error) error {
	pin, missing := n.Store.Pin(e.Folder, e.IDs)
	if pin != nil {
		defer pin.Release()
	}
	reply.Missing = missing
	if err := transport.Send(s, &reply); err != nil || pin == nil {
		return err
	}
	return work(pin.Extents)
}
