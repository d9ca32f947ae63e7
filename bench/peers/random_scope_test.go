package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// term is an expression, with a column whose type and values it resembles.
type term struct {
	sql string
	randomColumn
}

// scope is the terms that an expression may use.
type scope []term

func (s scope) where(fits func(term) bool) scope {
	return slices.DeleteFunc(slices.Clone(s), func(t term) bool { return !fits(t) })
}

func (s scope) list() string {
	var items []string
	for _, t := range s {
		items = append(items, t.sql)
	}
	return strings.Join(items, ", ")
}

func (s scope) distinct() (kept scope) {
	for _, t := range s {
		if !slices.ContainsFunc(kept, func(k term) bool { return k.sql == t.sql }) {
			kept = append(kept, t)
		}
	}
	return kept
}

func (t term) as(sql string) term { return term{sql, t.randomColumn} }

func (t term) isTameNumber() bool { return !t.wild && integers <= t.family && t.family <= doubles }

// comparable keeps exact numbers from doubles, to which they would be rounded.
func (t term) comparable(o term) bool {
	return t.family == o.family || t.isTameNumber() && o.isTameNumber() && t.family != doubles && o.family != doubles
}

// counter is a term whose values are small whole numbers.
func counter(sql string) term { return term{sql, idColumn(8)} }

// relation is a table, a query or a FROM clause.
type relation struct {
	sql     string
	columns scope
	rows    int // at most
}

// relationWriter makes up queries over several tables. Values that depend on the
// order of arithmetic appear only in the outermost select list.
type relationWriter struct {
	sqlWriter
	tables  []relation
	named   []relation // tables, views, and the WITH clause of the query in hand
	outer   scope      // what the WHERE in hand may read of the queries around it
	aliases int
}

func newRelationWriter(r *rand.Rand, tables ...randomTable) *relationWriter {
	w := &relationWriter{sqlWriter: sqlWriter{Rand: r}}
	for _, t := range tables {
		named := relation{sql: t.name, rows: t.rows()}
		for _, c := range t.columns {
			named.columns = append(named.columns, term{c.name, c})
		}
		w.tables = append(w.tables, named)
	}
	w.named = slices.Clone(w.tables)
	return w
}

func (w *relationWriter) chance(oneIn int) bool { return w.IntN(oneIn) == 0 }

func (w *relationWriter) newName(prefix string) string {
	w.aliases++
	return fmt.Sprint(prefix, w.aliases)
}

func (w *relationWriter) term(s scope) term { return pick(w.Rand, s...) }

func (w *relationWriter) terms(most int, next func() term) (s scope) {
	for range 1 + w.IntN(most) {
		s = append(s, next())
	}
	return s
}

// partner returns a term that can be compared with t, mostly of the same domain, so
// that values meet. Failing that, it returns a constant.
func (w *relationWriter) partner(t term, s scope) term {
	alike := s.where(func(o term) bool { return o.name == t.name })
	if len(alike) == 0 || w.chance(7) {
		alike = s.where(t.comparable)
	}
	if len(alike) == 0 {
		return t.as(w.constant(t))
	}
	return w.term(alike)
}

func (w *relationWriter) constant(t term) string {
	return quoteText(w.value(t.randomColumn)) + "::" + t.typ
}

// pair returns a term of each scope, the second of which is seldom a constant.
func (w *relationWriter) pair(left, right scope) (term, term) {
	shared := left.where(func(l term) bool {
		return slices.ContainsFunc(right, func(r term) bool { return r.name == l.name })
	})
	if len(shared) == 0 {
		shared = left.where(func(l term) bool { return slices.ContainsFunc(right, l.comparable) })
	}
	if len(shared) == 0 {
		shared = left
	}
	t := w.term(shared)
	return t, w.partner(t, right)
}

// expression is a column, or something computed that cannot fail. Some forms are not
// NULL where their input is, which an outer join must not mistake for a match.
func (w *relationWriter) expression(s scope) term {
	t := w.term(s)
	switch w.IntN(16) {
	case 0:
		return t.as("coalesce(" + t.sql + ", " + w.constant(t) + ")")
	case 1:
		return t.as("CASE WHEN " + w.test(s) + " THEN " + t.sql + w.one("", " ELSE "+w.constant(t)) + " END")
	case 2:
		return counter("(" + t.sql + " IS NULL)::INTEGER")
	case 3:
		if t.isTameNumber() {
			return t.as("(" + t.sql + w.one(" + 1", " * 2", " - 5") + ")")
		}
	}
	return t
}

// test is a condition without subqueries.
func (w *relationWriter) test(s scope) string {
	t, not := w.term(s), w.one("", " NOT")
	switch w.IntN(9) {
	case 0, 1:
		return t.sql + " IS" + w.one(not, " NOT") + " NULL"
	case 2:
		return t.sql + not + " IN (" + w.list(4, func() string { return w.literal(t.randomColumn) }) + ")"
	case 3:
		return t.sql + w.operator() + w.partner(t, s).sql
	case 4:
		return w.one("", "NOT ") + "(" + w.test(s) + w.one(" OR ", " OR ", " AND ") + w.test(s) + ")"
	case 5:
		return t.sql + " IS" + not + " DISTINCT FROM " + w.literal(t.randomColumn)
	default:
		return t.sql + w.one(" <> ", " <= ", " >= ", w.operator()) + w.literal(t.randomColumn)
	}
}

// link is a condition between two scopes.
func (w *relationWriter) link(left, right scope) string {
	a, b := w.pair(left, right)
	switch w.IntN(14) {
	case 0:
		return a.sql + w.operator() + b.sql
	case 1:
		return "(" + a.sql + " IS NOT DISTINCT FROM " + b.sql + ")"
	case 2:
		return "(" + w.link(left, right) + " OR " + w.link(left, right) + ")"
	case 3:
		return w.link(left, right) + " AND " + w.link(left, right)
	case 4, 5:
		return w.link(left, right) + " AND " + w.test(pick(w.Rand, left, right, slices.Concat(left, right)))
	case 6:
		return "coalesce(" + a.sql + ", " + w.constant(a) + ") = " + b.sql
	case 7:
		c, d := w.pair(left, right)
		return a.sql + " = " + b.sql + " AND " + c.sql + w.one(" <> ", " < ", " >= ") + d.sql
	case 8, 9:
		return b.sql + " = " + a.sql
	default:
		return a.sql + " = " + b.sql
	}
}
