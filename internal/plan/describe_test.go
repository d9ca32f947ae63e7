package plan_test

import (
	"fmt"
	"strings"

	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/literal"
	"github.com/scand-db/scand/internal/plan"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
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
	case *plan.DropTable:
		return fmt.Sprintf("drop %s if-exists=%t\n", s.Name, s.IfExists)
	case *plan.AddColumn:
		return fmt.Sprintf("alter %s if-not-exists=%t add %s\n", s.Table, s.IfNotExists, describeColumns([]types.Column{s.Column}))
	case *plan.Insert:
		if s.Rows != nil {
			return fmt.Sprintf("insert %s\n%s", s.Table, describeRows(s.Rows))
		}
		return fmt.Sprintf("insert %s\n%s", s.Table, describeQuery(s.Query, tables))
	case *plan.Delete:
		if s.Condition == nil {
			return fmt.Sprintf("delete all of %s\n", s.Table)
		}
		return fmt.Sprintf("delete from %s where %s\n", s.Table, s.Condition.Format(nil))
	}
	return fmt.Sprintf("%T\n", statement)
}

func describeQuery(q *plan.Query, tables database) string {
	if q == nil {
		return ""
	}
	var b strings.Builder
	if q.Fragment != nil {
		describeFragment(&b, q.Fragment, q.Table, tables[types.FoldName(q.Table)])
	}
	for _, step := range q.Steps {
		switch s := step.(type) {
		case plan.Merge:
			fmt.Fprintln(&b, "merge", s.Sets)
		case plan.Filter:
			fmt.Fprintln(&b, "filter", s.Condition.Format(nil))
		case plan.Project:
			fmt.Fprintln(&b, "project", describeExprs(s.Outputs, nil))
		case plan.Sort:
			fmt.Fprintln(&b, "sort"+describeOrder(s.Keys, s.Limit))
		case plan.Limit:
			fmt.Fprintln(&b, "skip", s.Offset, "take", s.Count)
		}
	}
	fmt.Fprintln(&b, "result", describeColumns(q.Columns))
	return b.String()
}

func describeFragment(b *strings.Builder, f *fragment.Fragment, table string, columns []types.Column) {
	var names []string
	for _, c := range f.Columns {
		names = append(names, columns[c.Position].Name)
	}
	fmt.Fprintf(b, "scan %s (%s)\n", table, strings.Join(names, ", "))
	if f.Filter != nil {
		fmt.Fprintln(b, "  where", f.Filter.Format(names))
	}
	if len(f.Outputs) != 0 {
		fmt.Fprintln(b, "  outputs", describeExprs(f.Outputs, names))
	}
	if f.Grouping != nil {
		fmt.Fprintf(b, "  group by %d", f.Grouping.Keys)
		for _, a := range f.Grouping.Aggregates {
			switch {
			case a.Function == fragment.CountRows:
				fmt.Fprintf(b, ", %s", a.Function)
			case a.Distinct:
				fmt.Fprintf(b, ", %s(distinct #%d)", a.Function, a.Input)
			default:
				fmt.Fprintf(b, ", %s(#%d)", a.Function, a.Input)
			}
		}
		fmt.Fprintln(b)
	}
	if order := describeOrder(f.Order, f.Limit); order != "" {
		fmt.Fprintln(b, "  keep"+order)
	}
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
