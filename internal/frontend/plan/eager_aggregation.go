package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Eager aggregation groups rows a first time before the joins or the union that lie under an
// aggregate, which then combines the partial results.

const (
	// minEagerGroupSize is the fewest rows to a group for which grouping twice pays.
	minEagerGroupSize = 3
	// minEagerGain is by how much it must seem cheaper under inner joins, as a margin for the estimates.
	minEagerGain = 1.5
	// minEagerRows is the fewest rows that are worth a second aggregate.
	minEagerRows = 20_000
)

// mergers gives the function that combines partial results of another.
var mergers = map[fragment.Function]fragment.Function{
	fragment.CountRows: fragment.Sum, fragment.Count: fragment.Sum, fragment.Sum: fragment.Sum, fragment.Min: fragment.Min, fragment.Max: fragment.Max,
}

// canSplit reports whether c can be computed from its results for parts of the rows.
func (c aggregateCall) canSplit() bool {
	return mergers[c.Function] != "" && !c.Distinct && (c.input == nil || !hasRowOrder(c.input) && !c.input.IsVolatile())
}

// eagerAggregation returns a tree with the rows of n, whose input is optimized.
func (p *planner) eagerAggregation(n *groupNode) node {
	if use := p.summaryFor(n); use != nil {
		return use.tree()
	}
	if !all(n.calls, aggregateCall.canSplit) || slices.ContainsFunc(valuesOf(n.keys), (*expr.Expr).IsVolatile) {
		return n
	}
	g := p.withColumnsWrittenOut(n)
	var eager node
	switch input := g.input.(type) {
	case *unionNode:
		eager = p.groupWithinUnion(g, input)
	case *joinNode:
		if input.kind == fragment.Right {
			eager = p.groupBeforeRightJoin(g, input)
		} else if summarized := p.summaryBeforeJoins(g); summarized != nil {
			eager = summarized
		} else {
			eager = p.groupBeforeJoins(g)
		}
	}
	if eager == nil {
		return n
	}
	return eager
}

// withColumnsWrittenOut returns n over the input of the computed columns that lie just under it.
func (p *planner) withColumnsWrittenOut(n *groupNode) *groupNode {
	for c, ok := n.input.(*computeNode); ok; c, ok = n.input.(*computeNode) {
		n = rebuilt(n, func(node) node { return c.input }, p.substituting(substitutionOf(c.columns))).(*groupNode)
	}
	return n
}

// eagerDistinct returns a tree with the values that n has in some columns, though perhaps less often.
// It drops repeats before the joins that give those columns, if that pays.
func (p *planner) eagerDistinct(n node, ids []int) node {
	if len(ids) == 0 || !all(mapped(ids, p.ref), isOwnKey) {
		return n
	}
	g := p.withColumnsWrittenOut(p.partialGroups(n, mapped(ids, func(id int) definition { return definition{id, p.ref(id)} })))
	streamed := g.input
	for j, ok := streamed.(*joinNode); ok; j, ok = streamed.(*joinNode) {
		streamed = j.left
	}
	// Where the scan has such a column, the keys of the other side filter it, which is better still.
	if streamed == g.input || slices.ContainsFunc(valuesOf(g.keys), p.outputs(streamed).touches) {
		return n
	}
	if eager := p.groupBeforeJoins(g); eager != nil {
		return eager
	}
	return n
}

// withoutImpliedKeys returns n without the text keys that are not needed and that follow from another key.
func (p *planner) withoutImpliedKeys(n *groupNode, need []int) *groupNode {
	isIdle := func(key definition) bool { return !among(need, key.id) && key.value.Type.IsBytes() }
	if !p.joins || len(n.sets) != 1 || len(n.sets[0]) != len(n.keys) || !slices.ContainsFunc(n.keys, isIdle) {
		return n
	}
	written := substitutionOf(p.withColumnsWrittenOut(n).keys)
	for _, key := range n.keys {
		value := written[key.id]
		scan := p.columns[value.Column].origin
		if !isColumn(value) || scan == nil || !scan.has(value.Column) {
			continue
		}
		implied, rest := partition(n.keys, func(other definition) bool {
			return other.id != key.id && isIdle(other) && all(written[other.id].Columns(), scan.has)
		})
		// The nodes group all of a key's table to prove it unique, which must be the lesser work.
		if float64(len(implied))*p.cardinality(n.input) >= max(largeRows, 2*scan.size) && p.isUnique(value.Column) {
			g := *n
			g.keys, g.sets = rest, [][]int{sequence(0, len(rest))}
			p.estimates[&g] = p.cardinality(n)
			return &g
		}
	}
	return n
}

// partialGroups returns an aggregate without calls, by some values.
func (p *planner) partialGroups(input node, keys []definition) *groupNode {
	return (&groupNode{sets: [][]int{nil}, set: p.newColumnOf(bigint)}).regrouped(input, keys)
}

// groupBeforeRightJoin groups the probe side of a right join. Such a join ends on the
// frontend, so an aggregate after it would need all its rows sent there.
func (p *planner) groupBeforeRightJoin(n *groupNode, join *joinNode) node {
	probe := p.outputs(join.left)
	isProbe := func(e *expr.Expr) bool { return e != nil && isColumn(e) && probe[e.Column] }
	isBuild := func(e *expr.Expr) bool { return !probe.touches(e) }
	if len(join.conjuncts) == 0 || !all(valuesOf(n.keys), isBuild) || !all(n.inputs(), isProbe) {
		return nil
	}
	var keys []definition
	var conjuncts []*expr.Expr
	for _, conjunct := range join.conjuncts {
		e, ok := equalityBetween(conjunct, isProbe, isBuild)
		if !ok {
			return nil
		}
		key := p.define(e.a)
		keys, conjuncts = append(keys, key), append(conjuncts, p.substitute(conjunct, substitution{e.a.Column: p.ref(key.id)}))
	}
	early := p.partialGroups(join.left, keys)
	if p.cardinality(join.left) < minEagerGroupSize*p.cardinality(early) {
		return nil
	}
	late := *n
	late.input = &joinNode{kind: fragment.Right, left: early, right: join.right, conjuncts: conjuncts}
	return p.splitCalls(early, &late)
}

// inputs lists the input of each call, which is nil for CountRows.
func (n *groupNode) inputs() []*expr.Expr {
	return mapped(n.calls, func(c aggregateCall) *expr.Expr { return c.input })
}

// groupBeforeJoins groups the rows that probe a chain of inner joins, at the cheapest point of the chain.
// Facts are so grouped by their narrow keys, and only the groups get the text of their dimensions.
func (p *planner) groupBeforeJoins(n *groupNode) node {
	inputs, _ := partition(n.inputs(), func(e *expr.Expr) bool { return e != nil })
	// The inputs will be computed also for rows that the joins drop.
	if !all(inputs, cannotFail) {
		return nil
	}
	var chain, best []*joinNode
	var bestKeys []int
	read := columnsOf(valuesOf(n.keys)...)
	// above is the cost of all that comes after a point, were it not grouped there.
	above, gain := p.cardinality(n.input)*groupCost(valuesOf(n.keys), len(n.calls)), 0.0
	for j, ok := n.input.(*joinNode); ok && j.kind == fragment.Inner; j, ok = j.left.(*joinNode) {
		chain, read, above = append(chain, j), union(read, columnsOf(j.conjuncts...)), above+p.cardinality(j)
		probe, rows := p.outputs(j.left), p.cardinality(j.left)
		keys, _ := partition(read, probe.has)
		if !all(inputs, probe.covers) {
			break
		}
		if len(keys) == 0 || rows < minEagerRows || !all(mapped(keys, p.ref), isOwnKey) {
			continue
		}
		groups := p.combinations(j.left, mapped(keys, p.ref))
		eager := rows*groupCost(mapped(keys, p.ref), len(n.calls)) + groups*sendCost + above*groups/rows
		if saved := above - minEagerGain*eager; saved > gain {
			best, bestKeys, gain = slices.Clone(chain), keys, saved
		}
	}
	if best == nil {
		return nil
	}
	return p.groupUnder(n, best, bestKeys)
}

// isOwnKey reports whether values that fall into one group are the same in all respects.
// That is not so of the two zeros, nor of intervals of one length.
func isOwnKey(e *expr.Expr) bool { return !e.Type.IsFloat() && e.Type != interval }

// groupUnder groups the probe side of the last of a chain of joins under n, by some of its columns.
func (p *planner) groupUnder(n *groupNode, chain []*joinNode, ids []int) node {
	input := chain[len(chain)-1].left
	early, renamed := p.partialGroups(input, mapped(mapped(ids, p.ref), p.define)), substitution{}
	for i, id := range ids {
		renamed[id] = p.ref(early.keys[i].id)
	}
	rename, share := p.substituting(renamed), p.cardinality(early)/p.cardinality(input)
	late := *n
	late.keys = mapped(n.keys, rename.definition)
	combined := p.splitCalls(early, &late)
	late.input = p.eagerAggregation(early)
	for _, j := range slices.Backward(chain) {
		late.input = &joinNode{kind: j.kind, left: late.input, right: j.right, conjuncts: mapped(j.conjuncts, rename)}
		p.estimates[late.input] = p.cardinality(j) * share
	}
	p.estimates[&late] = p.cardinality(n)
	return combined
}

// groupWithinUnion groups each branch of a union.
func (p *planner) groupWithinUnion(n *groupNode, u *unionNode) node {
	rows := p.cardinality(u)
	if rows < minEagerRows || rows < minEagerGroupSize*p.combinations(u, valuesOf(n.keys)) {
		return nil
	}
	early, late := p.partialGroups(u, mapped(valuesOf(n.keys), p.define)), *n
	late.keys = nil
	for i, key := range n.keys {
		late.keys = append(late.keys, definition{key.id, p.ref(early.keys[i].id)})
	}
	combined := p.splitCalls(early, &late)
	ids := append(idsOf(early.keys), mapped(early.calls, func(c aggregateCall) int { return c.id })...)
	late.input = &unionNode{ids: ids, branches: mapped(u.branches, func(b result) result {
		own := rebuilt(early, func(node) node { return b.node }, p.substituting(u.valuesIn(b))).(*groupNode)
		return result{node: p.eagerAggregation(own), values: mapped(ids, p.ref)}
	})}
	p.estimates[&late] = p.cardinality(n)
	return combined
}

// splitCalls moves the calls of late to early, and has late combine their results.
func (p *planner) splitCalls(early, late *groupNode) node {
	var counts []definition
	late.calls = mapped(late.calls, func(c aggregateCall) aggregateCall {
		partial := c
		partial.id = p.newColumn(p.ref(c.id))
		early.calls, c.input = append(early.calls, partial), p.ref(partial.id)
		c.Function = mergers[c.Function]
		if partial.Function == fragment.Count || partial.Function == fragment.CountRows {
			t, _ := c.Function.ResultType(bigint)
			sum := p.newColumnOf(t)
			counts = append(counts, definition{c.id, p.call("coalesce", p.valueOf(p.ref(sum), bigint), expr.BigInt(0))})
			c.id = sum
		}
		return c
	})
	return computed(late, counts...)
}
