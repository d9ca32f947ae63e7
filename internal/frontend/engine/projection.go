package engine

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/plan/split"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// topShare is the guessed share of its blocks that a top-k reads of rows that lie in its order.
const topShare = 0.05

func (x *execution) project(ctx context.Context, t *catalog.Table, s *plan.CreateProjection) error {
	return x.buildProjection(ctx, t, catalog.Projection{Name: s.Name, Columns: s.Columns, Ordering: catalog.Ordering{Layout: s.Layout}})
}

// buildProjection builds a projection from the rows that there are. Loads give it theirs meanwhile.
func (x *execution) buildProjection(ctx context.Context, t *catalog.Table, p catalog.Projection) error {
	return x.withRewrite(ctx, t, func(c *txn) error {
		now, err := c.Project(ctx, p)
		if err != nil {
			return err
		}
		projections := now.WithProjections()
		extents, err := c.derive(ctx, projections[len(projections)-1], now, false)
		if err != nil {
			return err
		}
		if err = c.Commit(ctx, catalog.VersionEdit{Kind: catalog.Build, Add: extents, Whole: []string{c.ID}}); errors.Is(err, catalog.ErrConflict) {
			return replica.ErrStale // rows were deleted meanwhile
		}
		return err
	})
}

func covers(projection *catalog.Table, positions []int) bool {
	return !slices.ContainsFunc(positions, func(p int) bool { return !slices.Contains(projection.Definition.Columns, p) })
}

// columnsIn takes a table's columns to what nodes know them as, in the table itself or in a projection of it.
// A summary has columns of its own.
func columnsIn(projection *catalog.Table, columns []fragment.Column) []fragment.Column {
	if projection == nil {
		return columns
	}
	columns = slices.Clone(columns)
	for i, c := range columns {
		if c.Position < 0 { // it numbers the projection's own rows
			continue
		}
		if projection.Definition != nil && projection.Summary() == nil {
			c.Position = slices.Index(projection.Definition.Columns, c.Position)
		}
		columns[i] = fragment.ColumnAt(projection.Columns, c.Position)
		columns[i].Type = c.Type // which may have the session's zone
	}
	return columns
}

// scanned returns the projection of its table that a scan reads, with the extents to read.
func (x *execution) scanned(ctx context.Context, s *plan.Scan) (*catalog.Table, error) {
	if projection := x.projections[s]; projection != nil {
		return projection, nil
	}
	t, err := x.table(ctx, s.Table)
	if err != nil {
		return nil, err
	}
	return x.whole(ctx, t)
}

// scannedColumns returns the columns that a scan has positions among, once its projection is chosen.
func (x *execution) scannedColumns(s *plan.Scan) []types.Column {
	if s.Summary != "" {
		return x.projections[s].Columns
	}
	return x.tables[types.FoldName(s.Table)].Columns
}

// chooseProjections gives each scan of a plan the projection of its table where it reads the least.
func (x *execution) chooseProjections(ctx context.Context, root *plan.Query) (err error) {
	root.Walk(func(p *plan.Query) {
		if s, ok := p.Source.(*plan.Scan); ok && err == nil && x.projections[s] == nil {
			err = x.chooseProjection(ctx, s, p.Steps)
		}
	})
	return err
}

func (x *execution) chooseProjection(ctx context.Context, s *plan.Scan, steps []plan.Step) error {
	t, err := x.table(ctx, s.Table)
	if err != nil || len(t.Projections) == 0 && !t.HasBounds() {
		return err
	}
	if s.Summary != "" { // its filter leaves out what has expired
		x.projections[s], err = x.whole(ctx, t.SummaryNamed(s.Summary))
		return err
	}
	var positions []int // one that numbers rows is in no projection
	for _, c := range s.Columns {
		positions = append(positions, c.Position)
	}
	candidates := slices.DeleteFunc(t.WithProjections(), func(projection *catalog.Table) bool {
		return projection.Definition != nil && (projection.Definition.Builder != "" || projection.Summary() != nil || !covers(projection, positions))
	})
	f, best, least := split.Scan(s, steps), t, 0.0
	for i := 0; i < len(candidates) && len(candidates) > 1; i++ {
		weight, err := x.weigh(ctx, s, candidates[i], f)
		if err != nil {
			return err
		}
		if i == 0 || weight < least {
			best, least = candidates[i], weight
		}
	}
	if x.projections[s], err = x.narrow(ctx, s, best); err != nil {
		return err
	}
	if best.Definition != nil {
		s.Projection = best.Definition.Name
	}
	return nil
}

// weigh estimates the bytes that the fragment of a scan would read of a projection, from a sample's footers.
func (x *execution) weigh(ctx context.Context, s *plan.Scan, projection *catalog.Table, f *fragment.Fragment) (float64, error) {
	own := *f
	own.Columns = columnsIn(projection, f.Columns)
	sample, err := x.sampleOf(ctx, projection, x.filterOf(ctx, projection, s))
	if err != nil {
		return 0, err
	}
	var bytes atomic.Int64
	err = x.each(ctx, sample.Table, func(ctx context.Context, h replica.Assignment) (*rpc.Pinned, error) {
		reply, err := rpc.Call[rpc.Weight](ctx, x.Conn(), h.Node, rpc.OpWeigh, &rpc.Scan{Extents: h.In(projection.Folder), Fragment: own})
		if err != nil {
			return nil, err
		}
		bytes.Add(reply.Bytes)
		return &reply.Pinned, nil
	})
	weight := float64(bytes.Load()) * float64(sample.admitted) / float64(max(1, sample.rows))
	if isTopOf(&own, projection.Layout) {
		weight *= topShare
	}
	return weight, err
}

func isTopOf(f *fragment.Fragment, l types.Layout) bool {
	if l.Kind != types.Sorted || !f.IsTop() || len(f.Operations) > 0 {
		return false
	}
	key := f.Outputs[f.Order[0].Column]
	return key.Op == expr.Column && f.Columns[key.Column].Position == l.Keys[0].Column
}

func (x *execution) dropProjection(ctx context.Context, t *catalog.Table, name string) error {
	if err := x.catalog.DropProjection(ctx, t, name); err != nil {
		return err
	}
	x.sweep(ctx, t.Folder, t.Nodes())
	return nil
}
