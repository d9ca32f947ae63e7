package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
)

// assemble makes the nodes of a SELECT's clauses, in the order in which they apply.
func (s *selection) assemble() (result, error) {
	p := s.rows.p
	if !all(s.outputs.exprs, p.spendOn) {
		return result{}, p.err
	}
	n := p.where(s.rows.from.node, s.where)
	if s.groups != nil {
		_, operands := parts(s.groups.node)
		n = p.where(withInput(s.groups.node, p.attach(n, operands...)), s.having)
	}
	n = p.where(p.attachWindows(n, s.operands()), s.qualify)
	r := result{node: p.attach(n, s.outputs.exprs...), values: slices.Clone(s.outputs.exprs), names: mapped(s.items, s.title)}
	if s.syntax.Distinct {
		var err error
		if r, err = s.distinct(r); err != nil {
			return r, err
		}
	}
	if len(s.order) != 0 || s.limit != unlimited {
		r = s.ordered(r)
	}
	r.values = r.values[:len(s.items)]
	return r, nil
}

// distinct groups by the result columns, and computes the other sort keys from them.
func (s *selection) distinct(r result) (result, error) {
	var keys exprList
	for _, value := range r.values[:len(s.items)] {
		keys.add(value)
	}
	groups := s.rows.p.deduplicate(result{node: r.node, values: keys.exprs})
	var fromKeys func(e *expr.Expr) *expr.Expr
	fromKeys = func(e *expr.Expr) *expr.Expr {
		if i, ok := keys.find(e); ok && e.Op != expr.Const {
			return groups.values[i]
		}
		c := *e
		c.Args = mapped(e.Args, fromKeys)
		return &c
	}
	r.node, r.values = groups.node, mapped(r.values, fromKeys)
	if !all(r.values[len(s.items):], s.rows.p.outputs(r.node).covers) {
		return r, mistakeAt(s.syntax.OrderBy[0].Expr.Pos(), "SELECT DISTINCT can be ordered only by what it selects")
	}
	return r, nil
}

// ordered sorts and limits r. Its values are computed first, where the nodes can do that.
func (s *selection) ordered(r result) result {
	var columns []definition
	for i, value := range r.values {
		if value.Op != expr.Const {
			d := s.rows.p.define(value)
			columns, r.values[i] = append(columns, d), s.rows.p.ref(d.id)
		}
	}
	n := &orderNode{input: computed(r.node, columns...), limit: s.limit}
	for _, k := range s.order {
		n.keys = append(n.keys, sortKey{s.rows.p.key(r.values[k.Column]), k.Descending, k.NullsFirst})
	}
	r.node = n
	return r
}
