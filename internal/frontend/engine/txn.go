package engine

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
)

// txn is a statement's writing of new extents.
type txn struct {
	*execution
	*catalog.Txn
	placements []*replica.Placement
	// nodesToSweep is the nodes that may have garbage even if the transaction commits.
	nodesToSweep []string
}

// withTxn runs write within a transaction, and then has the nodes remove what it left over.
func (x *execution) withTxn(ctx context.Context, t *catalog.Table, begin func(context.Context, *catalog.Table) (*catalog.Txn, error), write func(*txn) error) error {
	begun, err := begin(ctx, t)
	if err != nil {
		return err
	}
	c := &txn{execution: x, Txn: begun}
	err = write(c)
	c.End()
	for _, p := range c.placements {
		if err != nil || len(c.nodesToSweep) > 0 {
			c.nodesToSweep = append(c.nodesToSweep, p.Used()...)
		}
	}
	x.sweep(ctx, c.Folder, c.nodesToSweep)
	return err
}

// sweep ends the statement's reading, and has nodes give a folder's unused space back.
func (x *execution) sweep(ctx context.Context, folder string, nodes []string) {
	nodes = x.picker.Live(nodes)
	x.picker.Release()
	x.cluster.Sweep(ctx, folder, nodes)
}
