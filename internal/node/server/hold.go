package server

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/transport"
)

// serveHold removes no file until its frontend lets go, so that a transaction can read its snapshot.
func (n *Node) serveHold(ctx context.Context, s *transport.Stream) error {
	if _, err := rpc.Expect[rpc.Empty](s); err != nil {
		return err
	}
	release := n.Store.Hold()
	defer release()
	if err := transport.Send(s, &rpc.Empty{}); err != nil {
		return err
	}
	select {
	case <-n.stopped: // a drain does not wait for idle clients
		return errDraining
	case <-ctx.Done():
		return ctx.Err()
	}
}
