package engine

import (
	"context"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/prune"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// filterOf returns the one that admits the extents of a table, or of a projection, that any of some scans has to read.
func (x *execution) filterOf(ctx context.Context, t *catalog.Table, scans ...*plan.Scan) catalog.Filter {
	f := t.Horizons(x.now).Unexpired()
	if !t.HasBounds() || len(scans) == 0 || slices.ContainsFunc(scans, func(s *plan.Scan) bool { return s.Filter == nil }) {
		return f
	}
	var pruners []func([]*catalog.Contents) func(int) bool
	for _, s := range scans {
		var positions []int
		for _, c := range columnsIn(t, s.Columns) {
			positions = append(positions, c.Position)
		}
		pruners = append(pruners, prune.By(ctx, t, s.Filter, positions))
	}
	f.Contents = func(contents []*catalog.Contents) func(int) bool {
		var each []func(int) bool
		for _, pruner := range pruners {
			each = append(each, pruner(contents))
		}
		return func(i int) bool {
			return slices.ContainsFunc(each, func(keeps func(int) bool) bool { return keeps(i) })
		}
	}
	return f
}

// pruned returns a table or a projection with the extents that a scan has to read.
func (x *execution) pruned(ctx context.Context, s *plan.Scan, t *catalog.Table) (*catalog.Table, error) {
	if f := x.filterOf(ctx, t, s); !f.AdmitsAll() {
		return x.list(ctx, t, f)
	}
	return x.whole(ctx, t)
}

// narrow is pruned for a scan that is to run. It also keeps the expired rows out of the scan.
func (x *execution) narrow(ctx context.Context, s *plan.Scan, t *catalog.Table) (*catalog.Table, error) {
	pruned, err := x.pruned(ctx, s, t)
	if err != nil || !t.HasBounds() {
		return pruned, err
	}
	x.hideExpired(s, pruned)
	s.Pruning = func() string { return x.describePruning(ctx, t, pruned) }
	return pruned, nil
}

// hideExpired adds to a scan's filter the conditions that t's bounds do not settle.
func (x *execution) hideExpired(s *plan.Scan, t *catalog.Table) {
	for _, h := range t.Horizons(x.now).Reaching(t.Extents) {
		column := inputOf(s, t, h.Column.Position)
		alive := condition(expr.Gt, column, expr.NewConst(column.Type, types.IntValue(h.Through)))
		if mayHaveNulls(t, h.Column) {
			alive = condition(expr.Or, alive, condition(expr.IsNull, column))
		}
		switch {
		case s.Filter == nil:
			s.Filter = alive
		case s.Filter.Op == expr.And:
			s.Filter = condition(expr.And, slices.Concat([]*expr.Expr{alive}, s.Filter.Args)...)
		default:
			s.Filter = condition(expr.And, alive, s.Filter)
		}
	}
}

func condition(op expr.Op, args ...*expr.Expr) *expr.Expr {
	return &expr.Expr{Op: op, Type: types.Of(types.Boolean), Args: args}
}

// inputOf returns the input of a scan that is one of t's columns, and adds it if need be.
func inputOf(s *plan.Scan, t *catalog.Table, position int) *expr.Expr {
	wanted := fragment.Column{Position: position, Type: t.Columns[position].Type}
	if t.Definition != nil {
		wanted.Position = t.Definition.Columns[position]
	}
	at := slices.IndexFunc(s.Columns, func(c fragment.Column) bool { return c.Position == wanted.Position })
	if at < 0 {
		at = len(s.Columns)
		s.Columns = append(slices.Clip(s.Columns), wanted)
	}
	return expr.NewColumn(at, s.Columns[at].Type)
}

func mayHaveNulls(t *catalog.Table, column catalog.ColumnRef) bool {
	return slices.ContainsFunc(t.Extents, func(e catalog.Extent) bool {
		b := e.BoundsOf(column)
		return b == nil || b.HasNulls
	})
}

// describable returns extents of a table whose footers may give its statistics: a sample of those that
// one of the statement's filters on it leaves.
func (p *planCatalog) describable(t *catalog.Table) (extentSample, error) {
	scans := slices.DeleteFunc(slices.Clone(p.filters), func(s *plan.Scan) bool { return p.tables[types.FoldName(s.Table)] != t })
	return p.sampleOf(p.ctx, t, p.filterOf(p.ctx, t, scans...))
}

// changeable returns t with the extents whose rows a change's query can give the positions of.
func (x *execution) changeable(ctx context.Context, t *catalog.Table, q *plan.Query) (*catalog.Table, error) {
	var scans []*plan.Scan
	q.Walk(func(p *plan.Query) {
		s, ok := p.Source.(*plan.Scan)
		if ok && types.FoldName(s.Table) == types.FoldName(t.Name) && len(storedPositions(s)) < len(s.Columns) {
			scans = append(scans, s)
		}
	})
	return x.list(ctx, t, x.filterOf(ctx, t, scans...))
}
