package replica

import (
	"cmp"
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
)

// The extents of many small partitions would each wait for a sync of their own, so some
// are stored at once. Together they take little of a writer's least memory.
const (
	smallPuts   = 8
	smallExtent = 256 << 10
)

// Write stores the rows that produce gives as extents of a transaction. It completes the
// configuration with what the table and the nodes decide, except for the Partitioning.
func (p *Placement) Write(ctx context.Context, txn *catalog.Txn, c extentwriter.Config, produce func(*extentwriter.Writer) error) (extents []catalog.Extent, _ error) {
	var partition *types.Value
	var stored []*catalog.Extent
	small, putting := errgroup.WithContext(ctx)
	small.SetLimit(smallPuts)
	c.Columns, c.Layout = p.table.Columns, p.table.Layout
	c.Spread = p.Spread()
	c.Table.Rows, c.Table.Bytes = p.table.Outline().Totals()
	c.StartPartition = func(key types.Value) { partition = &key }
	c.Store = func(b *layout.Builder, staged bool) error {
		if err := b.CheckNotNull(); err != nil {
			return err
		}
		e := &catalog.Extent{
			Rows: b.Rows(), Bytes: b.Size(), Staged: staged, Projection: p.table.ProjectionID(),
			Contents: catalog.Contents{Partition: partition, Bounds: p.table.Measure(b.ValueRange)},
		}
		stored = append(stored, e)
		if partition == nil || b.Size() > smallExtent {
			return p.Put(ctx, txn, e, b)
		}
		small.Go(func() error { return safely.Run(func() error { return p.Put(ctx, txn, e, b) }) })
		return context.Cause(putting)
	}
	w := extentwriter.Start(ctx, c)
	err := w.Finish(produce(w))
	err = cmp.Or(err, small.Wait())
	for _, e := range stored {
		extents = append(extents, *e)
	}
	return extents, err
}
