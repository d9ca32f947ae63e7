package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

func init() { features["aggregates"] = randomAggregates }

// sampleColumns have few values each, so that they repeat. A ? stands for a digit from 1 to 9.
var sampleColumns = []struct{ name, typ, value string }{
	{"i", "INTEGER", "-?"},
	{"b", "UTINYINT", "?"},
	{"h", "HUGEINT", "?000000000000000000000"},
	{"d", "DECIMAL(9,2)", "?.25"},
	{"f", "REAL", "?.5"},
	{"x", "DOUBLE", "?.125"},
	{"day", "DATE", "2024-0?-01"},
	{"ts", "TIMESTAMP", "2024-03-1? 01:02:03"},
	{"tm", "TIME", "0?:30:00"},
	{"s", "VARCHAR", "a?"},
	{"u", "UUID", "?0000000-0000-0000-0000-000000000001"},
}

// The first so many of sampleColumns are integers, numbers, and values that can be interpolated.
const (
	sampleIntegers = 3
	sampleNumbers  = 6
	sampleScalars  = 9
)

// randomAggregates calls each aggregate over groups and over windows.
func randomAggregates(r *rand.Rand) (setup []string, query func() string) {
	columns := []string{"id INTEGER", "g INTEGER"}
	for _, c := range sampleColumns {
		columns = append(columns, c.name+" "+c.typ)
	}
	var rows []string
	for id := range pick(r, 30, 300) {
		row := []string{fmt.Sprint(id), fmt.Sprint(r.IntN(1 + r.IntN(4)))}
		for _, c := range sampleColumns {
			value := quoteText(strings.Replace(c.value, "?", fmt.Sprint(1+r.IntN(9)), 1))
			row = append(row, pick(r, "NULL", value, value, value))
		}
		rows = append(rows, "("+strings.Join(row, ", ")+")")
	}
	setup = []string{"CREATE TABLE t (" + strings.Join(columns, ", ") + ")", "INSERT INTO t VALUES " + strings.Join(rows, ", ")}
	w := aggregateWriter{r}
	return setup, func() string { return pick(r, w.grouped, w.grouped, w.inRowOrder, w.windowed, w.windowed)() }
}

type aggregateWriter struct{ *rand.Rand }

func (w aggregateWriter) among(n int) string { return sampleColumns[w.IntN(n)].name }

func (w aggregateWriter) column() string { return w.among(len(sampleColumns)) }

func (w aggregateWriter) number() string { return pick(w.Rand, "i", "b", "d", "f", "x") }

func (w aggregateWriter) of(list ...string) string { return pick(w.Rand, list...) }

func (w aggregateWriter) direction() string {
	return w.of("", " DESC") + w.of("", "", " NULLS FIRST")
}

// call returns one whose result does not depend on the order of the rows, with the given OVER.
func (w aggregateWriter) call(over string) string {
	distinct, filter := w.of("", "", "DISTINCT "), w.of("", "", " FILTER (id % 3 > 0)", " FILTER (id < 4)")
	x, order := w.column(), " ORDER BY "+w.column()+w.direction()+", id"
	fraction := w.of("0", "0.25", "0.5", "-0.25", "1", "[0.25, 0.75]")
	if w.IntN(4) == 0 {
		inexact := w.of(
			w.of("skewness", "kurtosis", "kurtosis_pop", "sem", "var_samp", "stddev_pop", "fsum", "favg")+"("+distinct+w.number()+")",
			w.of("corr", "covar_pop", "covar_samp", "regr_count", "regr_avgx", "regr_avgy", "regr_sxx", "regr_syy", "regr_sxy",
				"regr_slope", "regr_intercept", "regr_r2")+"("+w.number()+", "+w.number()+")",
			"entropy("+distinct+x+")",
			"product("+distinct+w.number()+" / 4)",
		)
		// The sum keeps a result near zero from being compared by its relative error.
		return "(" + inexact + filter + over + " + 1000.1e0)"
	}
	exact := w.of(
		w.of("count", "min", "max", "median", "histogram")+"("+distinct+x+")",
		"sum("+distinct+w.among(sampleNumbers)+")",
		w.of("bit_and", "bit_or", "bit_xor")+"("+distinct+w.among(sampleIntegers)+")",
		"mad("+w.of(w.number(), "day", "ts", "tm")+")",
		"avg("+w.of("day", "ts", "tm")+")",
		"quantile_cont("+w.of(w.number(), "day", "ts", "tm")+", "+fraction+")",
		"quantile_disc("+x+", "+fraction+")",
		w.of("min", "max")+"("+x+", 3)",
		w.of("arg_min", "arg_max")+"("+x+", id * 7 % 311"+w.of("", ", 2")+")",
		w.of("arg_min_null", "arg_max_null")+"("+x+", nullif(id, 2))",
		w.of("list", "string_agg", "any_value")+"("+x+order+")",
		w.of("list", "string_agg")+"(DISTINCT "+x+" ORDER BY "+x+w.direction()+")",
	)
	return "CAST(" + exact + filter + over + " AS VARCHAR)"
}

func (w aggregateWriter) grouped() string {
	x := w.among(sampleScalars)
	within := w.of(
		"percentile_disc(0.25) WITHIN GROUP (ORDER BY "+x+w.of("", " DESC")+")",
		"percentile_cont(0.25) WITHIN GROUP (ORDER BY "+w.number()+w.of("", " DESC")+")",
		"histogram("+x+")[mode() WITHIN GROUP (ORDER BY "+x+")]", // DuckDB breaks ties in no defined way
		w.of("first", "last")+"("+x+" ORDER BY "+w.column()+w.direction()+", id)",
		"round(geomean(x) + weighted_avg("+w.number()+", b), 4)",
	)
	return fmt.Sprintf("SELECT g, grouping(g), %s, %s, CAST(%s AS VARCHAR) FROM t GROUP BY %s ORDER BY 1, 2", w.call(""), w.call(""), within, w.of("g", "ROLLUP (g)"))
}

func (w aggregateWriter) inRowOrder() string {
	call := w.of(
		w.of("first", "last", "any_value", "list", "string_agg")+"("+w.column()+")",
		w.of("arg_min", "max_by")+"("+w.column()+", "+w.column()+")",
	)
	from := w.of("t", "t WHERE i < -2", "(SELECT * FROM t ORDER BY "+w.column()+w.direction()+", id"+w.of("", " LIMIT 20")+")")
	return fmt.Sprintf("SELECT g, CAST(%s AS VARCHAR) FROM %s GROUP BY g ORDER BY g", call, from)
}

func (w aggregateWriter) windowed() string {
	start := w.of("UNBOUNDED PRECEDING", "150 PRECEDING", "2 PRECEDING", "CURRENT ROW")
	end := w.of("CURRENT ROW", "1 FOLLOWING", "140 FOLLOWING", "UNBOUNDED FOLLOWING")
	unit := w.of("id ROWS", w.of("i", "d", "f", "x")+w.direction()+" RANGE", w.column()+" GROUPS")
	exclude := w.of("", "", " EXCLUDE CURRENT ROW", " EXCLUDE GROUP", " EXCLUDE TIES", " EXCLUDE NO OTHERS")
	over := fmt.Sprintf(" OVER (%sORDER BY %s BETWEEN %s AND %s%s)", w.of("", "PARTITION BY g "), unit, start, end, exclude)
	call := w.call(over)
	if unit == "id ROWS" && w.IntN(2) == 0 {
		x, nulls := w.column(), w.of("", " IGNORE NULLS")
		call = "CAST(" + w.of("first("+x+nulls+")", "last_value("+x+nulls+")", "nth_value("+x+", 3"+nulls+")", "list("+x+")", "count(*)") + over + " AS VARCHAR)"
	}
	return "SELECT id, " + call + " FROM t ORDER BY id"
}
