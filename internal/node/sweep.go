package node

import (
	"context"
	"errors"

	"github.com/scand-db/scand/internal/wire"
)

// judge says which of a folder's extents may be removed.
type judge func(ctx context.Context, node, folder string, extents []string) ([]string, error)

// sweepNow takes a request only as a hint. What may go is for the catalog to say.
func (n *Node) sweepNow(ctx context.Context, request *wire.Table) (*wire.Empty, error) {
	return &wire.Empty{}, n.sweep(ctx, request.Folder, n.Catalog.Garbage)
}

func (n *Node) sweep(ctx context.Context, folder string, garbageIn judge) error {
	extents := n.Store.Extents(folder)
	if len(extents) == 0 {
		return nil
	}
	garbage, err := garbageIn(ctx, n.Store.Name(), folder, extents)
	if err != nil {
		return err
	}
	return n.Store.Retire(folder, garbage)
}

func (n *Node) sweepAll(ctx context.Context, garbageIn judge) (err error) {
	for _, folder := range n.Store.Folders() {
		err = errors.Join(err, n.sweep(ctx, folder, garbageIn))
	}
	return errors.Join(err, n.Catalog.SweepPages(ctx))
}

// Recover removes what writers that were killed have left on an embedded node. It
// must be called before this process begins a change.
func (n *Node) Recover(ctx context.Context) error {
	return n.sweepAll(ctx, n.Catalog.GarbageAfterCrash)
}
