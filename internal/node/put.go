package node

import (
	"context"
	"fmt"
	"io"

	"github.com/scand-db/scand/internal/wire"
	"github.com/scand-db/scand/transport"
)

// maxExtent is far above any extent that a writer builds.
const maxExtent = 4 << 30

func (n *Node) servePut(ctx context.Context, s *transport.Stream) error {
	request, err := wire.Expect[wire.Put](s)
	if err != nil {
		return err
	}
	extent, err := n.Store.Put(ctx, request.Folder, request.Change, request.Size, pieces{s})
	if err != nil {
		return err
	}
	n.dirty.mark(request.Folder)
	return transport.Send(s, &extent)
}

// pieces is the bytes of an extent as they arrive.
type pieces struct{ stream *transport.Stream }

func (p pieces) WriteTo(w io.Writer) (written int64, _ error) {
	for written <= maxExtent {
		piece, err := wire.Expect[wire.Piece](p.stream)
		if err != nil {
			return written, err
		}
		n, err := w.Write(piece.Data)
		if written += int64(n); err != nil || piece.Last {
			return written, err
		}
	}
	return written, fmt.Errorf("an extent is over the limit of %d bytes", int64(maxExtent))
}
