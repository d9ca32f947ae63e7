package main

import (
	"fmt"
	"slices"
)

// largeOperand is some or all of the large table, with a key that no two rows share
// unless it is NULL. A join on that key has no more rows than its inputs together.
func (w *relationWriter) largeOperand() (r relation, key term) {
	from := w.aliased(w.named[0])
	where := w.one("", "", " WHERE "+w.test(from.columns), fmt.Sprintf(" WHERE %s %% 1000 = 7", from.columns[0].sql))
	if w.chance(3) {
		key = w.term(from.columns)
		r = selection("SELECT", scope{key, counter("count(*)"), w.foldable(from.columns, "")}, from.sql+where+" GROUP BY 1", 0)
	} else {
		columns := w.terms(3, func() term { return w.term(from.columns) })
		r = selection("SELECT", slices.Concat(from.columns[:1], columns), from.sql+where, 0)
	}
	r = w.derived(r)
	return r, r.columns[0]
}

// largeJoin joins the large table with parts of itself, and sums the result up.
func (w *relationWriter) largeJoin() string {
	r := w.aliased(w.named[0])
	for range pick(w.Rand, 1, 1, 2) {
		other, key := w.largeOperand()
		kind := w.one(" JOIN ", " JOIN ", " LEFT JOIN ", " RIGHT JOIN ", " FULL JOIN ", " SEMI JOIN ", " ANTI JOIN ")
		both := slices.Concat(r.columns, other.columns)
		r.sql += kind + other.sql + " ON " + w.partner(key, r.columns).sql + " = " + key.sql + w.one("", "", " AND "+w.test(both))
		if kind != " SEMI JOIN " && kind != " ANTI JOIN " {
			r.columns = both
		}
	}
	if other, key := w.largeOperand(); w.chance(3) {
		r.sql += " WHERE " + w.partner(key, r.columns).sql + w.one(" IN ", " NOT IN ") + "(SELECT " + key.sql + " FROM " + other.sql + ")"
	}
	// The last columns are those of the operands, which a draw from all would seldom meet.
	last := r.columns[len(r.columns)-4:]
	columns := scope{w.term(r.columns), counter("count(*)"), w.foldable(r.columns, ""), w.foldable(last, ""), w.foldable(last, "")}
	if w.chance(2) {
		return selection("SELECT", columns[1:], r.sql, 0).sql
	}
	return w.ordered(selection("SELECT", columns, r.sql+" GROUP BY 1", 0)) + " LIMIT 200"
}

// largeFacts is the large table, or a union of parts of it, with a key and some other columns.
func (w *relationWriter) largeFacts(key term) relation {
	table := w.named[0]
	columns := slices.Concat(scope{key}, w.terms(4, func() term { return w.term(table.columns) }))
	part := func() string {
		return selection("SELECT", columns, table.sql+w.one("", " WHERE "+w.test(table.columns)), 0).sql
	}
	r := relation{sql: part(), columns: columns}
	for range pick(w.Rand, 0, 0, 1, 2) {
		r.sql += " UNION ALL " + part()
	}
	return w.derived(r)
}

// largeSummary groups many rows by the columns of few, which the planner may do in two steps or within
// a union. It may then read the summary twice, which the planner may share.
func (w *relationWriter) largeSummary() string {
	table := w.named[0]
	key := pick(w.Rand, counter("id % 5"), w.term(table.columns), w.term(table.columns))
	facts := w.largeFacts(key)
	from, labels := facts.sql, scope{}
	for range pick(w.Rand, 1, 1, 2) {
		// Keys may repeat among these rows, which are too few to multiply the others by much.
		columns := slices.Concat(scope{key}, w.terms(3, func() term { return w.term(table.columns) }))
		few := w.derived(selection("SELECT", columns, fmt.Sprint(table.sql, " WHERE id < ", 2+w.IntN(5)), 0))
		from += w.one(" JOIN ", " JOIN ", " JOIN ", " LEFT JOIN ") + few.sql + " ON " + facts.columns[0].sql + " = " + few.columns[0].sql
		labels = append(labels, few.columns...)
	}
	keys := w.terms(3, func() term { return w.term(labels) }).distinct()
	columns := slices.Concat(keys, w.terms(3, func() term { return w.foldable(facts.columns, "") }))
	summary := selection("SELECT", columns, from+" GROUP BY "+fmt.Sprintf(w.one("%s", "%s", "ROLLUP (%s)"), keys.list()), 0)
	if w.chance(2) {
		return w.ordered(summary)
	}
	named := renamed(summary, w.newName("w"), "c")
	a, b := w.aliased(named), w.aliased(named)
	both := scope{w.term(a.columns), w.term(b.columns), w.term(b.columns)}
	rest := a.sql + " JOIN " + b.sql + " ON " + a.columns[0].sql + " = " + b.columns[0].sql + " WHERE " + w.test(a.columns) + " AND " + w.test(b.columns)
	return "WITH " + named.sql + " AS (" + summary.sql + ") " + w.ordered(selection("SELECT", both, rest, 0))
}
