// Package explain puts the steps of a planned query into words. It runs nothing.
package explain

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/plan"
	"github.com/scand-db/scand/internal/sql"
	"github.com/scand-db/scand/internal/types"
)

// Line is one step.
type Line struct{ Step, Detail string }

// Plan is a query in words.
type Plan struct {
	Inputs   []string // the names of the fragment's columns
	Nodes    []Line
	Frontend []Line // one for each of the query's steps
}

// Query describes q, whose table has the given columns.
func Query(q *plan.Query, columns []types.Column) Plan {
	var p Plan
	var names []string
	if f := q.Fragment; f != nil {
		for _, c := range f.Columns {
			p.Inputs = append(p.Inputs, sql.QuoteName(columns[c.Position].Name))
		}
		names = format(f.Outputs, p.Inputs)
		p.describeFragment(f, sql.QuoteName(q.Table), names)
	}
	for _, step := range q.Steps {
		var line Line
		switch s := step.(type) {
		case plan.Merge:
			line = Line{"merge groups", describeSets(s.Sets, names)}
			names = slices.Concat(names[:q.Fragment.Grouping.Keys], aggregates(q.Fragment.Grouping, names), []string{"grouping_set"})
		case plan.Filter:
			line = Line{"filter", s.Condition.Format(names)}
		case plan.Project:
			names = format(s.Outputs, names)
			line = Line{"project", list(names)}
		case plan.Sort:
			line = Line{"sort", describeOrder(s.Keys, s.Limit, names)}
		case plan.Limit:
			line = Line{"limit", describeLimit(s)}
		}
		p.Frontend = append(p.Frontend, line)
	}
	return p
}

func (p *Plan) describeFragment(f *fragment.Fragment, table string, outputs []string) {
	add := func(step, detail string) { p.Nodes = append(p.Nodes, Line{step, detail}) }
	add("scan", table+" ("+list(p.Inputs)+")")
	if f.Filter != nil {
		add("filter", f.Filter.Format(p.Inputs))
	}
	if len(outputs) > 0 {
		add("project", list(outputs))
	}
	switch {
	case f.Grouping != nil && f.Grouping.Keys > 0:
		add("aggregate", strings.TrimSpace(list(aggregates(f.Grouping, outputs))+" by "+list(outputs[:f.Grouping.Keys])))
	case f.Grouping != nil:
		add("aggregate", list(aggregates(f.Grouping, outputs)))
	case !f.KeepsOrder():
		add("top-k", describeOrder(f.Order, f.Limit, outputs))
	case f.Limit != fragment.NoLimit:
		add("limit", describeLimit(plan.Limit{Count: f.Limit}))
	}
}

func list(items []string) string { return strings.Join(items, ", ") }

func format(exprs []*expr.Expr, names []string) (texts []string) {
	for _, e := range exprs {
		texts = append(texts, e.Format(names))
	}
	return texts
}

func aggregates(g *fragment.Grouping, inputs []string) (texts []string) {
	for _, a := range g.Aggregates {
		switch {
		case a.Function == fragment.CountRows:
			texts = append(texts, "count(*)")
		case a.Distinct:
			texts = append(texts, fmt.Sprintf("%s(DISTINCT %s)", a.Function, inputs[a.Input]))
		default:
			texts = append(texts, fmt.Sprintf("%s(%s)", a.Function, inputs[a.Input]))
		}
	}
	return texts
}

func describeSets(sets [][]int, keys []string) string {
	texts := make([]string, len(sets))
	for i, set := range sets {
		var members []string
		for _, k := range set {
			members = append(members, keys[k])
		}
		texts[i] = "(" + list(members) + ")"
	}
	return "by " + list(texts)
}

func describeOrder(keys []fragment.SortKey, limit int64, names []string) string {
	texts := make([]string, len(keys))
	for i, k := range keys {
		if texts[i] = names[k.Column]; k.Descending {
			texts[i] += " DESC"
		}
		if k.NullsFirst {
			texts[i] += " NULLS FIRST"
		}
	}
	if limit == fragment.NoLimit {
		return "by " + list(texts)
	}
	return fmt.Sprintf("first %d by %s", limit, list(texts))
}

func describeLimit(l plan.Limit) string {
	text := "all"
	if l.Count != fragment.NoLimit {
		text = fmt.Sprint(l.Count)
	}
	if l.Offset > 0 {
		text += fmt.Sprintf(" after %d", l.Offset)
	}
	return text
}
