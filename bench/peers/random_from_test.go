package main

import (
	"fmt"
	"slices"
	"strings"
)

const (
	// joinedRows bounds the product of the sizes of joined relations, to keep queries quick.
	joinedRows = 40000
	// leastOperand is the room that a join needs, lest most be with an empty table.
	leastOperand = 9
)

func (w *relationWriter) aliased(r relation) relation {
	alias := w.newName("a")
	out := relation{sql: r.sql + " AS " + alias, rows: r.rows}
	for _, t := range r.columns {
		out.columns = append(out.columns, t.as(alias+"."+t.sql))
	}
	return out
}

// renamed gives a query's columns the names by which a select list titles them.
func renamed(r relation, sql, prefix string) relation {
	out := relation{sql: sql, rows: r.rows}
	for i, t := range r.columns {
		out.columns = append(out.columns, t.as(fmt.Sprint(prefix, i+1)))
	}
	return out
}

func (w *relationWriter) derived(r relation) relation {
	if !w.chance(4) {
		return w.aliased(renamed(r, "("+r.sql+")", "c"))
	}
	listed := renamed(r, "("+r.sql+")", "d")
	out := w.aliased(listed)
	out.sql += "(" + listed.columns.list() + ")"
	return out
}

// source is a named relation or a derived table, of at most so many rows.
func (w *relationWriter) source(depth, rows int) relation {
	if depth > 0 && w.chance(3) {
		// It could come to lie in a FULL JOIN, which may not read an outer scope.
		defer w.within(nil)()
		if r := w.inner(depth-1, rows); r.rows <= rows {
			return w.derived(r)
		}
	}
	fitting := slices.DeleteFunc(slices.Clone(w.named), func(r relation) bool { return r.rows > rows })
	if w.chance(8) {
		return w.aliased(pick(w.Rand, fitting...))
	}
	// The last few are the larger tables, the view and the WITH clause.
	return w.aliased(pick(w.Rand, fitting[max(len(fitting)/2, len(fitting)-6):]...))
}

func (w *relationWriter) joined(depth, rows int) relation {
	r := w.source(depth, rows)
	for range pick(w.Rand, 0, 0, 1, 1, 1, 2, 3) {
		room := rows / (r.rows + 1)
		if room < leastOperand {
			break
		}
		r = w.join(r, w.joinOperand(depth, room))
	}
	return r
}

func (w *relationWriter) joinOperand(depth, rows int) relation {
	r := w.source(depth, rows)
	if room := rows / (r.rows + 1); room >= leastOperand && w.chance(6) {
		r = w.join(r, w.source(0, room))
		r.sql = "(" + r.sql + ")"
	}
	return r
}

func (w *relationWriter) join(left, right relation) relation {
	kind := w.one("", "", "", "INNER ", "LEFT ", "LEFT ", "LEFT OUTER ", "RIGHT ", "RIGHT ", "FULL ", "FULL ", "CROSS ", "SEMI ", "ANTI ")
	r := relation{left.sql + " " + kind + "JOIN " + right.sql, slices.Concat(left.columns, right.columns), (left.rows+1)*(right.rows+1) - 1}
	if kind == "SEMI " || kind == "ANTI " {
		r.columns, r.rows = left.columns, left.rows
	}
	if kind != "CROSS " {
		r.sql += " ON " + w.link(left.columns, right.columns)
	}
	if kind != "CROSS " && w.outer == nil && w.chance(25) {
		r.sql += " AND " + w.subqueryTest(0, pick(w.Rand, left, right).columns)
	}
	return r
}

// using joins two tables by the names of columns, which then need no alias.
func (w *relationWriter) using() relation {
	left, right := w.aliased(pick(w.Rand, w.tables...)), w.aliased(pick(w.Rand, w.tables...))
	keys := w.terms(2, func() term { return w.term(w.tables[0].columns) }).distinct()
	sql := left.sql + w.one(" ", " LEFT ", " RIGHT ", " FULL ") + "JOIN " + right.sql + " USING (" + keys.list() + ")"
	columns := slices.Concat(keys, scope{w.term(left.columns), w.term(right.columns)})
	return selection("SELECT", columns, sql+w.one("", " WHERE "+w.test(keys)), (left.rows+1)*(right.rows+1))
}

// filtered is what follows FROM, up to GROUP BY.
func (w *relationWriter) filtered(depth, rows int) relation {
	r := w.joined(depth, rows)
	var conditions []string
	if room := rows / (r.rows + 1); room >= leastOperand && w.chance(5) {
		other := w.source(depth, room)
		conditions = append(conditions, w.link(r.columns, other.columns))
		r = relation{r.sql + ", " + other.sql, slices.Concat(r.columns, other.columns), r.rows * other.rows}
	}
	if w.outer != nil {
		conditions = append(conditions, w.link(r.columns, w.outer))
	}
	if w.chance(3) {
		conditions = append(conditions, w.test(r.columns))
	}
	if depth > 0 && w.chance(3) {
		conditions = append(conditions, w.subqueryCondition(depth-1, r.columns))
	}
	if conditions != nil {
		r.sql += " WHERE " + strings.Join(conditions, " AND ")
	}
	return r
}
