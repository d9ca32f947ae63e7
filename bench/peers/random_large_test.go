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
