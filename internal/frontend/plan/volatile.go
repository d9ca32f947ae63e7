package plan

import (
	"errors"
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// A volatile expression, such as random(), must be computed once for each row of the clause that
// has it. It is therefore given a column in a drawNode, and the rewrites see only that column.

// drawNode is a computeNode whose definitions are never moved, nor written into other expressions.
type drawNode computeNode

func (*drawNode) algebra() {}

func isVolatile(e *expr.Expr) bool { return e != nil && e.IsVolatile() }

// hasVolatile reports whether the values of n itself differ from run to run.
func hasVolatile(n node) bool {
	_, exprs := inputsAndExprs(n)
	return slices.ContainsFunc(exprs, isVolatile)
}

// drawn returns n with a column for each volatile one of some expressions, and a rewriter that refers to those.
func (p *planner) drawn(n node, exprs []*expr.Expr) (node, rewriter) {
	var columns []definition
	refs := map[*expr.Expr]*expr.Expr{}
	for _, e := range exprs {
		if isVolatile(e) && refs[e] == nil {
			d := p.define(e)
			columns, refs[e] = append(columns, d), p.ref(d.id)
		}
	}
	return computed(n, columns...), func(e *expr.Expr) *expr.Expr {
		if ref := refs[e]; ref != nil {
			return ref
		}
		return e
	}
}

func (p *planner) emitDraw(n *drawNode, need []int) *pipeline {
	l := p.emitCompute((*computeNode)(n), need)
	l.keep(need)
	return l
}

// once returns n in a form that may occur twice in a tree, and gives the same rows in both places.
func (p *planner) once(n node) node {
	if !p.contains(n, hasVolatile) {
		return n
	}
	if p.isCorrelated(n) {
		p.fail(errors.New("a correlated subquery over rows that are both random and correlated themselves is not supported"))
	}
	u := &reusable{nondeterministic: true}
	p.reusables = append(p.reusables, u)
	return &referenceNode{of: u, input: n, bound: n, ids: slices.Sorted(maps.Keys(p.outputs(n)))}
}

// isCorrelated reports whether a tree reads a column that it does not make.
func (p *planner) isCorrelated(root node) bool {
	made := idSet{}
	var read []*expr.Expr
	p.contains(root, func(n node) bool {
		ids, _ := ownColumns(n)
		for _, id := range ids {
			made[id] = true
		}
		_, exprs := inputsAndExprs(n)
		read = append(read, exprs...)
		return false
	})
	for _, id := range p.positions {
		made[id] = true
	}
	return !all(read, made.covers)
}

// refuseVolatileAliases refuses a clause that would compute a volatile result column a second time.
func (s *rowScope) refuseVolatileAliases(clause sql.Expr, b *binder) (err error) {
	sql.Walk(clause, func(e sql.Expr) {
		if name, ok := e.(*sql.Name); ok && s.unaliased(name) != e {
			if x, _ := b.bind(name); isVolatile(x) {
				err = errorAt(name.Pos(), "%q has a new value each time that it is computed; select it in a subquery to use it here", name.Column)
			}
		}
	})
	return err
}
