package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// sqlWriter makes up statements over a table. Each has one right answer: its rows
// are ordered by all their columns, and no sum depends on the order of its terms.
type sqlWriter struct {
	*rand.Rand
	table randomTable
}

func (w sqlWriter) one(choices ...string) string { return pick(w.Rand, choices...) }

func (w sqlWriter) column() randomColumn { return pick(w.Rand, w.table.columns...) }

func (w sqlWriter) columnWhere(fits func(randomColumn) bool) randomColumn {
	for {
		if c := w.column(); fits(c) {
			return c
		}
	}
}

func (w sqlWriter) tameNumber() randomColumn {
	return w.columnWhere(func(c randomColumn) bool { return !c.wild && integers <= c.family && c.family <= doubles })
}

func (w sqlWriter) several(most int, item func() string) (items []string) {
	for range 1 + w.IntN(most) {
		items = append(items, item())
	}
	return items
}

func (w sqlWriter) list(most int, item func() string) string {
	return strings.Join(w.several(most, item), ", ")
}

// value is one that the column holds, one beside it, or one at the start of the domain.
func (w sqlWriter) value(c randomColumn) string {
	k := pick(w.Rand, c.ordinals...)
	return c.spell(max(0, pick(w.Rand, k, k, k, k, k+1, k-1, w.Int64N(8))))
}

func (w sqlWriter) literal(c randomColumn) string {
	v := w.value(c)
	switch n := w.IntN(40); {
	case n == 0:
		return "NULL::" + c.typ
	case n < 6 && c.family == texts:
		return quoteText(w.part(v, true))
	case n < 6 && c.family == integers:
		return v + w.one(".5", ".0")
	case n < 6 && c.family == decimals && !c.wild:
		return v + w.one("5", "01")
	case n < 6 && c.family == instants:
		return w.one("DATE '"+v[:10]+"'", "TIMESTAMP '"+v[:10]+" 00:00:01'")
	case c.family == integers || c.family == decimals:
		return v
	default:
		return quoteText(v) + "::" + c.typ
	}
}

// part returns some consecutive characters of a text.
func (w sqlWriter) part(text string, fromStart bool) string {
	runes := []rune(text)
	runes = runes[:len(runes)-w.IntN(min(len(runes), 5)+1)]
	if !fromStart {
		runes = runes[w.IntN(len(runes)+1):]
	}
	return string(runes)
}

func (w sqlWriter) operator() string {
	return w.one(" = ", " = ", " <> ", " < ", " <= ", " > ", " >= ")
}

// scalar is a column, or an expression of one that cannot fail.
func (w sqlWriter) scalar() string {
	c := w.column()
	forms := []string{"(@ IS NULL)", "coalesce(@, " + w.literal(c) + ")", "CASE WHEN " + w.comparison() + " THEN @ END"}
	switch {
	case w.IntN(3) > 0:
		return c.name
	case c.family == integers:
		forms = append(forms, "(@ % 10)", "(@ // 1000)", "(@ % 3 + "+w.tameNumber().name+")")
	case c.family == decimals && !c.wild:
		forms = append(forms, "round(@)", "(@ * 3)", "abs(@)")
	case c.family == instants:
		forms = append(forms, "year(@)", "dayofweek(@)", "date_trunc('month', @)", "@::DATE")
	case c.family == texts:
		forms = append(forms, "length(@)", "right(@, 2)", "substring(@, 2, 3)", "(@ || code)")
	}
	return strings.ReplaceAll(w.one(forms...), "@", c.name)
}

func (w sqlWriter) comparison() string {
	c, not := w.column(), w.one("", "", " NOT")
	switch w.IntN(12) {
	case 0:
		return c.name + " IS" + not + " NULL"
	case 1, 2:
		return c.name + not + " BETWEEN " + w.literal(c) + " AND " + w.literal(c)
	case 3, 4:
		return c.name + not + " IN (" + w.list(pick(w.Rand, 3, 3, 30), func() string { return w.literal(c) }) + ")"
	case 5:
		return w.like(not)
	case 6:
		return w.computed(c)
	case 7:
		return w.one(w.literal(c)+w.operator()+c.name, c.name+" IS"+not+" DISTINCT FROM "+w.literal(c))
	default:
		return c.name + w.operator() + w.literal(c)
	}
}

func (w sqlWriter) like(not string) string {
	c := w.columnWhere(func(c randomColumn) bool { return c.family == texts })
	start, middle := w.part(w.value(c), true), w.part(w.value(c), false)
	pattern := w.one(start+"%", start+"%", "%"+middle, "%"+middle+"%", start+"_", start, "%red%"+middle+"%", "_%_")
	return c.name + not + w.one(" LIKE ", " LIKE ", " ILIKE ") + quoteText(pattern)
}

// computed compares something other than a column with a constant.
func (w sqlWriter) computed(c randomColumn) string {
	other := w.columnWhere(func(o randomColumn) bool { return o.family == c.family })
	number := w.tameNumber()
	return w.one(
		c.name+w.operator()+other.name,
		"coalesce("+c.name+", "+other.name+")"+w.operator()+w.literal(c),
		w.one("-", "3 + ", "2 * ", "7 - ")+number.name+w.operator()+w.literal(number),
		w.one("id", "small", "wildbig")+" % 7"+w.operator()+"3",
		w.one("year(dated)", "year(minutes)")+w.operator()+"1970",
		"(code || prose) BETWEEN '1' AND 'a'",
		w.one("flag", "NOT flag", "flag IS NOT TRUE"),
	)
}

func (w sqlWriter) condition(depth int) string {
	if depth == 0 || w.IntN(3) == 0 {
		return w.comparison()
	}
	return w.one("", "", "", "NOT ") + "(" + w.condition(depth-1) + w.one(" AND ", " AND ", " OR ") + w.condition(depth-1) + ")"
}

func (w sqlWriter) from() string {
	if w.IntN(4) == 0 {
		return " FROM t"
	}
	return " FROM t WHERE " + w.condition(w.IntN(4))
}

func (w sqlWriter) aggregate() string {
	distinct := w.one("", "", "", "", "DISTINCT ")
	switch w.IntN(7) {
	case 0:
		return "count(*)"
	case 1:
		return "count(" + w.one("", "DISTINCT ") + w.scalar() + ")"
	case 2:
		return "sum(" + distinct + w.columnWhere(func(c randomColumn) bool { return c.family == integers || c.family == decimals }).name + ")"
	case 3, 4:
		return w.one("sum(", "avg(") + distinct + w.tameNumber().name + w.one("", "", " * 2", " + price") + ")"
	default:
		return w.one("min(", "max(") + w.scalar() + ")"
	}
}

// orderBy orders by the first n columns, and keeps few rows.
func (w sqlWriter) orderBy(n int) string {
	var keys []string
	for _, i := range w.Perm(n) {
		keys = append(keys, fmt.Sprint(i+1)+w.one("", " DESC")+w.one("", "", " NULLS FIRST"))
	}
	return " ORDER BY " + strings.Join(keys, ", ") + " LIMIT " + w.one("1", "10", "100", "1500") + w.one("", "", "", " OFFSET 7", " OFFSET 3000")
}

func (w sqlWriter) grouped() string {
	keys := slices.Compact(slices.Sorted(slices.Values(w.several(3, w.scalar))))
	list, ordered := strings.Join(keys, ", "), len(keys)+1
	selected, grouping := list+", count(*)", list
	if w.IntN(4) == 0 {
		keys = slices.Compact(slices.Sorted(slices.Values(w.several(2, func() string { return w.column().name }))))
		list, ordered = strings.Join(keys, ", "), len(keys)+2
		selected, grouping = list+", count(*), GROUPING("+list+")", w.one("ROLLUP", "ROLLUP", "CUBE")+" ("+list+")"
	}
	return "SELECT " + selected + ", " + w.list(3, w.aggregate) + w.from() + " GROUP BY " + grouping +
		w.one("", "", "", " HAVING count(*) > 2") + w.orderBy(ordered)
}

func (w sqlWriter) query() string {
	switch w.IntN(10) {
	case 0, 1, 2:
		return "SELECT count(*), sum(id) FROM t WHERE " + w.condition(w.IntN(3))
	case 3, 4:
		return "SELECT " + w.list(4, w.aggregate) + w.from()
	case 5, 6:
		columns := w.several(3, w.scalar)
		return "SELECT " + w.one("", "", "", "DISTINCT ") + strings.Join(columns, ", ") + w.from() + w.orderBy(len(columns))
	default:
		return w.grouped()
	}
}

// write changes a small share of the rows, so that the table stays large.
func (w sqlWriter) write() string {
	start := w.IntN(len(w.table.columns[0].ordinals))
	some := w.one(fmt.Sprintf("id BETWEEN %d AND %d", start, start+9000), fmt.Sprintf("id %% 41 = %d", start%41))
	return w.one("DELETE", "DELETE", "INSERT INTO t SELECT *") + " FROM t WHERE " + some + " AND " + w.condition(1)
}

// statements ends with a query of whole rows, which shows that all were stored as given.
func (w sqlWriter) statements(n int) (list []string) {
	for range n {
		if w.IntN(40) == 0 {
			list = append(list, w.write())
		}
		list = append(list, w.query())
	}
	return append(list, "SELECT * FROM t WHERE id % 97 = 0 ORDER BY id")
}
