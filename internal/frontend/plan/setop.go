package plan

import (
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

func (e env) setOperation(s *sql.SetOperation) (result, error) {
	var branches []result
	for _, operand := range operandsOf(s) {
		r, err := e.query(operand)
		if err != nil {
			return r, err
		}
		branches = append(branches, r)
		if !s.ByName && len(r.values) != len(branches[0].values) {
			return r, errorAt(operand.At, "the queries of %s must have equally many columns, not %d and %d", s.Op, len(branches[0].values), len(r.values))
		}
	}
	if s.ByName {
		if err := alignByName(branches); err != nil {
			return result{}, withPos(s.At, err)
		}
	}
	like, err := unifyBranches(branches)
	if err != nil {
		return result{}, withPos(s.At, err)
	}
	var r result
	if s.Op == "UNION" {
		r = e.p.unite(branches, like, s.All)
	} else {
		r = e.p.intersectOrExcept(s, branches[0], branches[1])
	}
	for i, value := range like {
		if value.IsNull() {
			r.values[i] = value
		}
	}
	r.names = branches[0].names
	return r, nil
}

// operandsOf takes a chain of like UNIONs as one.
func operandsOf(s *sql.SetOperation) []*sql.Select {
	l := s.Left
	bare := l.With == nil && l.OrderBy == nil && l.Limit == nil && l.Offset == nil
	if bare && l.Set != nil && s.Op == "UNION" && l.Set.Op == s.Op && l.Set.All == s.All && l.Set.ByName == s.ByName {
		return append(operandsOf(l.Set), s.Right)
	}
	return []*sql.Select{l, s.Right}
}

// alignByName gives each branch the columns of all, with NULL for those that it lacks.
func alignByName(branches []result) error {
	var names []string
	positions := map[string]int{}
	for _, b := range branches {
		for _, name := range b.names {
			if _, ok := positions[types.FoldName(name)]; !ok {
				positions[types.FoldName(name)], names = len(names), append(names, name)
			}
		}
	}
	if len(names) > sql.MaxSelectItems {
		return fmt.Errorf("a result has at most %d columns", sql.MaxSelectItems)
	}
	for k, b := range branches {
		absent := expr.Null()
		values := slices.Repeat([]*expr.Expr{absent}, len(names))
		for i, name := range b.names {
			position := positions[types.FoldName(name)]
			if values[position] != absent {
				return fmt.Errorf("a query of UNION BY NAME has two columns named %q", name)
			}
			values[position] = b.values[i]
		}
		branches[k].values, branches[k].names = values, names
	}
	return nil
}

// unifyBranches converts each column to the type that holds all its values, and returns
// an example of each. That is a NULL if the column has nothing else.
func unifyBranches(branches []result) ([]*expr.Expr, error) {
	like := make([]*expr.Expr, len(branches[0].values))
	for i := range like {
		values := mapped(branches, func(b result) *expr.Expr { return b.values[i] })
		var err error
		if like[i], err = commonType(values); err != nil {
			if !slices.ContainsFunc(values, func(e *expr.Expr) bool { return e.Type.Kind == types.Text }) {
				return nil, fmt.Errorf("column %d: %w", i+1, err)
			}
			like[i] = expr.NewColumn(0, types.Of(types.Text))
		}
		for k, value := range values {
			if branches[k].values[i], err = expr.NewCast(expr.Cast, value, like[i].Type); err != nil {
				return nil, err
			}
			if like[i].IsWhole() && like[i].Type.Kind == types.Decimal {
				branches[k].values[i] = expr.Whole(branches[k].values[i])
			}
		}
	}
	return like, nil
}

// commonType returns an expression of the type that holds all of some values.
func commonType(values []*expr.Expr) (*expr.Expr, error) {
	common := expr.Null()
	for _, value := range values {
		if !value.IsNull() {
			value = value.As(0)
		}
		both, err := expr.Call("coalesce", common, value)
		switch {
		case err != nil:
			return nil, fmt.Errorf("no type holds both %s and %s; a CAST may help", common.Type, value.Type)
		case !both.IsNull():
			common = both.As(0)
		case both.Type != common.Type:
			common = both
		}
	}
	return common, nil
}

func (p *planner) unite(branches []result, like []*expr.Expr, duplicates bool) result {
	n := &unionNode{branches: branches, ids: mapped(like, p.newColumn)}
	for _, b := range branches {
		for i, value := range b.values {
			c := &p.columns[n.ids[i]]
			if from := p.columns[value.Column]; isColumn(value) && from.origin != nil && (c.origin == nil || from.origin.size > c.origin.size) {
				c.origin, c.position = from.origin, from.position
			}
		}
	}
	r := result{node: n, values: mapped(n.ids, p.ref)}
	if duplicates {
		return r
	}
	return p.deduplicate(r)
}

// deduplicate leaves each row of r once.
func (p *planner) deduplicate(r result) result {
	n := &groupNode{input: r.node, keys: mapped(mapped(r.values, p.key), p.define), set: p.newColumnOf(bigint)}
	n.sets = [][]int{sequence(0, len(n.keys))}
	return result{node: n, values: p.keyValues(n, r.values), names: r.names}
}

// intersectOrExcept plans INTERSECT or EXCEPT. With ALL, the nth copy of a row matches only the other side's nth.
func (p *planner) intersectOrExcept(s *sql.SetOperation, left, right result) result {
	p.joins = true
	width := len(left.values)
	left, right = p.materialize(left), p.materialize(right)
	if s.All {
		left, right = p.numberCopies(left), p.numberCopies(right)
	}
	n := &joinNode{kind: fragment.Semi, left: left.node, right: right.node}
	if s.Op == "EXCEPT" {
		n.kind = fragment.Anti
	}
	for i, value := range left.values {
		n.conjuncts = append(n.conjuncts, p.notDistinct(value, right.values[i]))
	}
	r := result{node: n, values: left.values[:width]}
	if s.All {
		return r
	}
	return p.deduplicate(r)
}

// materialize gives each value of r a column.
func (p *planner) materialize(r result) result {
	columns := mapped(r.values, p.define)
	return result{node: computed(r.node, columns...), values: p.refs(columns), names: r.names}
}

func (p *planner) numberCopies(r result) result {
	n, number := p.numberRows(r.node, mapped(r.values, p.key), nil)
	return result{node: n, values: append(slices.Clip(r.values), number)}
}
