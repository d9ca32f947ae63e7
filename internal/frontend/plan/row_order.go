package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Aggregates such as first and list depend on the order of their rows, which threads, nodes and
// spilling do not keep. So each row has a number in their input. While the plan is optimized,
// rowOrder stands for it.

var rowOrder = &expr.Expr{Op: expr.Serial, Type: bigint}

// orderedRows is the most that a table can have for joins and groups of its rows to be numbered on one thread.
const orderedRows = 1 << 17

func hasRowOrder(e *expr.Expr) bool {
	return e != nil && (e.Op == expr.Serial || slices.ContainsFunc(e.Args, hasRowOrder))
}

// followsRowOrder reports whether the input of an aggregate has no sort key before rowOrder.
func followsRowOrder(e *expr.Expr) bool {
	if hasRowOrder(e) && e.Op == expr.Case {
		return followsRowOrder(e.Args[1])
	}
	return hasRowOrder(e) && hasRowOrder(e.Args[slices.IndexFunc(e.Args, func(field *expr.Expr) bool { return field.Op != expr.Const })])
}

func withRowNumber(e, number *expr.Expr) *expr.Expr {
	switch {
	case !hasRowOrder(e):
		return e
	case e.Op == expr.Serial:
		return number
	}
	c := *e
	c.Args = mapped(e.Args, func(arg *expr.Expr) *expr.Expr { return withRowNumber(arg, number) })
	return &c
}

// withRowOrder returns n, which is optimized, with a column in place of rowOrder.
func (p *planner) withRowOrder(n *groupNode) *groupNode {
	if !slices.ContainsFunc(n.inputs(), hasRowOrder) {
		return n
	}
	g, number := *n, expr.BigInt(0)
	isOrdered := isSorted(n.input) || !p.contains(n.input, isLarge)
	isWanted := false
	if _, isScan := sourceOfOrder(n.input).(*scanNode); isScan && !isOrdered {
		// One thread must number the rows of a file in their order, which does not pay for breaking ties.
		isWanted = slices.ContainsFunc(n.inputs(), followsRowOrder)
	}
	// A mode counts equal inputs, and so would have to keep every row of a large table if they were numbered.
	needsNumber := func(c aggregateCall) bool { return hasRowOrder(c.input) && (isOrdered || c.Function != fragment.Mode) }
	if slices.ContainsFunc(n.calls, needsNumber) {
		g.input, number = p.withRowNumbers(n.input, isOrdered || isWanted)
	}
	g.calls = mapped(n.calls, func(c aggregateCall) aggregateCall {
		if needsNumber(c) {
			c.input = withRowNumber(c.input, number)
		} else {
			c.input = withRowNumber(c.input, expr.BigInt(0))
		}
		return c
	})
	p.estimates[g.input], p.estimates[&g] = p.cardinality(n.input), p.cardinality(n)
	return &g
}

// withRowNumbers gives each row a number of its own. Those of a table are in its order.
func (p *planner) withRowNumbers(rows node, inOrder bool) (node, *expr.Expr) {
	if scan, ok := sourceOfOrder(rows).(*scanNode); ok && !isSource(scan.table) {
		if _, ok := p.positions[scan.first]; !ok {
			p.positions[scan.first] = p.newColumnOf(bigint)
		}
		return rows, p.ref(p.positions[scan.first])
	}
	if inOrder {
		return p.numberRows(rows, nil, nil)
	}
	serial := p.define(rowOrder)
	return &fenceNode{computed(rows, serial)}, p.ref(serial.id)
}

// sourceOfOrder skips the nodes that pass rows on as they come.
func sourceOfOrder(n node) node {
	switch n.(type) {
	case *computeNode, *filterNode, *fenceNode:
		inputs, _ := inputsAndExprs(n)
		return sourceOfOrder(inputs[0])
	}
	return n
}

// isSorted reports whether the rows of n come from an ORDER BY or a LIMIT.
func isSorted(n node) bool {
	switch n := sourceOfOrder(n).(type) {
	case *orderNode:
		return true
	case *referenceNode:
		return isSorted(n.input)
	case *windowNode:
		return len(n.partition) == 0 && (len(n.order) > 0 || isSorted(n.input))
	}
	return false
}

// subqueryOrder returns the ORDER BY of a subquery that gives some rows. Decorrelation may drop
// its sort, so an aggregate that depends on their order takes over the keys.
func subqueryOrder(rows node) []sortKey {
	if sorted, ok := sourceOfOrder(rows).(*orderNode); ok {
		return sorted.keys
	}
	return nil
}

func isLarge(n node) bool {
	scan, ok := n.(*scanNode)
	return ok && scan.size > orderedRows
}

// mayVary reports whether two runs of c on the same rows can differ, as they share them otherwise among threads.
func (c aggregateCall) mayVary() bool {
	if c.input == nil || c.Function.IsQuantile() {
		return false
	}
	result, _ := c.Function.ResultType(c.input.Type)
	rounds := result.IsFloat() && c.Function != fragment.Min && c.Function != fragment.Max
	return rounds || hasRowOrder(c.input) || c.Function == fragment.ApproxQuantile || c.Function == fragment.ApproxTopK
}
