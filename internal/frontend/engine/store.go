package engine

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/write/arrange"
	"github.com/scand-db/scand/internal/write/extentwriter"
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
func (c *txn) write(ctx context.Context, projection *catalog.Table, mayStage bool, produce producer) ([]catalog.Extent, error) {
	targets, err := c.place(ctx, projection)
	if err != nil {
		return nil, err
	}
	return targets.Write(ctx, c.Txn, extentwriter.Config{
		Threads: c.Threads, FromQuery: produce.isQuery, MayStage: mayStage, SetRows: c.SetRows,
		Space: c.space(), Partitioning: c.partitioningOf(ctx, projection),
	}, produce.run)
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
