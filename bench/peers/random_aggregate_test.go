package main

import (
	"fmt"
	"slices"
	"strings"
)

func (w *relationWriter) filterClause(s scope) string {
	if w.chance(5) {
		return " FILTER (WHERE " + w.test(s) + ")"
	}
	return ""
}

func (w *relationWriter) number(s scope) term {
	if numbers := s.where(term.isTameNumber); len(numbers) > 0 {
		return w.term(numbers)
	}
	return counter("(" + w.term(s).sql + " IS NULL)::INTEGER")
}

// foldable is an aggregate that is also a window function, and has one right value.
func (w *relationWriter) foldable(s scope, distinct string) term {
	switch t := w.expression(s); w.IntN(6) {
	case 0:
		return counter("count(*)")
	case 1:
		return counter("count(" + distinct + t.sql + ")")
	case 2, 3:
		t = w.number(s)
		return t.as("sum(" + distinct + t.sql + ")")
	default:
		return t.as(w.one("min(", "max(") + t.sql + ")")
	}
}

func (w *relationWriter) exactAggregate(s scope) term {
	t := w.foldable(s, w.one("", "", "", "DISTINCT "))
	if w.chance(12) {
		t = w.number(s)
		t.sql = "quantile_disc(" + t.sql + ", " + w.one("0", "0.25", "0.5", "0.9", "1") + ")"
	}
	return t.as(t.sql + w.filterClause(s))
}

// roundedAggregate may differ from DuckDB's in its last digits.
func (w *relationWriter) roundedAggregate(s scope) string {
	call := w.one("avg(@)", "avg(DISTINCT @)", "stddev(@)", "stddev_samp(@)", "stddev_pop(@)", "variance(@)", "var_pop(@)",
		"var_samp(DISTINCT @)", "median(@)", "median(DISTINCT @)", "quantile_cont(@, 0.25)", "quantile_cont(@, 0.75)")
	// Values far from zero and close together would leave a variance few right digits.
	near := s.where(func(t term) bool { return t.name != "stepped" })
	if len(near) == 0 {
		return "count(*)"
	}
	return strings.ReplaceAll(call, "@", w.number(near).sql) + w.filterClause(s)
}

// grouping returns a GROUP BY clause, and terms that tell all its groups apart.
func (w *relationWriter) grouping(s scope) (clause string, keys scope, sets int) {
	switch n := w.IntN(8); {
	case n < 2:
		return "", nil, 1
	case n < 4 && w.outer == nil: // scand has no grand total among the sets of a correlated subquery
		keys = w.terms(3, func() term { return w.term(s) }).distinct()
		clause = w.one("ROLLUP (@)", "CUBE (@)", "GROUPING SETS ((@), ())", "GROUPING SETS (("+keys[0].sql+"), (@))")
		return " GROUP BY " + strings.ReplaceAll(clause, "@", keys.list()), append(keys, counter("GROUPING("+keys.list()+")")), 1 << len(keys)
	}
	keys = w.terms(2, func() term { return w.expression(s) }).distinct()
	return " GROUP BY " + keys.list(), keys, 1
}

// windowCall orders by all of the select list wherever ties would show, so that rows
// that still tie are alike, and the result is the same whichever comes first.
func (w *relationWriter) windowCall(s, selected scope) term {
	partition := ""
	if !w.chance(3) {
		partition = "PARTITION BY " + w.terms(2, func() term { return w.term(selected) }).list() + " "
	}
	t := w.term(selected)
	total := partition + "ORDER BY " + w.sortKeys(selected)
	partial := partition + "ORDER BY " + w.sortKeys(w.terms(2, func() term { return w.term(s) }))
	switch w.IntN(8) {
	case 0:
		return counter(w.one("row_number()", "ntile(3)", "ntile(50)") + " OVER (" + total + ")")
	case 1:
		return counter(fmt.Sprintf(w.one("rank()%s", "dense_rank()%s", "(percent_rank()%s * 1009)::INTEGER", "(cume_dist()%s * 1009)::INTEGER"), " OVER ("+partial+")"))
	case 2:
		return t.as(w.one("lag(", "lead(") + t.sql + w.one("", ", 2", ", 0", ", 1, "+t.sql) + ") OVER (" + total + ")")
	case 3:
		return t.as(w.one("first_value("+t.sql, "last_value("+t.sql, "nth_value("+t.sql+", 2") + ") OVER (" + total + w.frame("ROWS") + ")")
	case 4:
		t = w.foldable(selected, "")
		return t.as(t.sql + " OVER (" + total + w.frame("ROWS") + ")")
	case 5:
		t = w.foldable(s, "")
		return t.as(t.sql + " OVER (" + partition + "ORDER BY " + w.sortKeys(scope{w.number(s)}) + w.frame(w.one("RANGE", "GROUPS")) + ")")
	default:
		t = w.foldable(s, w.one("", "", "", "DISTINCT "))
		return t.as(t.sql + " OVER (" + w.one(partition, partial) + ")")
	}
}

func (w *relationWriter) sortKeys(s scope) string {
	var keys []string
	for _, i := range w.Perm(len(s)) {
		keys = append(keys, s[i].sql+w.one("", " DESC")+w.one("", "", " NULLS FIRST", " NULLS LAST"))
	}
	return strings.Join(keys, ", ")
}

func (w *relationWriter) frame(unit string) string {
	bounds := []string{"UNBOUNDED PRECEDING", "5 PRECEDING", "1 PRECEDING", "CURRENT ROW", "1 FOLLOWING", "3 FOLLOWING", "UNBOUNDED FOLLOWING"}
	ends := []int{1 + w.IntN(len(bounds)-1), w.IntN(len(bounds) - 1)}
	slices.Sort(ends)
	return fmt.Sprintf(" %s BETWEEN %s AND %s", unit, bounds[ends[0]], bounds[ends[1]])
}
