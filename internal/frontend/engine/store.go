package engine

import (
	"cmp"
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/internal/write/arrange"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
)

// The extents of many small partitions would each wait for a sync of their own, so some
// are stored at once. Together they take little of a writer's least memory.
const (
	smallPuts   = 8
	smallExtent = 256 << 10
)

// producer gives a writer its rows.
type producer struct {
	run func(*extentwriter.Writer) error
	// isQuery says that it needs memory of the pool as it runs.
	isQuery bool
}

func (c *txn) place(ctx context.Context, projection *catalog.Table) (*replica.Placement, error) {
	p, err := c.cluster.Place(ctx, projection)
	if err == nil {
		c.placements = append(c.placements, p)
	}
	return p, err
}

// write stores the rows that produce gives as extents of a table or of a projection.
func (c *txn) write(ctx context.Context, projection *catalog.Table, mayStage bool, produce producer) (extents []catalog.Extent, _ error) {
	targets, err := c.place(ctx, projection)
	if err != nil {
		return nil, err
	}
	var partition *types.Value
	var stored []*catalog.Extent
	small, putting := errgroup.WithContext(ctx)
	small.SetLimit(smallPuts)
	rows, bytes := projection.Outline().Totals()
	w := extentwriter.Start(ctx, extentwriter.Config{
		Columns: projection.Columns, Threads: c.Threads, FromQuery: produce.isQuery, MayStage: mayStage, SetRows: c.SetRows,
		Spread: targets.Spread(), Table: extentwriter.Size{Rows: rows, Bytes: bytes}, Layout: projection.Layout, Space: c.space(),
		Partitioning: c.partitioningOf(ctx, projection), StartPartition: func(key types.Value) { partition = &key },
		Store: func(b *layout.Builder, staged bool) error {
			if err := b.CheckNotNull(); err != nil {
				return err
			}
			e := &catalog.Extent{
				Rows: b.Rows(), Bytes: b.Size(), Staged: staged, Projection: projection.ProjectionID(),
				Contents: catalog.Contents{Partition: partition, Bounds: projection.Measure(b.ValueRange)},
			}
			stored = append(stored, e)
			if partition == nil || b.Size() > smallExtent {
				return targets.Put(ctx, c.Txn, e, b)
			}
			small.Go(func() error { return safely.Run(func() error { return targets.Put(ctx, c.Txn, e, b) }) })
			return context.Cause(putting)
		},
	})
	err = w.Finish(produce.run(w))
	err = cmp.Or(err, small.Wait())
	for _, e := range stored {
		extents = append(extents, *e)
	}
	return extents, err
}

// partitioningOf returns nil if there are no partitions. A projection only repeats those of
// its table, so none of its own counts as new.
func (c *txn) partitioningOf(ctx context.Context, projection *catalog.Table) *arrange.Partitioning {
	if projection.Partitioning == nil {
		return nil
	}
	p := &arrange.Partitioning{Column: projection.Partitioning.Column.Position, Key: projection.Partitioning.Key}
	if projection.Definition == nil {
		p.IsNew = func(key types.Value) bool {
			has, err := c.catalog.HasPartition(ctx, projection, key)
			return !has && err == nil // a load does not fail for a limit that it cannot check
		}
	}
	return p
}
