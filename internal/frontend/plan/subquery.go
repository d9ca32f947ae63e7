package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// subquery is one in an expression, where the column id stands for it. It becomes a
// join when the rows that the expression is computed from are known.
type subquery struct {
	at    sql.Pos
	id    int
	kind  fragment.JoinKind // Single for a value, Mark for EXISTS and In for ANY
	node  node
	value *expr.Expr   // the value, or the test of ANY
	draws []definition // the columns that stand in that test for what is volatile
}

func (q *subquery) operands() []*expr.Expr { return append(valuesOf(q.draws), q.value) }

// subquery binds e. b binds its left operand, and value the columns of this scope that it reads.
func (s *rowScope) subquery(e *sql.Subquery, b *binder, value func(*sql.Name) (*expr.Expr, error)) (*expr.Expr, error) {
	r, err := env{p: s.p, with: s.with, outer: &enclosing{from: s.from, value: value, outer: s.outer}}.query(e.Query)
	if err == nil && e.Array {
		r, err = s.p.arrayOf(e.Pos(), r)
	}
	if err != nil {
		return nil, err
	}
	q := &subquery{at: e.Pos(), kind: fragment.Mark, node: unordered(r.node, e.Exists)}
	like, operands := expr.Bool(true), []sql.Expr{e.X}
	if row, ok := e.X.(*sql.Call); ok && row.Name == "row" && len(r.values) > 1 {
		operands = row.Args
	}
	switch {
	case e.Exists:
	case len(operands) == 1 && len(r.values) != 1:
		return nil, fmt.Errorf("the subquery must give one column, not %d", len(r.values))
	case len(operands) != len(r.values):
		return nil, fmt.Errorf("the subquery must give %d columns, not %d", len(operands), len(r.values))
	case len(operands) > 1 && e.Op != "=":
		return nil, errors.New("comparing several columns with a subquery is not supported, except by IN and NOT IN")
	case e.X == nil:
		q.kind, q.value, like = fragment.Single, typed(r.values[0]), r.values[0]
	default:
		if err := s.p.bindAny(q, b, operands, operatorOf(e.Op), r.values); err != nil {
			return nil, err
		}
	}
	q.id = s.p.newColumn(like)
	s.p.subqueries[q.id], s.p.joins = q, true
	return s.p.ref(q.id), nil
}

// bindAny gives q the test that each operand compares so with its value.
func (p *planner) bindAny(q *subquery, b *binder, operands []sql.Expr, op expr.Op, values []*expr.Expr) error {
	tests, err := b.bindAll(operands...)
	if err != nil {
		return err
	}
	if p.hasWindow(tests...) {
		return errors.New("comparing a window function with the rows of a subquery is not supported")
	}
	for i, x := range tests {
		if tests[i], err = p.compareAny(q, x, op, values[i]); err != nil {
			return err
		}
	}
	q.kind, q.value = fragment.In, p.connect(expr.And, tests)
	return nil
}

func (p *planner) compareAny(q *subquery, x *expr.Expr, op expr.Op, value *expr.Expr) (*expr.Expr, error) {
	if isVolatile(x) {
		d := p.define(x)
		q.draws, x = append(q.draws, d), p.ref(d.id)
	}
	if !value.IsNull() {
		if (x.Type.Kind == types.Text) != (value.Type.Kind == types.Text) && x.Op != expr.Const {
			return nil, fmt.Errorf("%s cannot be compared with the %s of a subquery; a CAST may help", x.Type, value.Type)
		}
		if !isColumn(value) || !p.outputs(q.node)[value.Column] {
			d := p.define(value)
			q.node, value = computed(q.node, d), p.ref(d.id)
		}
	}
	return expr.Call(op, x, value)
}

// unordered drops an order, or for EXISTS a limit, that makes no difference to a subquery.
func unordered(n node, exists bool) node {
	if o, ok := n.(*orderNode); ok && (o.limit == unlimited || exists && o.limit.Offset == 0 && o.limit.Count != 0) {
		return o.input
	}
	return n
}

// pending lists the subqueries of expressions that have no join yet, each after those that it reads.
func (p *planner) pending(exprs ...*expr.Expr) (list []*subquery) {
	if len(p.subqueries) == 0 {
		return nil
	}
	for _, id := range columnsOf(exprs...) {
		if q := p.subqueries[id]; q != nil {
			list = append(append(list, p.pending(q.operands()...)...), q)
		}
	}
	return list
}

// dependsOn reports whether a subquery reads any of some columns.
func (p *planner) dependsOn(q *subquery, columns idSet) bool {
	return slices.ContainsFunc(columnsOf(q.operands()...), columns.has) || len(p.reads(q.node, columns)) != 0
}

// attach joins rows with the subqueries that expressions over them have.
func (p *planner) attach(rows node, exprs ...*expr.Expr) node {
	pending := p.pending(exprs...)
	if len(pending) != 0 && p.contains(rows, hasVolatile) && slices.ContainsFunc(pending, func(q *subquery) bool { return len(p.reads(q.node, p.outputs(rows))) != 0 }) {
		rows = p.once(rows)
	}
	n := rows
	for _, q := range pending {
		if p.subqueries[q.id] == nil || p.err != nil {
			continue
		}
		delete(p.subqueries, q.id)
		c := &decorrelator{p: p, at: q.at, rows: rows, outer: p.outputs(rows)}
		if q.kind == fragment.Single {
			n = c.joinValue(n, q)
			continue
		}
		right, conjuncts := c.decorrelate(q.node)
		n = &joinNode{kind: q.kind, left: computed(n, q.draws...), right: right, conjuncts: conjuncts, mark: q.id, test: q.value}
	}
	return n
}

// joinValue adds the value of a scalar subquery to the rows of left.
func (c *decorrelator) joinValue(left node, q *subquery) node {
	p := c.p
	if g, ok := q.node.(*groupNode); ok && g.isTotal() {
		if grouped, conjuncts, ok := c.pullUpGroups(g); ok && len(conjuncts) != 0 {
			return computed(p.joinTotals(left, grouped, conjuncts), definition{q.id, q.value})
		}
	}
	right, conjuncts := c.decorrelate(q.node)
	join := &joinNode{kind: fragment.Single, left: left, right: right, conjuncts: conjuncts}
	switch {
	case isColumn(q.value) && p.outputs(right)[q.value.Column]:
		return computed(join, definition{q.id, q.value})
	case len(conjuncts) == 0 && !c.outer.touches(q.value):
		join.right = computed(right, definition{q.id, q.value})
		return join
	}
	// The value is computed after the join, so that rows which match nothing raise no error.
	found := p.define(expr.Bool(true))
	join.right = computed(right, found)
	return computed(join, definition{q.id, p.call(expr.Case, p.ref(found.id), q.value, expr.Null())})
}

// isTotal reports whether n gives one row whatever its input.
func (n *groupNode) isTotal() bool { return len(n.keys) == 0 && len(n.sets) == 1 }

func (n *groupNode) hasEmptySet() bool {
	return slices.ContainsFunc(n.sets, func(set []int) bool { return len(set) == 0 })
}

// joinTotals gives each row of left the one group that matches it, or else the
// aggregates of no rows, in which counts are 0 and not NULL.
func (p *planner) joinTotals(left node, groups *groupNode, conjuncts []*expr.Expr) node {
	g := *groups
	var counts []definition
	g.calls = mapped(g.calls, func(c aggregateCall) aggregateCall {
		if c.Function == fragment.CountRows || c.Function == fragment.Count || c.Function == fragment.ApproxCountDistinct {
			id := p.newColumnOf(bigint)
			counts, c.id = append(counts, definition{c.id, p.call("coalesce", p.ref(id), expr.BigInt(0))}), id
		}
		return c
	})
	return computed(&joinNode{kind: fragment.Left, left: left, right: &g, conjuncts: conjuncts}, counts...)
}
