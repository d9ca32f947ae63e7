package source

import (
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

// Bounds is what is known of a column in some rows. The zero value knows nothing.
type Bounds struct {
	// If HasRange is set, every value but NULL and NaN is from Min to Max. Neither need occur.
	HasRange bool
	Min, Max types.Value

	NoNulls, OnlyNulls, NoNaN bool
}

// MayMatch reports whether a row can pass the conjuncts, given the bounds of each of the scan's columns.
func (s *Scan) MayMatch(bounds func(column int) Bounds) bool {
	return !slices.ContainsFunc(s.Conjuncts, func(e *expr.Expr) bool { return !mayBeTrue(e, bounds) })
}

func mayBeTrue(e *expr.Expr, bounds func(column int) Bounds) bool {
	switch {
	case e.Op == expr.And:
		return !slices.ContainsFunc(e.Args, func(arg *expr.Expr) bool { return !mayBeTrue(arg, bounds) })
	case e.Op == expr.Or:
		return slices.ContainsFunc(e.Args, func(arg *expr.Expr) bool { return mayBeTrue(arg, bounds) })
	case e.Op == expr.Const:
		return !e.Value.Null && e.Value.Int.Lo != 0
	case len(e.Args) == 0 || e.Args[0].Op != expr.Column:
		return true
	}
	column := e.Args[0]
	switch b := bounds(column.Column); e.Op {
	case expr.IsNull:
		return !b.NoNulls
	case expr.IsNotNull:
		return !b.OnlyNulls
	case expr.In:
		return slices.ContainsFunc(e.Args[1:], func(item *expr.Expr) bool { return b.admits(column.Type, expr.Eq, item) })
	case expr.Eq, expr.Ne, expr.Lt, expr.Le, expr.Gt, expr.Ge:
		return b.admits(column.Type, e.Op, e.Args[1])
	}
	return true
}

// admits reports whether a comparison can be true of some value.
func (b Bounds) admits(t types.Type, op expr.Op, other *expr.Expr) bool {
	switch {
	case b.OnlyNulls || other.IsNull():
		return false
	case !b.HasRange || other.Op != expr.Const:
		return true
	}
	if t.IsFloat() && !b.NoNaN {
		order := t.Compare(types.Value{Float: math.NaN()}, *other.Value)
		if rangeAdmits(op, order, order) {
			return true
		}
	}
	return rangeAdmits(op, t.Compare(b.Min, *other.Value), t.Compare(b.Max, *other.Value))
}

// rangeAdmits takes how the ends of a range compare with a constant.
func rangeAdmits(op expr.Op, low, high int) bool {
	switch op {
	case expr.Eq:
		return low <= 0 && high >= 0
	case expr.Lt:
		return low < 0
	case expr.Le:
		return low <= 0
	case expr.Gt:
		return high > 0
	case expr.Ge:
		return high >= 0
	}
	return low != 0 || high != 0
}
