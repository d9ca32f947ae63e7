package plan

import (
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Eager aggregation groups the probe side of a right join before the join. Such a join ends
// on the frontend, so an aggregate after it would need all its rows sent there.

// minEagerGroupSize is the fewest rows to a group for which grouping twice pays.
const minEagerGroupSize = 3

// mergers gives the function that combines partial results of another.
var mergers = map[fragment.Function]fragment.Function{
	fragment.Count: fragment.Sum, fragment.Sum: fragment.Sum, fragment.Min: fragment.Min, fragment.Max: fragment.Max,
}

// eagerAggregation returns a tree with the rows of n, whose input is optimized.
func (p *planner) eagerAggregation(n *groupNode) node {
	join, ok := n.input.(*joinNode)
	if !ok || join.kind != fragment.Right || len(join.conjuncts) == 0 {
		return n
	}
	probe := p.outputs(join.left)
	isProbe := func(e *expr.Expr) bool { return e != nil && isColumn(e) && probe[e.Column] }
	isBuild := func(e *expr.Expr) bool { return !probe.touches(e) }
	merges := func(c aggregateCall) bool { return mergers[c.Function] != "" && !c.Distinct && isProbe(c.input) }
	if !all(valuesOf(n.keys), isBuild) || !all(n.calls, merges) {
		return n
	}
	var keys []definition
	var conjuncts []*expr.Expr
	for _, conjunct := range join.conjuncts {
		e, ok := equalityBetween(conjunct, isProbe, isBuild)
		if !ok {
			return n
		}
		key := p.define(e.a)
		keys, conjuncts = append(keys, key), append(conjuncts, p.substitute(conjunct, substitution{e.a.Column: p.ref(key.id)}))
	}
	early := (&groupNode{sets: [][]int{nil}, set: p.newColumnOf(bigint)}).regrouped(join.left, keys)
	if p.cardinality(join.left) < minEagerGroupSize*p.cardinality(early) {
		return n
	}
	late := *n
	late.input = &joinNode{kind: fragment.Right, left: early, right: join.right, conjuncts: conjuncts}
	return p.splitCalls(early, &late)
}

// splitCalls moves the calls of late to early, and has late combine their results.
func (p *planner) splitCalls(early, late *groupNode) node {
	var counts []definition
	late.calls = mapped(late.calls, func(c aggregateCall) aggregateCall {
		partial := c
		partial.id = p.newColumn(p.ref(c.id))
		early.calls, c.input = append(early.calls, partial), p.ref(partial.id)
		c.Function = mergers[c.Function]
		if partial.Function == fragment.Count {
			t, _ := c.Function.ResultType(bigint)
			sum := p.newColumnOf(t)
			counts = append(counts, definition{c.id, p.call("coalesce", p.valueOf(p.ref(sum), bigint), expr.BigInt(0))})
			c.id = sum
		}
		return c
	})
	return computed(late, counts...)
}
