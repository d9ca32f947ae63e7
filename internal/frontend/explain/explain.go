// Package explain puts the steps of a plan into words. It runs nothing.
package explain

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/window"
)

// Line is one step.
type Line struct{ Step, Detail string }

// Pipeline is one pipeline in words.
type Pipeline struct {
	Query *plan.Query
	// Label is how others refer to it, such as "#2". It is empty if there are no others.
	Label  string
	Inputs []string // the names of a scan's columns
	Source []Line
	Steps  []Line

	names  []string // of the columns that leave it
	merges map[int]string
}

// Plan describes the pipelines of a plan in the order in which they start.
func Plan(root *plan.Query, columnsOf func(*plan.Scan) []types.Column) (list []*Pipeline) {
	done := map[*plan.Query]*Pipeline{}
	root.Walk(func(q *plan.Query) {
		p := &Pipeline{Query: q, Label: fmt.Sprint("#", len(list)+1), merges: map[int]string{}}
		p.describeSource(columnsOf, done)
		for _, step := range q.Steps {
			p.Steps = append(p.Steps, p.describeStep(step, done))
		}
		list, done[q] = append(list, p), p
	})
	if len(list) == 1 {
		list[0].Label = ""
	}
	return list
}

func (p *Pipeline) describeScan(s *plan.Scan, label string, columns []types.Column) {
	for _, c := range s.Columns {
		name := "position(" + label + ")"
		if c.Position != fragment.RowPosition {
			name = sql.QuoteName(columns[c.Position].Name)
		}
		p.Inputs = append(p.Inputs, name)
	}
	p.Source, p.names = []Line{{"scan", label + " (" + list(p.Inputs) + ")"}}, format(s.Outputs, p.Inputs)
	if s.Projection != "" {
		p.Source[0].Detail = "projection " + sql.QuoteName(s.Projection) + " of " + p.Source[0].Detail
	}
	if s.Summary != "" {
		p.Source[0].Detail = "materialized view " + sql.QuoteName(s.Summary) + " of " + p.Source[0].Detail
	}
	if s.Pruning != nil {
		p.Source[0].Detail += "; " + s.Pruning()
	}
	if s.Filter != nil {
		p.Source = append(p.Source, Line{"filter", s.Filter.Format(p.Inputs)})
	}
	if len(p.names) > 0 {
		p.Source = append(p.Source, Line{"project", list(p.names)})
	}
}

func (p *Pipeline) describeSource(columnsOf func(*plan.Scan) []types.Column, done map[*plan.Query]*Pipeline) {
	switch s := p.Query.Source.(type) {
	case *plan.Scan:
		p.describeScan(s, sql.QuoteName(s.Table), columnsOf(s))
	case *plan.SourceScan:
		p.describeScan(&s.Scan, s.Table, s.From.Columns())
	case *plan.Values:
		for i := range s.Rows.Columns {
			p.names = append(p.names, fmt.Sprint("col", i))
		}
		if len(p.names) > 0 {
			p.Source = []Line{{"values", fmt.Sprintf("%d by %d", s.Rows.Rows, len(p.names))}}
		}
	case *plan.Shared:
		p.Source, p.names = []Line{{"rows of", done[s.Input].Label}}, done[s.Input].names
	case *plan.Working:
		for i := range s.Columns {
			p.names = append(p.names, fmt.Sprint("col", i))
		}
		p.Source = []Line{{"rows of", "the recursion"}}
	case *plan.Recursion:
		detail := done[s.Anchor].Label + ", then " + done[s.Step].Label + " until it gives no rows"
		if s.Unseen != nil {
			detail += " that are new, as " + done[s.Unseen].Label + " finds if memory is short"
		}
		p.Source, p.names = []Line{{"recursion", detail}}, done[s.Anchor].names
	case *plan.Union:
		var labels []string
		for _, input := range s.Inputs {
			labels = append(labels, done[input].Label)
		}
		p.Source, p.names = []Line{{"union", list(labels)}}, unitedNames(done[s.Inputs[0]].names, done[s.Inputs[1]].names)
	}
}

// unitedNames names the columns of a union by its first branch, except where that only pads or marks its rows.
func unitedNames(first, second []string) []string {
	names := slices.Clone(first)
	for i, name := range names {
		switch {
		case name == "NULL":
			names[i] = second[i]
		case name == "true" && second[i] == "false":
			names[i] = "is_first"
		}
	}
	return names
}

// describeStep also moves p's names on to the step's outputs.
func (p *Pipeline) describeStep(step plan.Step, done map[*plan.Query]*Pipeline) Line {
	in := p.names
	switch s := step.(type) {
	case plan.Filter:
		return Line{"filter", s.Condition.Format(in)}
	case plan.Project:
		p.names = format(s.Outputs, in)
		return Line{"project", list(p.names)}
	case plan.Unnest:
		elements := pick(in, s.Lists)
		for i, name := range elements {
			elements[i] = sql.Shorten("unnest("+name+")", maxName)
		}
		p.names = slices.Concat(pick(in, s.Kept), elements, []string{"ordinality"})
		return Line{"unnest", list(pick(in, s.Lists))}
	case plan.Join:
		build := done[s.Input]
		both := slices.Concat(in, build.names, []string{"matches " + build.Label})
		p.names = pick(both, s.Outputs)
		return Line{"join", describeJoin(&s.Join, build.Label, both, len(in)) + p.shapeOf(s)}
	case plan.Aggregate:
		computed := aggregates(&s.Grouping, in)
		p.names, p.merges[len(p.Steps)] = slices.Concat(in[:s.Keys], computed, []string{"grouping_set"}), describeSets(s.Sets, in)
		return Line{"aggregate", describeGroups(computed, in[:s.Keys])}
	case plan.Window:
		computed, over := describeWindow(s.Spec, in)
		p.names = slices.Concat(in, computed)
		return Line{"window", list(computed) + over}
	case plan.Sort:
		return Line{"sort", describeOrder(s.Keys, s.Limit, in)}
	case plan.Limit:
		return Line{"limit", describeLimit(s)}
	default:
		return Line{Step: fmt.Sprintf("%T", step)}
	}
}

// shapeOf says how the next step, a join, is chained to others: it follows one in its
// pipeline, its build side is the result of one, or both.
func (p *Pipeline) shapeOf(j plan.Join) string {
	before := plan.Query{Steps: p.Query.Steps[:len(p.Steps)]}
	switch follows, builds := before.HasJoins(), j.Input.HasJoins(); {
	case follows && builds:
		return " (bushy)"
	case follows:
		return " (right-deep)"
	case builds:
		return " (left-deep)"
	}
	return ""
}

// Split returns the lines of the nodes and of the frontend, given the pipeline's
// fragment, which is nil if the nodes have no part, and how many nodes finish its operations.
// The frontend's last lines are its steps.
func (p *Pipeline) Split(f *fragment.Fragment, finishers int) (nodes, frontend []Line) {
	if f == nil {
		return nil, slices.Concat(p.Source, p.Steps)
	}
	pushed := len(f.Operations)
	nodes, frontend = slices.Concat(p.Source, p.Steps[:pushed]), slices.Clone(p.Steps[pushed:])
	for i, o := range f.Operations {
		line := &nodes[len(p.Source)+i]
		if o.Aggregate != nil && len(o.Aggregate.Sets) > 1 {
			line.Detail += "; sets " + p.merges[i]
		}
		switch {
		case o.Join != nil && o.Input == 0:
			line.Detail = "broadcast: " + line.Detail
		case o.Join == nil && o.Aggregate == nil && o.Window == nil:
		case finishers == 1:
			line.Detail = "local: " + line.Detail
		default:
			line.Detail = "shuffle: " + line.Detail
		}
	}
	switch {
	case f.Grouping != nil:
		nodes, frontend[0] = append(nodes, frontend[0]), Line{"merge groups", p.merges[pushed]}
	case f.IsTop():
		nodes = append(nodes, Line{"top-k", frontend[0].Detail})
	case f.Limit != fragment.NoLimit:
		nodes = append(nodes, Line{"limit", describeLimit(plan.Limit{Count: f.Limit})})
	}
	return nodes, frontend
}

// maxName bounds the name of a computed column, which later steps repeat.
const maxName = 200

func list(items []string) string { return strings.Join(items, ", ") }

func format(exprs []*expr.Expr, names []string) (texts []string) {
	for _, e := range exprs {
		texts = append(texts, sql.Shorten(e.Format(names), maxName))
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
		texts[i] = "(" + list(pick(keys, set)) + ")"
	}
	return "by " + list(texts)
}

func describeOrder(keys []fragment.SortKey, limit int64, names []string) string {
	texts := make([]string, len(keys))
	for i, k := range keys {
		texts[i] = names[k.Column]
		if k.Descending {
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

func pick(names []string, columns []int) (picked []string) {
	for _, column := range columns {
		picked = append(picked, names[column])
	}
	return picked
}

func describeGroups(aggregates, keys []string) string {
	if len(keys) == 0 {
		return list(aggregates)
	}
	return strings.TrimSpace(list(aggregates) + " by " + list(keys))
}

func describeJoin(j *fragment.Join, label string, names []string, probeWidth int) string {
	var conditions []string
	for _, k := range j.Keys {
		equals := " = "
		if k.NullsEqual {
			equals = " IS NOT DISTINCT FROM "
		}
		conditions = append(conditions, names[k.Probe]+equals+names[probeWidth+k.Build])
	}
	if j.Residual != nil {
		conditions = append(conditions, j.Residual.Format(names))
	}
	text := strings.ReplaceAll(string(j.Kind), "_", "-side ") + " with " + label
	if len(conditions) == 0 {
		return text
	}
	return text + " on " + strings.Join(conditions, " AND ")
}

func describeWindow(spec window.Spec, names []string) (computed []string, over string) {
	for _, f := range spec.Functions {
		computed = append(computed, sql.Shorten(f.Name+"("+list(pick(names, f.Args))+")", maxName))
	}
	if len(spec.Partition) > 0 {
		over = " within " + list(pick(names, spec.Partition))
	}
	if len(spec.Order) > 0 {
		over += " " + describeOrder(spec.Order, fragment.NoLimit, names)
	}
	return computed, over
}
