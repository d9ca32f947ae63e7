package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/transport"
)

// maxExtent is far above any extent that a writer builds.
const maxExtent = 4 << 30

func (n *Node) servePut(ctx context.Context, s *transport.Stream) error {
	request, err := rpc.Expect[rpc.Put](s)
	if err != nil {
		return err
	}
	release, err := n.reserveTransfer(ctx)
	if err != nil {
		return err
	}
	defer release()
	extent, err := n.put(ctx, request, pieces{stream: s})
	if err != nil {
		return err
	}
	return transport.Send(s, &extent)
}

// serveRelay holds one piece at a time, so the slowest node of a chain sets the pace of its writer.
func (n *Node) serveRelay(ctx context.Context, s *transport.Stream) error {
	request, err := rpc.Expect[rpc.Relay](s)
	if err != nil {
		return err
	}
	if request.Put.ID == "" || len(request.Next) == 0 || len(request.Next) >= types.MaxReplicas {
		return fmt.Errorf("a relay needs the extent's ID, and 1 to %d more nodes", types.MaxReplicas-1)
	}
	release, err := n.reserveTransfer(ctx)
	if err != nil {
		return err
	}
	defer release()
	next := n.cluster.OpenChain(ctx, request.Next, &request.Put)
	defer next.Close()
	extent, err := n.put(ctx, &request.Put, pieces{stream: s, next: next})
	if err != nil {
		return err
	}
	_, others, failure := next.Finish()
	reply := rpc.Relayed{Extent: extent, Others: int64(others), IsDown: errors.Is(failure, transport.ErrDown)}
	if failure != nil {
		reply.Failure = failure.Error()
	}
	return transport.Send(s, &reply)
}

func (n *Node) put(ctx context.Context, request *rpc.Put, content pieces) (catalog.Extent, error) {
	to := store.Target{Folder: request.Folder, ID: cmp.Or(request.ID, catalog.NewExtentID(request.Txn)), Size: request.Size}
	extent, err := n.Store.PutAt(ctx, to, content)
	if err == nil {
		n.stored(request.Folder, extent)
	}
	return extent, err
}

// pieces is the bytes of an extent as they arrive.
type pieces struct {
	stream *transport.Stream
	next   *replica.Chain // gets them too, unless it is nil
}

func (p pieces) WriteTo(w io.Writer) (written int64, _ error) {
	for written <= maxExtent {
		piece, err := rpc.Expect[rpc.Piece](p.stream)
		if err != nil {
			return written, err
		}
		if p.next != nil {
			p.next.Send(piece)
		}
		n, err := w.Write(piece.Data)
		written += int64(n)
		if err != nil || piece.Last {
			return written, err
		}
	}
	return written, fmt.Errorf("an extent is over the limit of %d bytes", int64(maxExtent))
}
