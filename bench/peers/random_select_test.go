package main

import (
	"fmt"
	"slices"
	"strings"
)

// selection is a query whose columns are titled c1, c2 and so on. The rounded ones
// come last, and are no part of the relation.
func selection(head string, columns scope, rest string, rows int, rounded ...string) relation {
	var items []string
	for i, t := range columns {
		items = append(items, fmt.Sprint(t.sql, " AS c", i+1))
	}
	return relation{head + " " + strings.Join(append(items, rounded...), ", ") + " FROM " + rest, columns, rows}
}

func (w *relationWriter) projected(depth, rows int) relation {
	from := w.filtered(depth, rows)
	columns := w.terms(4, func() term { return w.output(depth, from.columns) })
	return selection(w.one("SELECT", "SELECT", "SELECT", "SELECT DISTINCT"), columns, from.sql, from.rows)
}

func (w *relationWriter) aggregated(depth, rows int, outermost bool) relation {
	from := w.filtered(depth, rows)
	clause, keys, sets := w.grouping(from.columns)
	columns := slices.Concat(keys, w.terms(3, func() term { return w.exactAggregate(from.columns) }))
	switch w.IntN(10) {
	case 0, 1:
		clause += " HAVING " + w.test(slices.Concat(keys, scope{counter("count(*)"), w.exactAggregate(from.columns)}))
	case 2:
		if plain := keys.where(func(t term) bool { return !strings.ContainsAny(t.sql, "( ") }); depth > 0 && len(plain) > 0 {
			clause += " HAVING " + w.subqueryCondition(depth-1, plain)
		}
	case 3:
		t := w.exactAggregate(from.columns)
		columns = append(columns, counter("rank() OVER (ORDER BY "+t.sql+")"))
	}
	var rounded []string
	if outermost && w.chance(2) {
		rounded = w.several(2, func() string { return w.roundedAggregate(from.columns) })
	}
	return selection("SELECT", columns, from.sql+clause, (from.rows+1)*sets, rounded...)
}

// windowed has one call that may depend on the order of like rows. With two, the rows
// could pair their results in either way.
func (w *relationWriter) windowed(depth, rows int) relation {
	from := w.filtered(depth, rows)
	columns := w.terms(3, func() term { return w.term(from.columns) }).distinct()
	calls := scope{w.windowCall(from.columns, columns)}
	if w.chance(3) {
		t := w.foldable(from.columns, "")
		calls = append(calls, t.as(t.sql+" OVER (PARTITION BY "+w.term(columns).sql+")"))
	}
	if w.chance(4) {
		from.sql += " QUALIFY " + w.test(calls[:1])
	}
	return selection("SELECT", slices.Concat(columns, calls), from.sql, from.rows)
}

func (w *relationWriter) combined(depth, rows int) relation {
	r := pick(w.Rand, w.projected, w.projected, w.inner)(max(depth-1, 0), rows)
	r.sql, r.columns = "("+r.sql+")", slices.Clone(r.columns)
	for range pick(w.Rand, 1, 1, 1, 2) {
		from := w.filtered(max(depth-1, 0), rows)
		var columns scope
		for i, t := range r.columns {
			columns = append(columns, w.partner(t, from.columns))
			r.columns[i].wild = t.wild || columns[i].wild
		}
		r.sql += w.one(" UNION ", " INTERSECT ", " EXCEPT ") + w.one("", "ALL ") + selection("SELECT", columns, from.sql, 0).sql
		r.rows += from.rows
	}
	return r
}

func (w *relationWriter) unordered(depth, rows int, outermost bool) relation {
	switch w.IntN(10) {
	case 0, 1, 2:
		return w.aggregated(depth, rows, outermost)
	case 3:
		return w.windowed(depth, rows)
	case 4:
		return w.combined(depth, rows)
	case 5:
		if outermost && w.chance(4) {
			return w.using()
		}
	}
	return w.projected(depth, rows)
}

func (w *relationWriter) ordered(r relation) string {
	return r.sql + " ORDER BY " + w.sortKeys(renamed(r, "", w.one("", "c")).columns)
}

// inner is a query for another to read.
func (w *relationWriter) inner(depth, rows int) relation {
	r := w.unordered(depth, rows, false)
	if w.chance(6) {
		limit := pick(w.Rand, 0, 1, 5, 5, 30, 30)
		r.sql, r.rows = fmt.Sprint(w.ordered(r), " LIMIT ", limit, w.one("", "", " OFFSET 2")), min(r.rows, limit)
	}
	return r
}

// define makes a query known by a new name.
func (w *relationWriter) define(prefix string) (name, sql string) {
	r := w.inner(w.IntN(2), subqueryRows)
	name = w.newName(prefix)
	w.named = append(w.named, renamed(r, name, "c"))
	return name, r.sql
}

func (w *relationWriter) query() string {
	defer func(known, aliases int) { w.named, w.aliases = w.named[:known], aliases }(len(w.named), w.aliases)
	with := ""
	if w.chance(6) {
		with = "WITH " + w.list(2, func() string {
			name, sql := w.define("w")
			return name + " AS (" + sql + ")"
		}) + " "
	}
	return with + w.ordered(w.unordered(pick(w.Rand, 0, 1, 1, 1, 2), joinedRows, true)) + w.one("", "", "", " LIMIT 20", " LIMIT 50 OFFSET 1")
}

// statements has a view of its own for each run of queries.
func (w *relationWriter) statements(n int) (list []string) {
	const queriesPerView = 20
	for i := range n {
		if i%queriesPerView == 0 {
			w.named = w.named[:len(w.tables)]
			name, sql := w.define("v")
			list = append(list, "CREATE VIEW "+name+" AS "+sql)
		}
		list = append(list, w.query())
	}
	return list
}
