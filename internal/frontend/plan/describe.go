package plan

import (
	"errors"
	"fmt"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// describe binds DESCRIBE, which runs nothing of its subject.
func (e env) describe(subject *sql.Select) (result, error) {
	r, err := e.query(subject)
	if err != nil {
		return r, err
	}
	text := func(name string) types.Column { return types.Named(name, types.Text) }
	rows := source.NewValues(text("column_name"), text("column_type"), text("null"), text("key"), text("default"), text("extra"))
	mayAddNulls := e.p.contains(r.node, func(n node) bool {
		switch n.(type) {
		case *scanNode, *computeNode, *filterNode, *orderNode, *fenceNode, *windowNode, *referenceNode:
			return false
		}
		return true
	})
	for i, value := range r.values {
		var stored types.Column
		if isColumn(value) && !mayAddNulls {
			if c := e.p.columns[value.Column]; c.origin != nil {
				stored = c.origin.columns[c.position]
			}
		}
		nullable, none := "YES", types.Value{Null: true}
		if stored.NotNull {
			nullable = "NO"
		}
		rows.Append(types.TextValue(r.names[i]), types.TextValue(value.Type.String()), types.TextValue(nullable), none, textOrNull(stored.Default), textOrNull(stored.Comment))
	}
	return e.p.scanOf(sql.Describe, rows), nil
}

func textOrNull(text string) types.Value { return types.Value{Null: text == "", Text: text} }

// summaryColumns are those of SUMMARIZE after the name and the type. In each one's SQL, # is the column.
var summaryColumns = []struct {
	name, sql, typeName string
	applies             func(types.Type) bool // nil for all types
}{
	{"min", "min(#)", "VARCHAR", nil},
	{"max", "max(#)", "VARCHAR", nil},
	{"approx_unique", "approx_count_distinct(#)", "BIGINT", nil},
	{"avg", "avg(#)", "VARCHAR", isOnScale},
	{"std", "stddev_samp(#)", "VARCHAR", types.Type.IsNumeric},
	{"q25", "approx_quantile(#, 0.25)", "VARCHAR", isOnScale},
	{"q50", "approx_quantile(#, 0.5)", "VARCHAR", isOnScale},
	{"q75", "approx_quantile(#, 0.75)", "VARCHAR", isOnScale},
	{"count", "count(*)", "BIGINT", nil},
	{"null_percentage", "100 * (1 - count(#) / nullif(count(*), 0))", "DECIMAL(9,2)", nil},
}

func isOnScale(t types.Type) bool {
	return t.IsNumeric() || t.HasDate() || t.Kind == types.Time
}

// maxSummarized keeps the aggregates of all columns within one SELECT.
const maxSummarized = sql.MaxSelectItems / 10

// summarize binds SUMMARIZE. It computes one row of all the aggregates, and joins that with a
// row for each column, which picks its own.
func (e env) summarize(subject *sql.Select) (result, error) {
	r, err := e.query(subject)
	if err != nil {
		return r, err
	}
	if len(r.values) > maxSummarized {
		return r, fmt.Errorf("SUMMARIZE takes at most %d columns; give it a query of some", maxSummarized)
	}
	quote := func(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }
	var inputs, rows, aggregates, picks []string
	for i, value := range r.values {
		inputs = append(inputs, fmt.Sprint("c", i))
		rows = append(rows, fmt.Sprintf("(%d, %s, %s)", i, quote(r.names[i]), quote(value.Type.String())))
	}
	for _, c := range summaryColumns {
		pick := "CASE i"
		for i, value := range r.values {
			aggregate := "NULL"
			if c.applies == nil || c.applies(value.Type) {
				aggregate = strings.ReplaceAll(c.sql, "#", inputs[i])
			}
			pick += fmt.Sprintf(" WHEN %d THEN a%d", i, len(aggregates))
			aggregates = append(aggregates, fmt.Sprintf("CAST(%s AS %s) AS a%d", aggregate, c.typeName, len(aggregates)))
		}
		picks = append(picks, pick+" END AS "+c.name)
	}
	list := func(items []string) string { return strings.Join(items, ", ") }
	parsed, err := sql.Parse(fmt.Sprintf("SELECT column_name, column_type, %s FROM (SELECT %s FROM subject s(%s)), (VALUES %s) v(i, column_name, column_type) ORDER BY i",
		list(picks), list(aggregates), list(inputs), list(rows)))
	if err != nil {
		return r, fmt.Errorf("in SUMMARIZE: %s", err.Error())
	}
	summary := parsed.(*sql.Select)
	*summary.From.(*sql.Join).Left.(*sql.Table).Query.From.(*sql.Table) = sql.Table{
		Query: subject, Columns: mapped(inputs, func(name string) sql.Ident { return sql.Ident{Name: name} }),
	}
	r, err = e.nested(summary)
	if m, ok := errors.AsType[*posError](err); ok {
		err = fmt.Errorf("in SUMMARIZE: %w", m.cause) // its position is not one of the statement's
	}
	return r, err
}
