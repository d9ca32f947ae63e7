package server

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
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
	to := store.Target{Folder: request.Folder, ID: cmp.Or(request.ID, catalog.NewExtentID(request.Txn)), Size: request.Size}
	extent, err := n.Store.PutAt(ctx, to, pieces{s})
	if err != nil {
		return err
	}
	n.stored(request.Folder, extent)
	return transport.Send(s, &extent)
}

// stored notes an extent that has come from outside.
func (n *Node) stored(folder string, e catalog.Extent) {
	n.dirty.mark(folder)
	n.budget.count(func(c *Counters) { c.ExtentsStored, c.BytesStored = c.ExtentsStored+1, c.BytesStored+e.Bytes })
}

// pieces is the bytes of an extent as they arrive.
type pieces struct{ stream *transport.Stream }

func (p pieces) WriteTo(w io.Writer) (written int64, _ error) {
	for written <= maxExtent {
		piece, err := rpc.Expect[rpc.Piece](p.stream)
		if err != nil {
			return written, err
		}
		n, err := w.Write(piece.Data)
		written += int64(n)
		if err != nil || piece.Last {
			return written, err
		}
	}
	return written, fmt.Errorf("an extent is over the limit of %d bytes", int64(maxExtent))
}
