package server

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Rough costs for each row, where an operator on numbers is 1.
const (
	sendingCost = 4 // a column's blocks through NATS
	lookupCost  = 8 // a function of text, a probe, a set of values, or a column of a result
)

// worthHandingBack reports whether running a fragment would cost a node more than sending
// its blocks. For sums and comparisons it would not, however busy the node is.
func worthHandingBack(f *fragment.Fragment) bool {
	work := costOf(f.Filter) + costOf(f.Outputs...)
	for _, o := range f.Operations {
		switch {
		case o.Join != nil:
			work += lookupCost
		case o.Project != nil:
			work += costOf(o.Project.Outputs...)
		default:
			work += costOf(o.Filter)
		}
	}
	if f.Grouping != nil {
		work += f.Grouping.Keys
		for _, a := range f.Grouping.Aggregates {
			if a.Distinct || a.Function == fragment.QuantileCont || a.Function == fragment.QuantileDisc {
				work += lookupCost
			}
		}
	} else if f.Filter == nil && f.Limit == fragment.NoLimit {
		work += lookupCost * len(f.Outputs)
	}
	return work > sendingCost*len(f.Columns)
}

// costOf takes expressions that may not have been validated yet.
func costOf(list ...*expr.Expr) (cost int) {
	isText := func(e *expr.Expr) bool { return e != nil && e.Type.Kind == types.Text }
	for _, e := range list {
		if e == nil || len(e.Args) == 0 {
			continue
		}
		// Equality is answered on the codes of a dictionary.
		cost += 1 + costOf(e.Args...)
		if isText(e) || e.Op != expr.Eq && e.Op != expr.In && slices.ContainsFunc(e.Args, isText) {
			cost += lookupCost
		}
	}
	return cost
}
