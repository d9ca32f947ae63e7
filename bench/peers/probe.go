package main

import (
	"context"
	"fmt"
	"strings"
)

// probeQueries makes queries that try every row and every column of the table t.
func probeQueries(ctx context.Context, d duckDB) ([]query, error) {
	replies, err := d.ask(ctx,
		"SELECT column_name, column_type FROM (DESCRIBE t)",
		"SELECT quantile_disc(COLUMNS(*), 0.5)::VARCHAR FROM t")
	if err != nil {
		return nil, err
	}
	columns, medians := parseRows(replies[0].CSV), parseRows(replies[1].CSV)[0]
	var names []string
	for _, c := range columns {
		names = append(names, quoteName(c[0].text))
	}
	all := strings.Join(names, ", ")
	queries := []query{{sql: "SELECT * FROM t ORDER BY " + all, exact: true}}
	for i, c := range columns {
		p := probe{column: names[i], other: names[(i+1)%len(names)], all: all, typeName: c[1].text, median: medians[i]}
		queries = append(queries, p.queries()...)
	}
	return queries, nil
}

// probe is what the queries about one column are made from.
type probe struct {
	column, other, all string // quoted names
	typeName           string
	median             cell
}

func (p probe) queries() []query {
	fill := strings.NewReplacer("$c", p.column, "$other", p.other, "$all", p.all, "$median", p.constant(), "$part", p.pattern())
	var queries []query
	add := func(template string, exact bool) {
		queries = append(queries, query{sql: fill.Replace(template), exact: exact})
	}
	add("SELECT count(*), count($c), count(DISTINCT $c), min($c), max($c) FROM t", true)
	add("SELECT $c, count(*), min($other) FROM t GROUP BY $c ORDER BY 2 DESC, 1 LIMIT 100", true)
	add("SELECT count(*), max($other) FROM t WHERE $c = $median", true)
	add("SELECT count(*), min($c), count(DISTINCT $other) FROM t WHERE $c > $median OR $c IS NULL", true)
	add("SELECT * FROM t ORDER BY $c DESC, $all LIMIT 10", true)
	switch p.typeName {
	case "BIGINT", "DOUBLE":
		add("SELECT sum($c), avg($c) FROM t", false)
		add("SELECT $other, sum($c) FROM t WHERE $c <= $median GROUP BY $other ORDER BY 1 LIMIT 100", false)
	case "VARCHAR":
		add("SELECT count(*), min($c) FROM t WHERE $c LIKE $part", true)
	}
	return queries
}

func (p probe) constant() string {
	text := quoteText(p.median.text)
	switch {
	case p.median.null:
		return "NULL"
	case p.typeName == "VARCHAR":
		return text
	case p.typeName == "BIGINT":
		return p.median.text
	}
	return fmt.Sprintf("CAST(%s AS %s)", text, p.typeName)
}

// pattern matches the values that contain the middle of the median.
func (p probe) pattern() string {
	runes := []rune(p.median.text)
	middle := len(runes) / 2
	return quoteText("%" + string(runes[middle:min(middle+3, len(runes))]) + "%")
}
