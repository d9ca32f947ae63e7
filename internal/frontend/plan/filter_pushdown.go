package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// optimize returns a tree for the rows of n for which all conjuncts are true, with each
// conjunct as near to the scans as it can be, and with joins in order.
func (p *planner) optimize(n node, conjuncts []*expr.Expr) node {
	if !p.spend(nodeWork) {
		return n
	}
	g := &joinGraph{p: p, conjuncts: p.normalized(conjuncts)}
	g.flatten(n)
	n = g.plan()
	for _, layer := range slices.Backward(g.layers) {
		n = computed(n, layer...)
	}
	return n
}

// optimizeLeaf is optimize for a node that joins cannot be moved through.
func (p *planner) optimizeLeaf(n node, conjuncts []*expr.Expr) node {
	var below []*expr.Expr
	if _, isScan := n.(*scanNode); !isScan {
		_, own := inputsAndExprs(n)
		p.want(append(own, conjuncts...)...)
	}
	switch n := n.(type) {
	case *scanNode:
		return &scanNode{n.table, n.columns, n.first, n.size, slices.Concat(n.conjuncts, conjuncts)}
	case *optimizedNode:
		return filtered(n.input, conjuncts)
	case *referenceNode:
		return &referenceNode{n.of, n.ids, n.bound, p.optimize(n.input, conjuncts), conjuncts}
	case *unionNode:
		return p.optimizeUnion(n, conjuncts)
	case *joinNode:
		return filtered(p.optimizeFull(n), conjuncts)
	case *groupNode:
		below, conjuncts = partition(conjuncts, n.commonKeys().owns)
		g := *n
		g.input = p.optimize(n.input, mapped(below, p.substituting(substitutionOf(n.keys))))
		return filtered(p.eagerAggregation(&g), conjuncts)
	case *windowNode:
		keys := idSet{}
		for _, key := range n.partition {
			if isColumn(key) {
				keys[key.Column] = true
			}
		}
		below, conjuncts = partition(conjuncts, keys.owns)
		below = append(below, p.passiveFilter(n, conjuncts)...)
	case *unnestNode:
		below, conjuncts = partition(conjuncts, p.outputs(n.input).covers)
	case *drawNode:
		below, conjuncts = partition(conjuncts, p.outputs(n.input).covers)
	case *fenceNode:
		below, conjuncts = partition(conjuncts, p.barriers.passes)
	case *orderNode:
		if n.limit == unlimited {
			below, conjuncts = conjuncts, nil
		}
	}
	return filtered(rebuilt(n, func(input node) node { return p.optimize(input, below) }, same), conjuncts)
}

// commonKeys returns the keys that are in every set.
func (n *groupNode) commonKeys() idSet {
	counts, keys := make([]int, len(n.keys)), idSet{}
	for _, set := range n.sets {
		for _, key := range set {
			counts[key]++
			if counts[key] == len(n.sets) {
				keys[n.keys[key].id] = true
			}
		}
	}
	return keys
}

func (p *planner) optimizeFull(n *joinNode) node {
	probe, build := p.optimize(n.left, nil), p.optimize(n.right, nil)
	if p.cardinality(probe) < p.cardinality(build) {
		probe, build = build, probe
	}
	full := &joinNode{kind: fragment.Full, left: probe, right: build, conjuncts: p.normalized(n.conjuncts)}
	p.estimates[full] = p.cardinality(probe)
	return full
}
