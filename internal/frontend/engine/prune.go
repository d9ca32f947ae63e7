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

// pruned returns the extents of a table, or of a projection, that a scan has to read.
func (x *execution) pruned(ctx context.Context, s *plan.Scan, t *catalog.Table) *catalog.Table {
	if !t.Ages() {
		return t
	}
	var positions []int
	for _, c := range columnsIn(t, s.Columns) {
		positions = append(positions, c.Position)
	}
	return prune.Table(ctx, t, s.Filter, positions).Unexpired(x.now)
}

// narrow is pruned for a scan that is to run. It also keeps the expired rows out of the scan.
func (x *execution) narrow(ctx context.Context, s *plan.Scan, t *catalog.Table) *catalog.Table {
	if !t.Ages() {
		return t
	}
	pruned := x.pruned(ctx, s, t)
	x.hideExpired(s, pruned)
	s.Pruning = func() string { return describePruning(t, pruned) }
	return pruned
}

// hideExpired adds to a scan's filter the conditions that t's bounds do not settle.
func (x *execution) hideExpired(s *plan.Scan, t *catalog.Table) {
	condition := func(op expr.Op, args ...*expr.Expr) *expr.Expr {
		return &expr.Expr{Op: op, Type: types.Of(types.Boolean), Args: args}
	}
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

// describable returns the extents of a table whose footers may give its statistics: those that
// one of the statement's filters on it leaves.
func (p *planCatalog) describable(t *catalog.Table) *catalog.Table {
	wanted, filtered := map[string]bool{}, false
	for _, s := range p.filters {
		if p.tables[types.FoldName(s.Table)] != t {
			continue
		}
		filtered = true
		for _, e := range p.pruned(p.ctx, s, t).Extents {
			wanted[e.ID] = true
		}
	}
	if !filtered {
		return t.Unexpired(p.now)
	}
	return t.Pruned(func(i int) bool { return wanted[t.Extents[i].ID] })
}
