package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

// This file reasons about conjuncts: conditions that must all be true.

// idSet is a set of columns.
type idSet map[int]bool

func (s idSet) has(id int) bool { return s[id] }

// touches reports whether e reads any of the columns.
func (s idSet) touches(e *expr.Expr) bool {
	return e.Op == expr.Column && s[e.Column] || slices.ContainsFunc(e.Args, s.touches)
}

// covers reports whether e reads no other columns.
func (s idSet) covers(e *expr.Expr) bool {
	if e.Op == expr.Column {
		return s[e.Column]
	}
	return all(e.Args, s.covers)
}

// owns reports whether e reads some of the columns and no others.
func (s idSet) owns(e *expr.Expr) bool { return s.touches(e) && s.covers(e) }

func all[T any](list []T, test func(T) bool) bool {
	return !slices.ContainsFunc(list, func(item T) bool { return !test(item) })
}

// columnsOf lists the columns that expressions read, in order. It passes over nil.
func columnsOf(exprs ...*expr.Expr) []int {
	var used []int
	for _, e := range exprs {
		if e != nil {
			used = append(used, e.Columns()...)
		}
	}
	return union(used, nil)
}

// substitution gives values to write in place of columns.
type substitution map[int]*expr.Expr

func substitutionOf(columns []definition) substitution {
	s := substitution{}
	for _, d := range columns {
		s[d.id] = d.value
	}
	return s
}

func (p *planner) substituting(s substitution) rewriter {
	return func(e *expr.Expr) *expr.Expr { return p.substitute(e, s) }
}

func (p *planner) substitute(e *expr.Expr, s substitution) *expr.Expr {
	if value := s[e.Column]; e.Op == expr.Column && value != nil && p.spendOn(value) {
		return value
	}
	if len(e.Args) == 0 || !p.spend(len(e.Args)) {
		return e
	}
	args := mapped(e.Args, p.substituting(s))
	if slices.Equal(args, e.Args) {
		return e
	}
	// A condition goes back into the form that a scan can reason about.
	if isComparison(e.Op) || slices.Contains([]expr.Op{expr.And, expr.Or, expr.Not, expr.IsNull, expr.IsNotNull}, e.Op) {
		if normal, err := expr.Call(e.Op, args...); err == nil {
			return normal
		}
	}
	c := *e
	c.Args = args
	return &c
}

// spendOn counts each operand of e as work, since whoever gets e will visit them all.
func (p *planner) spendOn(e *expr.Expr) bool { return p.spend(1) && all(e.Args, p.spendOn) }

func isComparison(op expr.Op) bool {
	return op == expr.Eq || op == expr.Ne || op == expr.Lt || op == expr.Le || op == expr.Gt || op == expr.Ge
}

// splitConjuncts splits a condition, which may be nil, into conjuncts.
func splitConjuncts(e *expr.Expr) []*expr.Expr {
	switch {
	case e == nil, e.Op == expr.Const && *e.Value == types.IntValue(1):
		return nil
	case e.Op == expr.And:
		return slices.Clip(e.Args)
	}
	return []*expr.Expr{e}
}

// connect joins conjuncts with AND or OR. It returns nil for none.
func (p *planner) connect(op expr.Op, conjuncts []*expr.Expr) *expr.Expr {
	switch len(conjuncts) {
	case 0:
		return nil
	case 1:
		return conjuncts[0]
	}
	return p.call(op, conjuncts...)
}

// normalized splits conditions into conjuncts, and takes out of each OR what all its branches ask for.
func (p *planner) normalized(conditions []*expr.Expr) (conjuncts []*expr.Expr) {
	for _, condition := range conditions {
		for _, conjunct := range splitConjuncts(condition) {
			if conjunct.Op == expr.Or {
				conjuncts = append(conjuncts, p.factored(conjunct)...)
			} else {
				conjuncts = append(conjuncts, conjunct)
			}
		}
	}
	return conjuncts
}

func (p *planner) factored(or *expr.Expr) []*expr.Expr {
	var numbers expr.Numbering
	branches := map[int]int{} // by a conjunct's number: how many branches from the first on have it
	for i, branch := range or.Args {
		for _, conjunct := range splitConjuncts(branch) {
			if n := numbers.Of(conjunct); branches[n] == i {
				branches[n]++
			}
		}
	}
	isCommon := func(conjunct *expr.Expr) bool {
		return branches[numbers.Of(conjunct)] == len(or.Args) && cannotFail(conjunct)
	}
	common, _ := partition(splitConjuncts(or.Args[0]), isCommon)
	if len(common) == 0 {
		return []*expr.Expr{or}
	}
	var remainders []*expr.Expr
	for _, branch := range or.Args {
		_, rest := partition(splitConjuncts(branch), isCommon)
		if len(rest) == 0 {
			return common
		}
		remainders = append(remainders, p.connect(expr.And, rest))
	}
	return append(common, p.connect(expr.Or, remainders))
}

// implied returns what the OR of some conditions asks of some columns alone, or nil.
func (p *planner) implied(or []*expr.Expr, columns idSet) *expr.Expr {
	var branches exprList
	for _, branch := range or {
		own, _ := partition(splitConjuncts(branch), func(conjunct *expr.Expr) bool { return columns.owns(conjunct) && cannotFail(conjunct) })
		if len(own) == 0 {
			return nil
		}
		branches.add(p.connect(expr.And, own))
	}
	return p.connect(expr.Or, branches.exprs)
}

// cannotFail reports whether e is sure to raise no error, and so needs no other conjunct to guard it.
func cannotFail(e *expr.Expr) bool {
	switch e.Op {
	case expr.Column, expr.Const, expr.And, expr.Or, expr.Not, expr.In, expr.IsNull, expr.IsNotNull, expr.IsDistinct,
		expr.TryCast, expr.Average, expr.Case, "coalesce", "contains", "starts_with", "ends_with":
	case expr.Add, expr.Subtract, expr.Multiply, expr.Divide, expr.Cast:
		return hasRoom(e) && all(e.Args, cannotFail)
	case expr.Like:
		return len(e.Args) == 2 && all(e.Args, cannotFail)
	default:
		if !isComparison(e.Op) {
			return false
		}
	}
	return all(e.Args, cannotFail)
}

// hasRoom reports whether the type of some arithmetic or a cast holds every result. That of
// decimals is cut short only at the limits of narrow and of wide ones.
func hasRoom(e *expr.Expr) bool {
	switch t := e.Type; {
	case !all(e.Args, func(arg *expr.Expr) bool { return arg.Type.IsNumeric() }):
		return false
	case t.Kind == types.Decimal && e.Op != expr.Cast && e.Op != expr.Divide:
		return t.Precision != types.NarrowDigits && t.Precision != types.MaxPrecision
	default:
		return t == double
	}
}

// rejectsNulls reports whether a conjunct is sure not to be true where all the columns are NULL.
func (s idSet) rejectsNulls(conjunct *expr.Expr) bool {
	switch conjunct.Op {
	case expr.And:
		return slices.ContainsFunc(conjunct.Args, s.rejectsNulls)
	case expr.Or:
		return all(conjunct.Args, s.rejectsNulls)
	case expr.IsNotNull:
		return s.propagatesNull(conjunct.Args[0])
	}
	return s.propagatesNull(conjunct)
}

func (s idSet) propagatesNull(e *expr.Expr) bool {
	switch e.Op {
	case expr.Column:
		return s[e.Column]
	case expr.In:
		return s.propagatesNull(e.Args[0])
	case expr.Not, expr.Add, expr.Subtract, expr.Multiply, expr.Divide, expr.Negate, expr.Average, expr.Cast,
		expr.Like, "contains", "starts_with", "ends_with":
	default:
		if !isComparison(e.Op) {
			return false
		}
	}
	return slices.ContainsFunc(e.Args, s.propagatesNull)
}

// equality is a conjunct that can be a key of a join.
type equality struct {
	a, b       *expr.Expr
	nullsEqual bool
}

func asEquality(conjunct *expr.Expr) (equality, bool) {
	switch {
	case conjunct.Op == expr.Eq:
		return equality{conjunct.Args[0], conjunct.Args[1], false}, true
	case conjunct.Op == expr.Not && conjunct.Args[0].Op == expr.IsDistinct:
		return equality{conjunct.Args[0].Args[0], conjunct.Args[0].Args[1], true}, true
	}
	return equality{}, false
}

// equalityBetween returns a conjunct as an equality of an a and a b that pass their tests.
func equalityBetween(conjunct *expr.Expr, isA, isB func(*expr.Expr) bool) (equality, bool) {
	e, ok := asEquality(conjunct)
	if ok && (!isA(e.a) || !isB(e.b)) {
		e.a, e.b = e.b, e.a
	}
	return e, ok && isA(e.a) && isB(e.b)
}

func isColumn(e *expr.Expr) bool { return e.Op == expr.Column }

func (p *planner) notDistinct(a, b *expr.Expr) *expr.Expr {
	return p.call(expr.Not, p.call(expr.IsDistinct, a, b))
}
