package plan

import (
	"github.com/scand-db/scand/internal/query/expr"
)

func mapped[T, U any](list []T, f func(T) U) []U {
	out := make([]U, len(list))
	for i, item := range list {
		out[i] = f(item)
	}
	return out
}

// partition separates the items that pass a test from the rest.
func partition[T any](list []T, test func(T) bool) (pass, rest []T) {
	for _, item := range list {
		if test(item) {
			pass = append(pass, item)
		} else {
			rest = append(rest, item)
		}
	}
	return pass, rest
}

func same[T any](x T) T { return x }

// rewriter maps the expressions of a node.
type rewriter func(*expr.Expr) *expr.Expr

func (f rewriter) optional(e *expr.Expr) *expr.Expr {
	if e == nil {
		return nil
	}
	return f(e)
}

func (f rewriter) definition(d definition) definition { return definition{d.id, f(d.value)} }

func (f rewriter) sortKey(k sortKey) sortKey {
	k.value = f(k.value)
	return k
}

func (f rewriter) aggregateCall(c aggregateCall) aggregateCall {
	c.input = f.optional(c.input)
	return c
}

func (f rewriter) windowCall(c windowCall) windowCall {
	c.args = mapped(c.args, f)
	return c
}

// rebuilt returns a copy of n with its inputs and its own expressions mapped.
func rebuilt(n node, input func(node) node, f rewriter) node {
	switch n := n.(type) {
	case *scanNode:
		return &scanNode{n.table, n.columns, n.first, n.size, mapped(n.terms, f)}
	case *computeNode:
		return &computeNode{input(n.input), mapped(n.columns, f.definition)}
	case *filterNode:
		return &filterNode{input(n.input), mapped(n.terms, f)}
	case *joinNode:
		return &joinNode{n.kind, input(n.left), input(n.right), mapped(n.terms, f), n.mark, f.optional(n.test)}
	case *groupNode:
		return &groupNode{input(n.input), mapped(n.keys, f.definition), n.sets, n.set, mapped(n.calls, f.aggregateCall)}
	case *windowNode:
		return &windowNode{input(n.input), mapped(n.partition, f), mapped(n.order, f.sortKey), mapped(n.calls, f.windowCall)}
	case *orderNode:
		return &orderNode{input(n.input), mapped(n.keys, f.sortKey), n.limit}
	case *unionNode:
		branch := func(b result) result { return result{node: input(b.node), values: mapped(b.values, f)} }
		return &unionNode{mapped(n.branches, branch), n.ids}
	case *fenceNode:
		return &fenceNode{input(n.input)}
	}
	return n
}

// withInput returns a copy of n, which has one input, with another in its place.
func withInput(n, input node) node {
	return rebuilt(n, func(node) node { return input }, same)
}

// parts lists the inputs of n and its own expressions.
func parts(n node) (inputs []node, exprs []*expr.Expr) {
	rebuilt(n, func(input node) node {
		inputs = append(inputs, input)
		return input
	}, func(e *expr.Expr) *expr.Expr {
		exprs = append(exprs, e)
		return e
	})
	return inputs, exprs
}

// outputs returns the columns that n gives.
func (p *planner) outputs(n node) idSet {
	set := idSet{}
	p.addOutputs(set, n)
	return set
}

func (p *planner) addOutputs(set idSet, n node) {
	own, inputs := ownColumns(n)
	if !p.spend(len(own) + nodeWork) {
		return
	}
	for _, id := range own {
		set[id] = true
	}
	for _, input := range inputs {
		p.addOutputs(set, input)
	}
}

// ownColumns lists the columns that n makes, and the inputs whose columns it passes on.
func ownColumns(n node) (ids []int, inputs []node) {
	switch n := n.(type) {
	case *scanNode:
		for i := range n.columns {
			ids = append(ids, n.first+i)
		}
		return ids, nil
	case *valuesNode:
		return n.ids, nil
	case *unionNode:
		return n.ids, nil
	case *groupNode:
		return append(append(idsOf(n.keys), n.set), mapped(n.calls, func(c aggregateCall) int { return c.id })...), nil
	case *joinNode:
		return n.ownColumns()
	case *settledNode:
		return nil, []node{n.input}
	case *computeNode:
		ids = idsOf(n.columns)
	case *windowNode:
		ids = mapped(n.calls, func(c windowCall) int { return c.id })
	}
	inputs, _ = parts(n)
	return ids, inputs
}

func (n *joinNode) ownColumns() (ids []int, inputs []node) {
	if givesProbe(n.kind) {
		inputs = append(inputs, n.left)
	}
	if givesBuild(n.kind) {
		inputs = append(inputs, n.right)
	}
	if givesMark(n.kind) {
		ids = []int{n.mark}
	}
	return ids, inputs
}

func idsOf(columns []definition) []int {
	return mapped(columns, func(d definition) int { return d.id })
}

func valuesOf(columns []definition) []*expr.Expr {
	return mapped(columns, func(d definition) *expr.Expr { return d.value })
}

// reads lists the columns among some that any expression in a tree reads.
func (p *planner) reads(n node, among idSet) []int {
	inputs, exprs := parts(n)
	if !p.spend(nodeWork) {
		return nil
	}
	found, _ := partition(columnsOf(exprs...), among.has)
	for _, input := range inputs {
		found = union(found, p.reads(input, among))
	}
	return found
}
