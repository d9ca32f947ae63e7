package main

import "slices"

// subqueryRows bounds a subquery, since a correlated one may meet every outer row.
const subqueryRows = 1000

// subqueryBody is what follows a subquery's FROM. If it is correlated, it reads the
// outer scope in its WHERE, or beneath a limit, a grouping, a window or a set operation.
func (w *relationWriter) subqueryBody(depth int, outer scope, correlated bool) relation {
	if !correlated {
		defer w.within(nil)()
		return w.filtered(depth, subqueryRows)
	}
	defer w.within(slices.Concat(outer, w.outer))()
	if w.chance(3) {
		return w.derived(w.inner(depth, subqueryRows/10))
	}
	return w.filtered(depth, subqueryRows)
}

// within sets the outer scope, and returns the way back.
func (w *relationWriter) within(outer scope) (restore func()) {
	before := w.outer
	w.outer = outer
	return func() { w.outer = before }
}

func (w *relationWriter) subqueryCondition(depth int, outer scope) string {
	condition := w.subqueryTest(depth, outer)
	switch w.IntN(10) {
	case 0:
		return "(" + condition + " OR " + w.test(outer) + ")"
	case 1:
		return "(" + condition + ")" + w.one(" IS NULL", " IS NOT TRUE")
	case 2:
		return "NOT (" + condition + ")"
	}
	return condition
}

func (w *relationWriter) subqueryTest(depth int, outer scope) string {
	switch w.IntN(3) {
	case 0:
		return w.one("", "NOT ") + "EXISTS (SELECT " + w.one("1", "*") + " FROM " + w.subqueryBody(depth, outer, !w.chance(6)).sql + ")"
	case 1:
		body := w.subqueryBody(depth, outer, w.chance(3))
		a, b := w.pair(outer, body.columns)
		return a.sql + w.one(" IN ", " NOT IN ", w.operator()+w.one("ANY ", "ALL ")) + "(SELECT " + w.one("", "", "", "DISTINCT ") + b.sql + " FROM " + body.sql + ")"
	default:
		value := w.scalarSubquery(depth, outer)
		return w.partner(value, outer).sql + w.operator() + value.sql
	}
}

func (w *relationWriter) scalarSubquery(depth int, outer scope) term {
	if w.chance(5) {
		body := w.subqueryBody(depth, outer, w.chance(2))
		t := w.term(body.columns)
		return t.as("(SELECT " + t.sql + " FROM " + body.sql + " ORDER BY 1 LIMIT 1)")
	}
	body := w.subqueryBody(depth, outer, !w.chance(3))
	t := w.exactAggregate(body.columns)
	if w.chance(6) {
		t.sql = "coalesce(" + t.sql + ", " + w.constant(t) + ")"
	}
	return t.as("(SELECT " + t.sql + " FROM " + body.sql + w.one("", "", "", "", " HAVING count(*) <> 1") + ")")
}

// output is an item of a select list.
func (w *relationWriter) output(depth int, s scope) term {
	switch n := w.IntN(20); {
	case n == 0 && depth > 0:
		return w.scalarSubquery(depth-1, s)
	case n == 1 && depth > 0:
		return counter("(" + w.subqueryTest(depth-1, s) + ")::INTEGER")
	case n == 2:
		t := w.term(s)
		return t.as(w.constant(t))
	}
	return w.expression(s)
}
