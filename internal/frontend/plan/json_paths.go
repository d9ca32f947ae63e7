package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

// This file moves the extraction of JSON paths down to the scans, which read only the paths
// that they are asked for. Otherwise whole documents would pass through joins, sorts and windows.
// An extraction never fails, and gives NULL for the NULL of an outer join, so it can go anywhere.

// guessedPathValues stands for the number of values at a path, of which there are no sketches.
// The documents all differ, but what is grouped by in them seldom does.
const guessedPathValues = 1000

func isJSONPath(e *expr.Expr) bool {
	if e.Op == expr.Cast || e.Op == expr.TryCast {
		e = e.Args[0]
	}
	_, _, ok := e.JSONSource()
	return ok
}

// pathMover rewrites an optimized tree.
type pathMover struct {
	*planner
	numbers expr.Numbering
	defined map[int]definition // by the number of its value
}

func (p *planner) extractPathsAtScans(r result) result {
	if p.err != nil || !slices.ContainsFunc(p.columns, func(c column) bool { return c.ref.Type.Kind == types.JSON }) {
		return r
	}
	m := pathMover{planner: p, defined: map[int]definition{}}
	return m.result(r)
}

func (m *pathMover) result(r result) result {
	var paths []definition
	r.values = mapped(r.values, func(e *expr.Expr) *expr.Expr { return m.lift(e, r.node, &paths) })
	r.node = m.move(r.node, paths)
	return r
}

// passesOn reports whether a column comes from a scan in n, by way of nodes that would pass on any other.
func (m *pathMover) passesOn(n node, id int) bool {
	if scan, ok := n.(*scanNode); ok {
		return scan.has(id)
	}
	if _, hides := n.(*groupNode); hides || !m.spend(1) {
		return false
	}
	return slices.ContainsFunc(plainInputs(n), func(input node) bool { return m.passesOn(input, id) })
}

// plainInputs lists the inputs of the nodes that move can copy.
func plainInputs(n node) []node {
	switch n := n.(type) {
	case *referenceNode:
		if n.of.source == nil {
			return []node{n.input}
		}
	case *joinNode, *filterNode, *computeNode, *fenceNode, *orderNode, *groupNode, *windowNode, *unnestNode:
		inputs, _ := inputsAndExprs(n)
		return inputs
	}
	return nil
}

// lift returns e with new columns in place of the paths that a scan in n can give.
func (m *pathMover) lift(e *expr.Expr, n node, paths *[]definition) *expr.Expr {
	if len(e.Args) == 0 || !m.spend(len(e.Args)) {
		return e
	}
	if column, _, ok := e.JSONSource(); ok && m.passesOn(n, column) {
		number := m.numbers.Of(e)
		d, ok := m.defined[number]
		if !ok {
			d = m.define(e)
			m.defined[number] = d
		}
		if !slices.Contains(*paths, d) {
			*paths = append(*paths, d)
		}
		return m.ref(d.id)
	}
	c := *e
	c.Args = mapped(e.Args, func(arg *expr.Expr) *expr.Expr { return m.lift(arg, n, paths) })
	if slices.Equal(c.Args, e.Args) {
		return e
	}
	return &c
}

// move returns n with the columns of some paths.
func (m *pathMover) move(n node, paths []definition) node {
	if !m.spend(nodeWork) {
		return n
	}
	moved := m.copyOf(n, slices.Clip(paths))
	if rows, ok := m.estimates[n]; ok {
		m.estimates[moved] = rows
	}
	return moved
}

func (m *pathMover) copyOf(n node, paths []definition) node {
	switch n := n.(type) {
	case *scanNode:
		return computed(n, paths...)
	case *unionNode:
		return &unionNode{branches: mapped(n.branches, m.result), ids: n.ids}
	}
	inputs := plainInputs(n)
	if len(inputs) == 0 {
		return n
	}
	lift := func(e *expr.Expr) *expr.Expr {
		for _, input := range inputs {
			e = m.lift(e, input, &paths)
		}
		return e
	}
	if _, applied := n.(*referenceNode); !applied {
		n = rebuilt(n, same, lift)
	}
	return rebuilt(n, func(input node) node {
		own, _ := partition(paths, func(d definition) bool { return m.passesOn(input, d.value.Columns()[0]) })
		return m.move(input, own)
	}, same)
}
