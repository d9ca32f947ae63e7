package plan

import (
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// beside binds the right side of a join, and reports whether it is lateral: whether it reads the left.
func (e env) beside(left *relation, s sql.Source) (right *relation, lateral bool, err error) {
	value := func(name *sql.Name) (*expr.Expr, error) {
		lateral = true
		return left.value(name)
	}
	e.outer = &enclosing{from: left, value: value, outer: e.outer}
	right, err = e.source(s)
	return right, lateral, err
}

// lateral joins each row of the left side with the rows that the right side gives for it.
func (j *joinBinder) lateral(condition *expr.Expr) (node, error) {
	p, kind := j.p, joinKinds[j.syntax.Kind]
	if j.syntax.Kind == sql.RightJoin || kind == fragment.Full || j.syntax.AsOf || j.syntax.Positional {
		return nil, errors.New("the right side of a RIGHT, FULL, ASOF or POSITIONAL join cannot read the left")
	}
	c := &decorrelator{p: p, at: j.syntax.At, rows: j.left.node, outer: p.outputs(j.left.node)}
	if u, ok := j.right.node.(*unnestNode); ok && u.input == oneRow && kind == fragment.Left && condition == nil {
		return &unnestNode{input: c.rows, lists: u.lists, position: u.position, outer: true}, nil
	}
	if grafted, ok := c.graft(j.right.node); ok && kind == fragment.Inner {
		return p.where(grafted, condition), nil
	}
	c.rows = p.once(c.rows)
	right, conjuncts := c.decorrelate(j.right.node)
	p.joins = true
	return j.on(&joinNode{kind: kind, left: c.rows, right: right, conjuncts: slices.Clip(conjuncts)}, condition)
}

// graft puts the outer rows in the place of the one row of a query without FROM. That needs no
// join, and is right if each step up from there takes a row at a time.
func (c *decorrelator) graft(n node) (_ node, ok bool) {
	switch n := n.(type) {
	case *valuesNode:
		return c.rows, n == oneRow
	case *joinNode:
		j := *n
		j.left, ok = c.graft(n.left)
		return &j, ok && n.kind != fragment.Full && !c.affects(n.right)
	case *computeNode, *drawNode, *filterNode, *unnestNode, *fenceNode:
		inputs, _ := inputsAndExprs(n)
		input, ok := c.graft(inputs[0])
		return withInput(n, input), ok
	}
	return n, false
}
