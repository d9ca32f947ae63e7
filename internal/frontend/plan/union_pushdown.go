package plan

import (
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// The rows of a union meet on the frontend. What can be done within each branch is done beside the disks.

// valuesIn returns the values that a branch gives the union's columns.
func (n *unionNode) valuesIn(b result) substitution {
	values := substitution{}
	for i, id := range n.ids {
		values[id] = b.values[i]
	}
	return values
}

// asNode returns a branch as a node that has the union's columns.
func (n *unionNode) asNode(b result) node {
	columns := make([]definition, len(n.ids))
	for i, id := range n.ids {
		columns[i] = definition{id, typed(b.values[i])}
	}
	return computed(b.node, columns...)
}

// optimizeUnion filters within each branch, and drops those of which nothing is left.
func (p *planner) optimizeUnion(n *unionNode, conjuncts []*expr.Expr) node {
	branches := mapped(n.branches, func(b result) result {
		return result{node: p.optimize(b.node, mapped(conjuncts, p.substituting(n.valuesIn(b)))), values: b.values}
	})
	empty, left := partition(branches, func(b result) bool { return p.isEmpty(b.node) })
	switch len(left) {
	case 0:
		return n.asNode(empty[0])
	case 1:
		return n.asNode(left[0])
	}
	return &unionNode{ids: n.ids, branches: left}
}

// isEmpty reports whether a constant filter leaves an optimized tree without rows.
func (p *planner) isEmpty(n node) bool {
	if !p.spend(nodeWork) {
		return false
	}
	isFalse := func(e *expr.Expr) bool { return e.Op == expr.Const && len(splitConjuncts(e)) != 0 }
	switch n := n.(type) {
	case *scanNode:
		return slices.ContainsFunc(n.conjuncts, isFalse)
	case *filterNode:
		return slices.ContainsFunc(n.conjuncts, isFalse) || p.isEmpty(n.input)
	case *joinNode:
		return n.kind == fragment.Inner && (p.isEmpty(n.left) || p.isEmpty(n.right))
	case *computeNode:
		return p.isEmpty(n.input)
	case *referenceNode:
		return p.isEmpty(n.input)
	}
	return false
}

// joinWithinUnion returns a tree with the rows of n. If n probes with a union, and its build side
// is cheap enough to repeat, that is a union of joins.
func (p *planner) joinWithinUnion(n *joinNode, rows float64) node {
	u, ok := n.left.(*unionNode)
	if !ok || n.kind != fragment.Inner && n.kind != fragment.Semi && n.kind != fragment.Anti && n.kind != fragment.Left {
		return n
	}
	repeated := float64(len(u.branches)-1) * (p.cost(n.right) + buildCost*p.cardinality(n.right))
	if repeated >= sendCost*p.cardinality(u) || p.contains(n.right, isBlocking) {
		return n
	}
	ids := slices.Sorted(maps.Keys(p.outputs(n)))
	return &unionNode{ids: ids, branches: mapped(u.branches, func(b result) result {
		join := &joinNode{kind: n.kind, left: u.asNode(b), right: n.right, conjuncts: n.conjuncts}
		p.estimates[join] = rows * p.cardinality(b.node) / p.cardinality(u)
		return result{node: join, values: mapped(ids, p.ref)}
	})}
}
