package plan_test

import (
	"fmt"
	"strings"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/window"
)

// describe shows all that a planned statement says, a part to a line.
func describe(statement plan.Statement, tables database) string {
	switch s := statement.(type) {
	case *plan.Query:
		return describeQuery(s, tables)
	case *plan.Explain:
		return fmt.Sprintf("explain analyze=%t\n%s", s.Analyze, describeQuery(s.Query, tables))
	case *plan.CreateTable:
		return fmt.Sprintf("create %s if-not-exists=%t (%s)\n%s", s.Name, s.IfNotExists, describeColumns(s.Columns), describeQuery(s.As, tables))
	case *plan.CreateView:
		return fmt.Sprintf("view %s or-replace=%t (%s) as %s\n", s.Name, s.OrReplace, describeColumns(s.Columns), s.Text)
	case *plan.CreateCategory:
		return fmt.Sprintf("category %s (%s)\n%s", s.Name, describeColumns(s.Columns), describeQuery(s.As, tables))
	case *plan.Drop:
		return fmt.Sprintf("drop %s %s if-exists=%t\n", s.Kind, s.Name, s.IfExists)
	case *plan.AddColumn:
		return fmt.Sprintf("alter %s if-not-exists=%t add %s\n", s.Table, s.IfNotExists, describeColumns([]types.Column{s.Column}))
	case *plan.Insert:
		if s.Rows != nil {
			return fmt.Sprintf("insert %s\n%s", s.Table, describeRows(s.Rows))
		}
		return fmt.Sprintf("insert %s\n%s", s.Table, describeQuery(s.Query, tables))
	case *plan.Delete:
		return fmt.Sprintf("delete all of %s\n", s.Table)
	case *plan.RowChange:
		return fmt.Sprintf("change %s\n%s", s.Table, describeQuery(s.Query, tables))
	}
	return fmt.Sprintf("%T\n", statement)
}

func describeQuery(q *plan.Query, tables database) string {
	if q == nil {
		return ""
	}
	return describePipeline(q, tables) + fmt.Sprintln("result", describeColumns(q.Columns))
}

func describePipeline(q *plan.Query, tables database) (text string) {
	switch s := q.Source.(type) {
	case *plan.Scan:
		text = describeScan(s, tables[types.FoldName(s.Table)].Columns)
	case *plan.Values:
		if len(s.Rows.Columns) != 0 {
			text = "values\n" + indent(describeRows(s.Rows))
		}
	case *plan.Shared:
		text = "shared\n" + indent(describePipeline(s.Input, tables))
	case *plan.Union:
		for _, input := range s.Inputs {
			text += "union\n" + indent(describePipeline(input, tables))
		}
	}
	for _, step := range q.Steps {
		text += describeStep(step, tables)
	}
	return text
}

// describeEstimates shows those of each step that has any, in the order in which the pipelines start.
func describeEstimates(root *plan.Query) (text string) {
	root.Walk(func(q *plan.Query) {
		for _, step := range q.Steps {
			switch s := step.(type) {
			case plan.Join:
				text += fmt.Sprintf("%.0f rows of %.0f bytes probe %.0f of %.0f\n", s.ProbeRows, s.ProbeWidth, s.Input.Rows, s.Width)
			case plan.Aggregate:
				text += fmt.Sprintf("%.0f rows in %.0f groups\n", s.InputRows, s.Groups)
			case plan.Window:
				text += fmt.Sprintf("%.0f rows in a window\n", s.InputRows)
			}
		}
	})
	return text + fmt.Sprintf("%.0f rows\n", root.Rows)
}

func indent(text string) (indented string) {
	for line := range strings.Lines(text) {
		indented += "  | " + line
	}
	return indented
}

func describeStep(step plan.Step, tables database) string {
	switch s := step.(type) {
	case plan.Filter:
		return fmt.Sprintln("filter", s.Condition.Format(nil))
	case plan.Project:
		return strings.TrimSpace("project "+describeExprs(s.Outputs, nil)) + "\n"
	case plan.Join:
		return describeJoin(s.Join) + indent(describePipeline(s.Input, tables))
	case plan.Aggregate:
		return fmt.Sprintln(describeGrouping(s.Grouping), "sets", s.Sets)
	case plan.Window:
		return describeWindow(s.Spec)
	case plan.Sort:
		return fmt.Sprintln("sort" + describeOrder(s.Keys, s.Limit))
	case plan.Limit:
		return fmt.Sprintln("skip", s.Offset, "take", s.Count)
	}
	return fmt.Sprintf("%T\n", step)
}

func describeScan(s *plan.Scan, columns []types.Column) string {
	var names []string
	for _, c := range s.Columns {
		if c.Position == fragment.RowPosition {
			names = append(names, "#row")
		} else {
			names = append(names, columns[c.Position].Name)
		}
	}
	text := fmt.Sprintf("scan %s (%s)\n", s.Table, strings.Join(names, ", "))
	if s.Filter != nil {
		text += fmt.Sprintln("  where", s.Filter.Format(names))
	}
	if len(s.Outputs) != 0 {
		text += fmt.Sprintln("  outputs", describeExprs(s.Outputs, names))
	}
	return text
}

func describeJoin(j fragment.Join) string {
	text := string(j.Kind) + " join"
	for _, k := range j.Keys {
		sign := "="
		if k.NullsEqual {
			sign = "<=>"
		}
		text += fmt.Sprintf(" #%d%s#%d", k.Probe, sign, k.Build)
	}
	if j.Residual != nil {
		text += " if " + j.Residual.Format(nil)
	}
	return fmt.Sprintln(text, "gives", j.Outputs)
}

func describeGrouping(g fragment.Grouping) string {
	text := fmt.Sprint("group by ", g.Keys)
	for _, a := range g.Aggregates {
		switch {
		case a.Function == fragment.CountRows:
			text += fmt.Sprintf(", %s", a.Function)
		case a.Distinct:
			text += fmt.Sprintf(", %s(distinct #%d)", a.Function, a.Input)
		case a.Fraction != 0:
			text += fmt.Sprintf(", %s(#%d, %g)", a.Function, a.Input, a.Fraction)
		default:
			text += fmt.Sprintf(", %s(#%d)", a.Function, a.Input)
		}
	}
	return text
}

func describeWindow(s window.Spec) string {
	bound := func(b window.Bound) string {
		return [...]string{"first", "-" + fmt.Sprint(b.Offset.Int.Lo), "current", "+" + fmt.Sprint(b.Offset.Int.Lo), "last"}[b.Kind]
	}
	text := fmt.Sprintf("window %v%s", s.Partition, describeOrder(s.Order, fragment.NoLimit))
	for _, f := range s.Functions {
		unit := [...]string{"range", "rows", "groups"}[f.Frame.Unit]
		text += fmt.Sprintf(", %s%v %s %s..%s", f.Name, f.Args, unit, bound(f.Frame.Start), bound(f.Frame.End))
	}
	return text + "\n"
}

func describeOrder(keys []fragment.SortKey, limit int64) (text string) {
	for _, k := range keys {
		text += fmt.Sprintf(" #%d", k.Column)
		if k.Descending {
			text += " desc"
		}
		if k.NullsFirst {
			text += " nulls-first"
		}
	}
	if limit != fragment.NoLimit {
		text += fmt.Sprint(" first ", limit)
	}
	return text
}

func describeExprs(exprs []*expr.Expr, names []string) string {
	var texts []string
	for _, e := range exprs {
		texts = append(texts, e.Format(names))
	}
	return strings.Join(texts, ", ")
}

func describeColumns(columns []types.Column) string {
	var texts []string
	for _, c := range columns {
		text := c.Name + " " + c.Type.String()
		if c.Codec != "" {
			text += " codec=" + c.Codec
		}
		if c.Bloom {
			text += " bloom"
		}
		texts = append(texts, text)
	}
	return strings.Join(texts, ", ")
}

func describeRows(batch *vector.Batch) string {
	var b strings.Builder
	for row := range batch.Rows {
		var cells []string
		for _, v := range batch.Columns {
			if v.IsNull(row) {
				cells = append(cells, "NULL")
			} else {
				cells = append(cells, string(literal.Format(nil, v, row)))
			}
		}
		fmt.Fprintln(&b, strings.Join(cells, " | "))
	}
	return b.String()
}
