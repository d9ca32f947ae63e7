package plan

import (
	"cmp"
	"slices"

	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/types"
)

// split gives the nodes all that they can do by themselves, and the frontend the rest.
func (s *selection) split() (*Query, error) {
	q := &Query{Table: s.rows.from.table, Columns: s.columns()}
	var err error
	switch {
	case s.groups != nil:
		err = s.splitGroups(q)
	case s.syntax.From != nil:
		err = s.splitRows(q)
	default:
		err = q.compute(s.where, s.outputs.exprs, nil, unmoved)
	}
	if err != nil {
		return nil, err
	}
	if len(s.order) != 0 {
		q.Steps = append(q.Steps, Sort{Keys: s.order, Limit: s.limit.needed()})
	}
	if s.limit.Offset != 0 || s.limit.Count != fragment.NoLimit && len(s.order) == 0 {
		q.Steps = append(q.Steps, s.limit)
	}
	if len(s.outputs.exprs) > len(q.Columns) {
		q.Steps = append(q.Steps, Project{Outputs: references(q.Columns)})
	}
	return q, nil
}

func (s *selection) splitRows(q *Query) (err error) {
	if q.Fragment, err = s.scan(s.outputs.exprs); err != nil {
		return err
	}
	if q.Fragment.Limit = s.limit.needed(); q.Fragment.Limit != fragment.NoLimit {
		q.Fragment.Order = s.order
	}
	return nil
}

func (s *selection) splitGroups(q *Query) (err error) {
	g := s.groups
	if s.syntax.From == nil {
		err = s.aggregateOneRow(q)
	} else if q.Fragment, err = s.scan(g.outputs.exprs); err == nil {
		q.Fragment.Grouping = &fragment.Grouping{Keys: g.keys, Aggregates: g.aggregates}
		q.Steps = []Step{Merge{Sets: g.sets}}
	}
	if err != nil {
		return err
	}
	return q.compute(s.having, s.outputs.exprs, g.mergedTypes(), g.mergedPosition)
}

// aggregateOneRow computes what Merge would, for a query without FROM.
func (s *selection) aggregateOneRow(q *Query) error {
	var results []*expr.Expr
	for _, a := range s.groups.aggregates {
		result, err := s.groups.ofOneRow(a, cmp.Or(s.where, expr.Bool(true)))
		if err != nil {
			return err
		}
		results = append(results, result)
	}
	return q.compute(nil, append(results, expr.BigInt(0)), nil, unmoved)
}

// scan returns a fragment that filters the table and computes outputs.
func (s *selection) scan(outputs []*expr.Expr) (*fragment.Fragment, error) {
	table := types.OfColumns(s.rows.from.columns)
	all := withCondition(outputs, s.where)
	if err := expr.Validate(all, table); err != nil {
		return nil, err
	}
	var used []int
	for _, e := range all {
		used = append(used, e.Columns()...)
	}
	used = union(used, nil)
	position := func(column int) int {
		i, _ := slices.BinarySearch(used, column)
		return i
	}
	f := &fragment.Fragment{Outputs: renumber(outputs, position), Limit: fragment.NoLimit}
	for _, column := range used {
		f.Columns = append(f.Columns, fragment.Column{Position: column, Type: table[column]})
	}
	if s.where != nil {
		f.Filter = s.where.Renumber(position)
	}
	return f, nil
}

// compute adds steps that filter by a condition, unless it is nil, and compute outputs.
// Both read columns of the input types, which position finds in the rows of the step before.
func (q *Query) compute(condition *expr.Expr, outputs []*expr.Expr, input []types.Type, position func(int) int) error {
	if err := expr.Validate(withCondition(outputs, condition), input); err != nil {
		return err
	}
	if condition != nil {
		q.Steps = append(q.Steps, Filter{Condition: condition.Renumber(position)})
	}
	q.Steps = append(q.Steps, Project{Outputs: renumber(outputs, position)})
	return nil
}

func withCondition(outputs []*expr.Expr, condition *expr.Expr) []*expr.Expr {
	if condition == nil {
		return outputs
	}
	return append(slices.Clip(outputs), condition)
}

func unmoved(column int) int { return column }

func renumber(exprs []*expr.Expr, position func(int) int) []*expr.Expr {
	moved := make([]*expr.Expr, len(exprs))
	for i, e := range exprs {
		moved[i] = e.Renumber(position)
	}
	return moved
}

func references(columns []types.Column) []*expr.Expr {
	list := make([]*expr.Expr, len(columns))
	for i, c := range columns {
		list[i] = expr.NewColumn(i, c.Type)
	}
	return list
}
