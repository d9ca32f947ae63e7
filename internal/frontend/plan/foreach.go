package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// This file removes any correlation, by computing a subquery at once for all the distinct
// values of the outer columns that it reads, and carrying those along with its rows.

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
	if last := n.limit.needed(); last != fragment.NoLimit {
		terms = append(terms, c.p.call(expr.Le, number, expr.BigInt(last)))
	}
	return filtered(numbered, terms)
}
