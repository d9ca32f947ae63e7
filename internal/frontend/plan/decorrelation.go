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
	added := sequence(len(n.keys), len(keys))
	sets := mapped(n.sets, func(set []int) []int { return union(set, added) })
	return &groupNode{input: input, keys: slices.Concat(n.keys, keys), sets: sets, set: n.set, calls: n.calls}
}

// What follows removes any correlation, by pushing a dependent join down the subquery: that
// is computed at once for all the distinct values of the outer columns that it reads, and
// carries those along with its rows.

// forEach returns the rows of n for each of those values, and the columns that carry them.
func (c *correlation) forEach(n node) (node, substitution) {
	if !c.affects(n) {
		domain, values := c.domain()
		return &joinNode{kind: fragment.Inner, left: n, right: domain}, values
	}
	switch n := n.(type) {
	case *joinNode:
		return c.joinForEach(n)
	case *unionNode:
		return c.unionForEach(n)
	}
	inputs, _ := parts(n)
	input, values := c.forEach(inputs[0])
	switch n := rebuilt(n, func(node) node { return input }, c.p.substituting(values)).(type) {
	case *groupNode:
		return c.groupsForEach(n, values)
	case *windowNode:
		n.partition = append(c.carried(values), n.partition...)
		return n, values
	case *orderNode:
		return c.limitForEach(n, values), values
	default:
		return n, values
	}
}

// domain returns the distinct values, in new columns.
func (c *correlation) domain() (node, substitution) {
	r := c.p.deduplicate(result{node: c.rows, values: c.carried(c.outerValues())})
	return r.node, c.carriedBy(r.values)
}

func (c *correlation) outerValues() substitution {
	values := substitution{}
	for _, id := range c.used {
		values[id] = c.p.ref(id)
	}
	return values
}

func (c *correlation) carriedBy(columns []*expr.Expr) substitution {
	values := substitution{}
	for i, id := range c.used {
		values[id] = c.p.valueOf(columns[i], c.p.ref(id).Type)
	}
	return values
}

func (c *correlation) carried(values substitution) []*expr.Expr {
	return mapped(c.used, func(id int) *expr.Expr { return c.p.identity(values[id]) })
}

func (c *correlation) sameValues(a, b substitution) []*expr.Expr {
	return mapped(c.used, func(id int) *expr.Expr { return c.p.notDistinct(c.p.identity(a[id]), c.p.identity(b[id])) })
}

func (c *correlation) joinForEach(n *joinNode) (node, substitution) {
	j := *n
	switch {
	case n.kind == fragment.Full:
		c.p.fail(mistakeAt(c.at, "a FULL JOIN that reads columns of an enclosing query is not supported"))
	case n.kind == fragment.Inner && !c.affects(n.left):
		j.left, j.right = n.right, n.left
	}
	var values, others substitution
	j.left, values = c.forEach(j.left)
	write := c.p.substituting(values)
	j.terms, j.test = mapped(j.terms, write), write.optional(j.test)
	if c.affects(j.right) {
		j.right, others = c.forEach(j.right)
		j.terms = append(j.terms, c.sameValues(values, others)...)
	}
	return &j, values
}

func (c *correlation) unionForEach(n *unionNode) (node, substitution) {
	ids := mapped(c.carried(c.outerValues()), c.p.newColumn)
	return &unionNode{ids: slices.Concat(n.ids, ids), branches: mapped(n.branches, func(b result) result {
		input, values := c.forEach(b.node)
		return result{node: input, values: append(mapped(b.values, c.p.substituting(values)), c.carried(values)...)}
	})}, c.carriedBy(mapped(ids, c.p.ref))
}

func (c *correlation) groupsForEach(n *groupNode, values substitution) (node, substitution) {
	keys := mapped(c.carried(values), c.p.define)
	grouped, values := n.regrouped(n.input, keys), c.carriedBy(c.p.refs(keys))
	if !n.isTotal() {
		if n.hasEmptySet() {
			c.p.fail(mistakeAt(c.at, "a grand total among the grouping sets of a correlated subquery is not supported"))
		}
		return grouped, values
	}
	domain, every := c.domain()
	return c.p.joinTotals(domain, grouped, c.sameValues(every, values)), every
}

func (c *correlation) limitForEach(n *orderNode, values substitution) node {
	if n.limit == unlimited {
		return n.input
	}
	numbered, number := c.p.numberRows(n.input, c.carried(values), n.keys)
	terms := []*expr.Expr{c.p.call(expr.Gt, number, expr.BigInt(n.limit.Offset))}
	if last := n.limit.Needed(); last != fragment.NoLimit {
		terms = append(terms, c.p.call(expr.Le, number, expr.BigInt(last)))
	}
	return filtered(numbered, terms)
}
