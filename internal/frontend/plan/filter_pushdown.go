package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// optimize returns a tree for the rows of n for which all terms are true, with each
// term as near to the scans as it can be, and with joins in order.
func (p *planner) optimize(n node, terms []*expr.Expr) node {
	if !p.spend(nodeWork) {
		return n
	}
	r := &region{p: p, terms: p.normalized(terms)}
	r.flatten(n)
	n = r.plan()
	for _, layer := range slices.Backward(r.layers) {
		n = computed(n, layer...)
	}
	return n
}

// optimizeLeaf is optimize for a node that joins cannot be moved through.
func (p *planner) optimizeLeaf(n node, terms []*expr.Expr) node {
	var below []*expr.Expr
	if _, isScan := n.(*scanNode); !isScan {
		_, own := parts(n)
		p.want(append(own, terms...)...)
	}
	switch n := n.(type) {
	case *scanNode:
		return &scanNode{n.table, n.columns, n.first, n.size, slices.Concat(n.terms, terms)}
	case *settledNode:
		return filtered(n.input, terms)
	case *unionNode:
		return p.optimizeUnion(n, terms)
	case *joinNode:
		return filtered(p.optimizeFull(n), terms)
	case *groupNode:
		below, terms = partition(terms, n.commonKeys().owns)
		g := *n
		g.input = p.optimize(n.input, mapped(below, p.substituting(substitutionOf(n.keys))))
		return filtered(p.groupEarly(&g), terms)
	case *windowNode:
		keys := idSet{}
		for _, key := range n.partition {
			if isColumn(key) {
				keys[key.Column] = true
			}
		}
		below, terms = partition(terms, keys.owns)
	case *orderNode:
		if n.limit == unlimited {
			below, terms = terms, nil
		}
	}
	return filtered(rebuilt(n, func(input node) node { return p.optimize(input, below) }, same), terms)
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

func (p *planner) optimizeUnion(n *unionNode, terms []*expr.Expr) node {
	return &unionNode{ids: n.ids, branches: mapped(n.branches, func(b result) result {
		values := substitution{}
		for i, id := range n.ids {
			values[id] = b.values[i]
		}
		return result{node: p.optimize(b.node, mapped(terms, p.substituting(values))), values: b.values}
	})}
}

func (p *planner) optimizeFull(n *joinNode) node {
	probe, build := p.optimize(n.left, nil), p.optimize(n.right, nil)
	if p.rows(probe) < p.rows(build) {
		probe, build = build, probe
	}
	full := &joinNode{kind: fragment.Full, left: probe, right: build, terms: p.normalized(n.terms)}
	p.estimates[full] = p.rows(probe)
	return full
}
