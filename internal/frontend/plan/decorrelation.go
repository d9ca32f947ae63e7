package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// decorrelator does decorrelation: it frees a subquery of the columns of the query around it.
// Those of queries further out are constants here, and are removed in their turn.
type decorrelator struct {
	p     *planner
	at    sql.Pos
	rows  node // of the enclosing query
	outer idSet
	used  []int // the columns of outer that the subquery reads
}

func (c *decorrelator) affects(n node) bool { return len(c.p.reads(n, c.outer)) != 0 }

// decorrelate returns a tree that reads no outer column, and the conjuncts by which an outer row
// picks from it the rows that n would give.
func (c *decorrelator) decorrelate(n node) (node, []*expr.Expr) {
	if free, conjuncts, ok := c.pullUp(n); ok {
		return free, conjuncts
	}
	c.used = c.p.reads(n, c.outer)
	free, values := c.pushDependentJoin(n)
	return free, c.sameValues(c.outerValues(), values)
}

// pullUp is decorrelate for a tree whose outer columns are all in conjuncts that can be moved to its top.
func (c *decorrelator) pullUp(n node) (free node, conjuncts []*expr.Expr, ok bool) {
	if !c.affects(n) {
		return n, nil, true
	}
	switch n := n.(type) {
	case *filterNode:
		free, conjuncts, ok = c.pullUp(n.input)
		pulled, kept := partition(c.p.normalized(n.conjuncts), c.outer.touches)
		return filtered(free, kept), append(conjuncts, pulled...), ok
	case *computeNode:
		free, conjuncts, ok = c.pullUp(n.input)
		return computed(free, n.columns...), conjuncts, ok && !slices.ContainsFunc(valuesOf(n.columns), c.outer.touches)
	case *unnestNode:
		free, conjuncts, ok = c.pullUp(n.input)
		return withInput(n, free), conjuncts, ok && !slices.ContainsFunc(valuesOf(n.lists), c.outer.touches)
	case *joinNode:
		return c.pullUpJoin(n)
	case *groupNode:
		if !n.hasEmptySet() {
			return c.pullUpGroups(n)
		}
	}
	return n, nil, false
}

func (c *decorrelator) pullUpJoin(n *joinNode) (node, []*expr.Expr, bool) {
	j := *n
	left, conjuncts, ok := c.pullUp(n.left)
	j.left = left
	if n.kind != fragment.Inner {
		_, exprs := inputsAndExprs(n)
		return &j, conjuncts, ok && n.kind != fragment.Full && !c.affects(n.right) && !slices.ContainsFunc(exprs, c.outer.touches)
	}
	right, more, rightOK := c.pullUp(n.right)
	pulled, kept := partition(n.conjuncts, c.outer.touches)
	j.right, j.conjuncts = right, kept
	return &j, slices.Concat(conjuncts, more, pulled), ok && rightOK
}

// pullUpGroups moves equalities with outer columns above an aggregate, by grouping on their inner sides too.
func (c *decorrelator) pullUpGroups(n *groupNode) (*groupNode, []*expr.Expr, bool) {
	input, conjuncts, ok := c.pullUp(n.input)
	if _, exprs := inputsAndExprs(n); !ok || slices.ContainsFunc(exprs, c.outer.touches) {
		return n, nil, false
	}
	inner := c.p.outputs(input)
	isInner := func(e *expr.Expr) bool { return !c.outer.touches(e) }
	isOuter := func(e *expr.Expr) bool { return !inner.touches(e) }
	var keys []definition
	var pulled []*expr.Expr
	for _, conjunct := range conjuncts {
		e, ok := equalityBetween(conjunct, isInner, isOuter)
		switch {
		case isOuter(conjunct):
			pulled = append(pulled, conjunct)
			continue
		case !ok:
			return n, nil, false
		}
		key := c.p.define(e.a)
		keys = append(keys, key)
		if e.nullsEqual {
			pulled = append(pulled, c.p.notDistinct(c.p.ref(key.id), e.b))
		} else {
			pulled = append(pulled, c.p.call(expr.Eq, c.p.ref(key.id), e.b))
		}
	}
	return n.regrouped(input, keys), pulled, true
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

// pushDependentJoin returns the rows of n for each of those values, and the columns that carry them.
func (c *decorrelator) pushDependentJoin(n node) (node, substitution) {
	if !c.affects(n) {
		domain, values := c.domain()
		return &joinNode{kind: fragment.Inner, left: n, right: domain}, values
	}
	switch n := n.(type) {
	case *joinNode:
		return c.pushThroughJoin(n)
	case *unionNode:
		return c.pushThroughUnion(n)
	}
	inputs, _ := inputsAndExprs(n)
	input, values := c.pushDependentJoin(inputs[0])
	switch n := rebuilt(n, func(node) node { return input }, c.p.substituting(values)).(type) {
	case *groupNode:
		return c.pushThroughGroups(n, values)
	case *windowNode:
		n.partition = append(c.carried(values), n.partition...)
		return n, values
	case *orderNode:
		return c.pushThroughLimit(n, values), values
	default:
		return n, values
	}
}

// domain returns the distinct values, in new columns.
func (c *decorrelator) domain() (node, substitution) {
	r := c.p.deduplicate(result{node: c.rows, values: c.carried(c.outerValues())})
	return r.node, c.carriedBy(r.values)
}

func (c *decorrelator) outerValues() substitution {
	values := substitution{}
	for _, id := range c.used {
		values[id] = c.p.ref(id)
	}
	return values
}

func (c *decorrelator) carriedBy(columns []*expr.Expr) substitution {
	values := substitution{}
	for i, id := range c.used {
		values[id] = c.p.valueOf(columns[i], c.p.ref(id).Type)
	}
	return values
}

func (c *decorrelator) carried(values substitution) []*expr.Expr {
	return mapped(c.used, func(id int) *expr.Expr { return c.p.identity(values[id]) })
}

func (c *decorrelator) sameValues(a, b substitution) []*expr.Expr {
	return mapped(c.used, func(id int) *expr.Expr { return c.p.notDistinct(c.p.identity(a[id]), c.p.identity(b[id])) })
}

func (c *decorrelator) pushThroughJoin(n *joinNode) (node, substitution) {
	j := *n
	switch {
	case n.kind == fragment.Full:
		c.p.fail(errorAt(c.at, "a FULL JOIN that reads columns of an enclosing query is not supported"))
	case n.kind == fragment.Inner && !c.affects(n.left):
		j.left, j.right = n.right, n.left
	}
	var values, others substitution
	j.left, values = c.pushDependentJoin(j.left)
	write := c.p.substituting(values)
	j.conjuncts, j.test = mapped(j.conjuncts, write), write.optional(j.test)
	if c.affects(j.right) {
		j.right, others = c.pushDependentJoin(j.right)
		j.conjuncts = append(j.conjuncts, c.sameValues(values, others)...)
	}
	return &j, values
}

func (c *decorrelator) pushThroughUnion(n *unionNode) (node, substitution) {
	ids := mapped(c.carried(c.outerValues()), c.p.newColumn)
	return &unionNode{ids: slices.Concat(n.ids, ids), branches: mapped(n.branches, func(b result) result {
		input, values := c.pushDependentJoin(b.node)
		return result{node: input, values: append(mapped(b.values, c.p.substituting(values)), c.carried(values)...)}
	})}, c.carriedBy(mapped(ids, c.p.ref))
}

func (c *decorrelator) pushThroughGroups(n *groupNode, values substitution) (node, substitution) {
	keys := mapped(c.carried(values), c.p.define)
	grouped, values := n.regrouped(n.input, keys), c.carriedBy(c.p.refs(keys))
	if !n.isTotal() {
		if n.hasEmptySet() {
			c.p.fail(errorAt(c.at, "a grand total among the grouping sets of a correlated subquery is not supported"))
		}
		return grouped, values
	}
	domain, every := c.domain()
	return c.p.joinTotals(domain, grouped, c.sameValues(every, values)), every
}

func (c *decorrelator) pushThroughLimit(n *orderNode, values substitution) node {
	if n.limit == unlimited {
		return n.input
	}
	numbered, number := c.p.numberRows(n.input, c.carried(values), n.keys)
	conjuncts := []*expr.Expr{c.p.call(expr.Gt, number, expr.BigInt(n.limit.Offset))}
	if last := n.limit.Needed(); last != fragment.NoLimit {
		conjuncts = append(conjuncts, c.p.call(expr.Le, number, expr.BigInt(last)))
	}
	return filtered(numbered, conjuncts)
}
