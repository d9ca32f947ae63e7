package replica

import (
	"context"
	"io"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// PutFile is Put for an extent that has had an ID before, whose identity it keeps. Each
// node is sent content anew, at the same time as the others, so no copy of it is held in memory.
func (p *Placement) PutFile(ctx context.Context, txn *catalog.Txn, e *catalog.Extent, content io.WriterTo) error {
	request := rpc.Put{Folder: txn.Folder, Txn: txn.ID, ID: catalog.MovedExtentID(txn.ID, e.ID), Size: e.Bytes}
	e.ID, e.Nodes = request.ID, nil
	return p.fill(e, func(node string) error {
		_, err := p.cluster.put(context.WithoutCancel(ctx), node, &request, content)
		return err
	})
}
