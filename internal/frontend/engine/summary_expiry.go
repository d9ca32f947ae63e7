package engine

import (
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/summary"
)

// The summary of a table with a TTL divides its groups into buckets of the TTL's column. A query takes
// the buckets that are wholly alive from the summary, and the one that is expiring from the table. That
// holds only while the TTL stays as it is, so a change of it drops the summaries and builds them anew.

// keepTimes has a summary store what it needs of the columns that t's rows expire by.
func keepTimes(b *summary.Builder, t *catalog.Table) {
	column := func(position int) *expr.Expr { return expr.NewColumn(position, t.Columns[position].Type) }
	for _, position := range t.Expiring().AgingColumns() {
		b.KeepGreatest(column(position))
	}
	if t.TTL != nil {
		b.KeepBuckets(column(t.TTL.Column.Position), t.TTL.Interval().Length())
	}
}

// expiryOf returns nil if no row of t can have expired under its present TTL.
func (x *execution) expiryOf(t *catalog.Table) *summary.Expiry {
	if t.TTL == nil {
		return nil
	}
	horizons := t.Horizons(x.now)
	h := horizons[slices.IndexFunc(horizons, func(h catalog.Horizon) bool { return h.Column.ID == t.TTL.Column.ID })]
	if t.TTL.Dropped == nil && len(catalog.Horizons{h}.ReachingAny(t.Tally())) == 0 {
		return nil
	}
	return &summary.Expiry{Position: h.Column.Position, Through: h.Through}
}

// notFormerlyExpired returns conjuncts over a summary's inputs. They leave out the rows that an earlier TTL
// has expired, since the table forgets that TTL once those are gone.
func notFormerlyExpired(summary, t *catalog.Table) (conjuncts []*expr.Expr) {
	for _, h := range t.Former {
		column := expr.NewColumn(slices.Index(summary.Definition.Columns, h.Column.Position), t.Columns[h.Column.Position].Type)
		alive := condition(expr.Gt, column, expr.NewConst(column.Type, types.IntValue(h.Through)))
		conjuncts = append(conjuncts, condition(expr.Or, alive, condition(expr.IsNull, column)))
	}
	return conjuncts
}
