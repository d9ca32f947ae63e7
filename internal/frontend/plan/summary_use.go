package plan

import (
	"cmp"
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/summary"
)

// This file answers a grouping of a table from one of the table's summaries. Where the filter wants only
// a part of some time buckets, the table gives the states of those edges, and a last grouping merges both.

// summaryNode reads a summary, as a table of its own columns. No rewrite looks into it.
type summaryNode struct {
	scan *scanNode
	name string
}

func (*summaryNode) algebra() {}

func (p *planner) emitSummary(n *summaryNode, need []int) *pipeline {
	l := p.emitScan(n.scan, need)
	l.keep(need)
	if s, ok := l.query.Source.(*Scan); ok {
		s.Summary = n.name
	}
	return l
}

// flatGrouping is a grouping that lies right on a scan.
type flatGrouping struct {
	groups *groupNode
	scan   *scanNode
	summary.Grouping
}

// flattened takes the filters and computed columns under n into it, and reports whether that leaves a scan of a table.
func (p *planner) flattened(n *groupNode) (flatGrouping, bool) {
	var conjuncts []*expr.Expr
	for {
		switch input := n.input.(type) {
		case *filterNode:
			conjuncts = slices.Concat(input.conjuncts, conjuncts)
			n = withInput(n, input.input).(*groupNode)
		case *computeNode:
			write := p.substituting(substitutionOf(input.columns))
			conjuncts = mapped(conjuncts, write)
			n = rebuilt(n, func(node) node { return input.input }, write).(*groupNode)
		case *scanNode:
			scan := *input
			scan.conjuncts = slices.Concat(scan.conjuncts, p.normalized(conjuncts))
			return flatten(n, &scan)
		default:
			return flatGrouping{}, false
		}
	}
}

func flatten(n *groupNode, scan *scanNode) (flatGrouping, bool) {
	f := flatGrouping{groups: n, scan: scan}
	isPlain := true
	positioned := rewriter(func(e *expr.Expr) *expr.Expr {
		isPlain = isPlain && all(e.Columns(), scan.has) && !e.IsVolatile()
		return e.Renumber(func(id int) int { return id - scan.first })
	})
	f.Conjuncts, f.Keys = mapped(scan.conjuncts, positioned), mapped(valuesOf(n.keys), positioned)
	f.Calls = mapped(n.calls, func(c aggregateCall) summary.Call {
		return summary.Call{Aggregate: c.Aggregate, Of: positioned.optional(c.input)}
	})
	return f, isPlain
}

// summaryUse is a grouping with the summary that answers it.
type summaryUse struct {
	p *planner
	flatGrouping
	summary Summary
	answer  *summary.Answer
}

func (p *planner) summariesOf(scan *scanNode) []Summary {
	if isSource(scan.table) {
		return nil
	}
	table, err := p.catalog.Relation(scan.table)
	if err != nil {
		p.fail(err)
		return nil
	}
	return table.Summaries
}

// summaryFor returns nil if no summary answers n. It prefers the one that leaves the least to the table, and then the smallest.
func (p *planner) summaryFor(n *groupNode) (best *summaryUse) {
	scan, ok := sourceOfOrder(n.input).(*scanNode)
	if !ok || len(p.summariesOf(scan)) == 0 {
		return nil
	}
	flat, ok := p.flattened(n)
	if !ok {
		return nil
	}
	_, operands := inputsAndExprs(flat.groups)
	for _, s := range p.summariesOf(scan) {
		if !all(slices.Concat(operands, flat.Conjuncts), p.spendOn) {
			return nil
		}
		answer := s.Answer(flat.Grouping)
		if answer != nil && (best == nil || cmp.Or(cmp.Compare(answer.EdgeLength, best.answer.EdgeLength), cmp.Compare(s.Rows, best.summary.Rows)) < 0) {
			best = &summaryUse{p: p, flatGrouping: flat, summary: s, answer: answer}
		}
	}
	return best
}

// tree returns an optimized tree with the columns and the rows of the grouping.
func (u *summaryUse) tree() node {
	p := u.p
	input, keys, calls := u.stored()
	if u.answer.Edge != nil {
		input, keys, calls = u.withEdge(input, keys, calls)
	}
	groups := &groupNode{input: input, sets: u.groups.sets, set: u.groups.set}
	for i, key := range u.groups.keys {
		groups.keys = append(groups.keys, definition{key.id, keys[i]})
	}
	var results []definition
	for i, c := range calls {
		results = append(results, definition{u.groups.calls[i].id, u.Calls[i].Finish(p.addCall(groups, c))})
	}
	p.estimates[groups] = float64(len(groups.sets))
	if len(keys) > 0 {
		p.estimates[groups] = p.cardinality(input)
	}
	return computed(groups, results...)
}

// stored returns the summary's rows, with the keys and the calls over them.
func (u *summaryUse) stored() (node, []*expr.Expr, []summary.Call) {
	p := u.p
	scan := &scanNode{table: u.scan.table, columns: u.summary.Columns, first: len(p.columns), size: float64(u.summary.Rows)}
	for _, c := range scan.columns {
		p.newColumnOf(c.Type)
	}
	named := scan.named()
	scan.conjuncts = mapped(u.answer.Conjuncts, named)
	n := &summaryNode{scan: scan, name: u.summary.Name}
	p.estimates[n] = scan.size
	return n, mapped(u.answer.Keys, named), mapped(u.answer.Calls, named.call)
}

// named returns the rewrite from the positions of n's columns to their ids.
func (n *scanNode) named() rewriter {
	return func(e *expr.Expr) *expr.Expr { return e.Renumber(func(position int) int { return n.first + position }) }
}

func (f rewriter) call(c summary.Call) summary.Call {
	c.Of = f.optional(c.Of)
	return c
}

// addCall returns the column of the call's result.
func (p *planner) addCall(n *groupNode, c summary.Call) *expr.Expr {
	id := p.newColumnOf(c.Type())
	n.calls = append(n.calls, aggregateCall{id: id, input: c.Of, Aggregate: c.Aggregate})
	return p.ref(id)
}

// withEdge takes what stored gives. It returns the same for the union of the summary's groups and those of the edge.
func (u *summaryUse) withEdge(stored node, keys []*expr.Expr, calls []summary.Call) (node, []*expr.Expr, []summary.Call) {
	p, scan := u.p, *u.scan
	named := scan.named()
	scan.conjuncts = append(slices.Clip(scan.conjuncts), splitConjuncts(named(summary.Over(u.answer.Edge, scan.columns)))...)
	p.estimates[&scan] = scan.size / max(1, float64(u.summary.Rows))
	whole, edge := u.partial(stored, keys, calls), u.partial(&scan, mapped(u.Keys, named), mapped(u.Calls, named.call))
	union := &unionNode{branches: []result{whole, edge}, ids: mapped(whole.values, p.newColumn)}
	columns := mapped(union.ids, p.ref)
	merging := make([]summary.Call, len(calls))
	for i, c := range u.Calls {
		column := columns[len(keys)+i]
		if c.KeepsValues() {
			merging[i] = summary.Call{Aggregate: c.Aggregate, Of: column}
		} else {
			merging[i] = c.Merging(column)
		}
	}
	return union, columns[:len(keys)], merging
}

// partial groups some rows. Its values are the keys, and then the state of each call or, where that has none, its input.
func (u *summaryUse) partial(rows node, keys []*expr.Expr, calls []summary.Call) result {
	p, groups := u.p, &groupNode{input: rows, set: u.p.newColumnOf(bigint)}
	addKey := func(value *expr.Expr) *expr.Expr {
		key := definition{p.newColumn(value), value}
		groups.keys = append(groups.keys, key)
		return p.ref(key.id)
	}
	values := mapped(keys, addKey)
	for i, c := range calls {
		var value *expr.Expr
		if c.KeepsValues() {
			value = addKey(c.Of)
		} else {
			value = u.Calls[i].Partial().Finish(p.addCall(groups, c.Partial()))
		}
		values = append(values, p.valueOf(value, value.Type.Stored()))
	}
	groups.sets = [][]int{sequence(0, len(groups.keys))}
	p.estimates[groups] = min(p.cardinality(rows), float64(u.summary.Rows))
	return result{node: groups, values: values}
}

// summaryBeforeJoins groups the table that probes the joins under n, if a summary answers that. Otherwise it returns nil.
func (p *planner) summaryBeforeJoins(n *groupNode) node {
	var chain []*joinNode
	var read []int
	table := n.input
	for j, ok := table.(*joinNode); ok && treatsRowsAlike(j.kind); j, ok = table.(*joinNode) {
		chain = append(chain, j)
		read = union(read, columnsOf(j.conjuncts...))
		table = j.left
	}
	scan, ok := table.(*scanNode)
	if !ok || len(p.summariesOf(scan)) == 0 {
		return nil
	}
	// Functions of time are computed before the joins, since a summary has buckets of it and not the times.
	own, g := p.outputs(scan), *n
	var buckets []definition
	g.keys = mapped(n.keys, func(key definition) definition {
		if own.owns(key.value) && all(key.value.Columns(), p.isTime) {
			buckets = append(buckets, p.define(key.value))
			key.value = p.ref(buckets[len(buckets)-1].id)
		}
		return key
	})
	last := *chain[len(chain)-1]
	last.left = computed(scan, buckets...)
	keys, _ := partition(union(read, columnsOf(valuesOf(g.keys)...)), p.outputs(last.left).has)
	trial := &groupNode{input: last.left, keys: mapped(mapped(keys, p.ref), p.define), calls: n.calls}
	isSafe := func(input *expr.Expr) bool { return input == nil || cannotFail(input) } // also in the rows that the joins drop
	if len(keys) == 0 || !all(valuesOf(trial.keys), isOwnKey) || !all(n.inputs(), isSafe) || p.summaryFor(trial) == nil {
		return nil
	}
	p.estimates[&last] = p.cardinality(chain[len(chain)-1])
	p.estimates[&g] = p.cardinality(n)
	chain[len(chain)-1] = &last
	return p.groupUnder(&g, chain, keys)
}

// treatsRowsAlike reports whether a join gives the same for each probe row with the same keys, and no rows besides.
func treatsRowsAlike(kind fragment.JoinKind) bool {
	return kind == fragment.Inner || kind == fragment.Left || kind == fragment.Semi || kind == fragment.Anti
}

func (p *planner) isTime(id int) bool { return p.ref(id).Type.HasDate() }
