package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// correlation frees a subquery of the columns of the query around it. Those of queries
// further out are constants here, and are removed in their turn.
type correlation struct {
	p     *planner
	at    sql.Pos
	rows  node // of the enclosing query
	outer idSet
	used  []int // the columns of outer that the subquery reads
}

func (c *correlation) affects(n node) bool { return len(c.p.reads(n, c.outer)) != 0 }

// remove returns a tree that reads no outer column, and the terms by which an outer row
// picks from it the rows that n would give.
func (c *correlation) remove(n node) (node, []*expr.Expr) {
	if free, terms, ok := c.lift(n); ok {
		return free, terms
	}
	c.used = c.p.reads(n, c.outer)
	free, values := c.forEach(n)
	return free, c.sameValues(c.outerValues(), values)
}

// lift is remove for a tree whose outer columns are all in terms that can be moved to its top.
func (c *correlation) lift(n node) (free node, terms []*expr.Expr, ok bool) {
	if !c.affects(n) {
		return n, nil, true
	}
	switch n := n.(type) {
	case *filterNode:
		free, terms, ok = c.lift(n.input)
		lifted, kept := partition(c.p.normalized(n.terms), c.outer.touches)
		return filtered(free, kept), append(terms, lifted...), ok
	case *computeNode:
		free, terms, ok = c.lift(n.input)
		return computed(free, n.columns...), terms, ok && !slices.ContainsFunc(valuesOf(n.columns), c.outer.touches)
	case *joinNode:
		return c.liftJoin(n)
	case *groupNode:
		if !n.hasEmptySet() {
			return c.liftGroups(n)
		}
	}
	return n, nil, false
}

func (c *correlation) liftJoin(n *joinNode) (node, []*expr.Expr, bool) {
	j := *n
	left, terms, ok := c.lift(n.left)
	j.left = left
	if n.kind != fragment.Inner {
		_, exprs := parts(n)
		return &j, terms, ok && n.kind != fragment.Full && !c.affects(n.right) && !slices.ContainsFunc(exprs, c.outer.touches)
	}
	right, more, rightOK := c.lift(n.right)
	lifted, kept := partition(n.terms, c.outer.touches)
	j.right, j.terms = right, kept
	return &j, slices.Concat(terms, more, lifted), ok && rightOK
}

// liftGroups moves equalities with outer columns above an aggregate, by grouping on their inner sides too.
func (c *correlation) liftGroups(n *groupNode) (*groupNode, []*expr.Expr, bool) {
	input, terms, ok := c.lift(n.input)
	if _, exprs := parts(n); !ok || slices.ContainsFunc(exprs, c.outer.touches) {
		return n, nil, false
	}
	inner := c.p.outputs(input)
	isInner := func(e *expr.Expr) bool { return !c.outer.touches(e) }
	isOuter := func(e *expr.Expr) bool { return !inner.touches(e) }
	var keys []definition
	var lifted []*expr.Expr
	for _, term := range terms {
		e, ok := equalityBetween(term, isInner, isOuter)
		switch {
		case isOuter(term):
			lifted = append(lifted, term)
			continue
		case !ok:
			return n, nil, false
		}
		key := c.p.define(e.a)
		keys = append(keys, key)
		if e.nullsEqual {
			lifted = append(lifted, c.p.notDistinct(c.p.ref(key.id), e.b))
		} else {
			lifted = append(lifted, c.p.call(expr.Eq, c.p.ref(key.id), e.b))
		}
	}
	return n.regrouped(input, keys), lifted, true
}

// regrouped returns n over another input, with more keys in each of its sets.
func (n *groupNode) regrouped(input node, keys []definition) *groupNode {
	added := make([]int, len(keys))
	for i := range added {
		added[i] = len(n.keys) + i
	}
	sets := mapped(n.sets, func(set []int) []int { return union(set, added) })
	return &groupNode{input: input, keys: slices.Concat(n.keys, keys), sets: sets, set: n.set, calls: n.calls}
}
