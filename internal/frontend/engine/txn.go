package engine

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
)

// producer gives a writer its rows.
type producer struct {
	run func(*extentwriter.Writer) error
	// isQuery says that it needs memory of the pool as it runs.
	isQuery bool
}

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
	w := extentwriter.Start(ctx, extentwriter.Config{
		Columns: projection.Columns, Threads: c.Threads, FromQuery: produce.isQuery, MayStage: mayStage, SetRows: c.SetRows,
		Spread: targets.Spread(), Layout: projection.Layout, Space: c.space(),
		Store: func(b *layout.Builder, staged bool) error {
			if err := b.CheckNotNull(); err != nil {
				return err
			}
			extents = append(extents, catalog.Extent{Rows: b.Rows(), Bytes: b.Size(), Staged: staged, Projection: projection.ProjectionID()})
			return targets.Put(ctx, c.Txn, &extents[len(extents)-1], b)
		},
	})
	err = w.Finish(produce.run(w))
	return extents, err
}

// derive writes extents of a projection from the rows of a table that has its columns.
func (c *txn) derive(ctx context.Context, projection, from *catalog.Table, mayStage bool) ([]catalog.Extent, error) {
	f := fragment.Whole(projection.Columns, nil)
	f.AnyOrder = !projection.Layout.IsZero()
	if projection.Definition != nil {
		for i, position := range projection.Definition.Columns {
			f.Columns[i].Position = position
		}
	}
	from = withExtents(from, from.Extents)
	from.Folder = c.Folder
	return c.write(ctx, projection, mayStage, producer{isQuery: true, run: func(w *extentwriter.Writer) error {
		steps, err := exec.New(ctx, exec.Config{Inputs: f.OutputTypes(), Ordered: true, Space: c.space(), Out: c.serial(w.AddBatch)})
		if err != nil {
			return err
		}
		defer steps.Close()
		if _, err := c.scan(ctx, from, rpc.Scan{Fragment: *f}, nil, steps); err != nil {
			return err
		}
		return steps.Finish()
	}})
}

// withExtents returns a version of t that has other extents.
func withExtents(t *catalog.Table, extents []catalog.Extent) *catalog.Table {
	other := *t
	other.Extents = extents
	return &other
}
