package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/window"
)

// optimizeAndEmit optimizes a bound query and turns it into pipelines.
func (p *planner) optimizeAndEmit(r result) (*Query, error) {
	if p.err == nil {
		p.nameColumns(r)
		if p.joins {
			p.prefetchStatistics(r.node)
		}
		p.sampling = p.joins || p.contains(r.node, p.mayKeepManyRows)
		clear(p.estimates)
		p.countOccurrences(r.node, 1)
		p.want(r.values...)
		r.node = p.optimize(r.node, nil)
		p.chooseShared(r.node)
		r = p.extractPathsAtScans(r)
	}
	q := p.emitQuery(r)
	p.emitShared()
	if p.err != nil {
		return nil, p.err
	}
	p.shareEqualGroupings(q)
	p.resolveSources(q)
	for i, name := range r.names {
		q.Columns[i].Name = name
	}
	return q, nil
}

func (p *planner) emitQuery(r result) *Query {
	if !all(r.values, p.spendOn) {
		return &Query{}
	}
	l := p.emit(r.node, columnsOf(r.values...))
	l.project(mapped(r.values, l.positioned))
	return l.finish(p.cardinality(r.node))
}

// emit returns a pipeline with at least those columns of need, an ascending list, that n gives.
func (p *planner) emit(n node, need []int) *pipeline {
	if !p.spend(nodeWork + len(need)) {
		return p.newPipeline(nil, nil)
	}
	if l := p.emitLateMaterialization(n, need); l != nil {
		return l
	}
	switch n := n.(type) {
	case *scanNode:
		return p.emitScan(n, need)
	case *summaryNode:
		return p.emitSummary(n, need)
	case *valuesNode:
		return p.newPipeline(&Values{Rows: n.rows}, n.ids)
	case *referenceNode:
		if n.of.source != nil {
			return p.emitReader(n, need)
		}
		return p.emit(n.input, need)
	case *unionNode:
		return p.emitUnion(n, need)
	case *computeNode:
		return p.emitCompute(n, need)
	case *drawNode:
		return p.emitDraw(n, need)
	case *unnestNode:
		return p.emitUnnest(n, need)
	case *recursionNode:
		return p.emitRecursion(n)
	case *workingNode:
		return p.newPipeline(n.rows, n.ids)
	case *invariantNode:
		return p.emitInvariant(n, need)
	case *filterNode:
		return p.emitFilter(n, need)
	case *joinNode:
		return p.emitJoin(n, need)
	case *groupNode:
		if l := p.emitRowsAsGroups(n, need); l != nil {
			return l
		}
		return p.emitGroups(p.withoutImpliedKeys(p.withRowOrder(n), need), need)
	case *windowNode:
		return p.emitWindow(n, need)
	case *orderNode:
		return p.emitOrder(n, need)
	}
	l := p.emit(n.(*fenceNode).input, need)
	l.keep(need)
	return l
}

func (p *planner) newPipeline(source Source, ids []int) *pipeline {
	p.pipelines++
	if p.pipelines > maxQueries {
		p.fail(errTooLarge)
	}
	l := &pipeline{p: p, query: Query{Source: source}}
	l.reset(ids)
	return l
}

func among(need []int, id int) bool {
	_, ok := slices.BinarySearch(need, id)
	return ok
}

func (p *planner) emitScan(n *scanNode, need []int) *pipeline {
	l := p.newPipeline(nil, nil)
	l.open, l.row = n, types.OfColumns(n.columns)
	for _, id := range need {
		if n.has(id) {
			position := id - n.first
			l.values[id] = expr.NewColumn(position, l.row[position])
		}
	}
	if id, ok := p.positions[n.first]; ok && among(need, id) {
		l.values[id], l.row = expr.NewColumn(len(l.row), bigint), append(l.row, bigint)
	}
	return l
}

func (p *planner) emitUnion(n *unionNode, need []int) *pipeline {
	ids, _ := partition(n.ids, func(id int) bool { return among(need, id) })
	return p.newPipeline(&Union{Inputs: mapped(n.branches, func(b result) *Query {
		var values []*expr.Expr
		for i, id := range n.ids {
			if among(need, id) {
				values = append(values, b.values[i])
			}
		}
		return p.emitQuery(result{node: b.node, values: values})
	})}, ids)
}

func (p *planner) emitCompute(n *computeNode, need []int) *pipeline {
	columns, _ := partition(n.columns, func(d definition) bool { return among(need, d.id) })
	l := p.emit(n.input, union(need, columnsOf(valuesOf(columns)...)))
	for _, d := range columns {
		l.values[d.id] = l.positioned(d.value)
	}
	return l
}

func (p *planner) emitFilter(n *filterNode, need []int) *pipeline {
	l := p.emit(n.input, union(need, columnsOf(n.conjuncts...)))
	if l.open != nil {
		// A filter that stands on a scan joins the scan's own, which reads columns by their ids.
		scan, first := *l.open, l.open.first
		for _, conjunct := range n.conjuncts {
			scan.conjuncts = append(slices.Clip(scan.conjuncts), l.positioned(conjunct).Renumber(func(position int) int { return first + position }))
		}
		l.open = &scan
		return l
	}
	if w, ok := n.input.(*windowNode); ok {
		l.keepFirstRanks(w, n.conjuncts)
	}
	l.filter(n.conjuncts)
	return l
}

// filter adds a Filter, if there is any conjunct.
func (l *pipeline) filter(conjuncts []*expr.Expr) {
	if len(conjuncts) == 0 {
		return
	}
	condition := l.positioned(l.p.connect(expr.And, conjuncts))
	l.p.fail(expr.Validate([]*expr.Expr{condition}, l.row))
	if l.p.err == nil {
		l.query.Steps = append(l.query.Steps, Filter{Condition: condition.Renumber(same)})
	}
}

func (p *planner) emitGroups(n *groupNode, need []int) *pipeline {
	calls, _ := partition(n.calls, func(c aggregateCall) bool { return among(need, c.id) })
	inputs := mapped(calls, func(c aggregateCall) *expr.Expr { return c.input })
	l := p.emit(n.input, columnsOf(append(inputs, valuesOf(n.keys)...)...))
	var row exprList
	for _, key := range n.keys {
		row.push(l.positioned(key.value))
	}
	step, ids := Aggregate{Grouping: fragment.Grouping{Keys: len(n.keys)}, Sets: n.sets}, idsOf(n.keys)
	step.InputRows, step.Groups = p.cardinality(n.input), p.cardinality(n)
	for _, c := range calls {
		if c.input != nil {
			c.Input = row.add(l.positioned(c.input))
		}
		step.Aggregates, ids = append(step.Aggregates, c.Aggregate), append(ids, c.id)
	}
	l.project(row.exprs)
	isFirst := !slices.ContainsFunc(l.query.Steps, isAggregateStep)
	l.add(step, append(ids, n.set))
	if isFirst && p.cost(n) > 2*keepCost*step.Groups && !p.contains(n, hasVolatile) {
		p.groupings = append(p.groupings, grouping{&l.query, slices.Clone(l.row)})
	}
	return l
}

func sortValues(keys []sortKey) []*expr.Expr {
	return mapped(keys, func(k sortKey) *expr.Expr { return k.value })
}

// sortKeysAt returns keys whose values lie at the first of positions.
func sortKeysAt(keys []sortKey, positions []int) (list []fragment.SortKey) {
	for i, k := range keys {
		list = append(list, fragment.SortKey{Column: positions[i], Descending: k.descending, NullsFirst: k.nullsFirst})
	}
	return list
}

// sort adds a Sort by the first key on each column, if there is any.
func (l *pipeline) sort(keys []fragment.SortKey, limit int64) {
	seen := idSet{}
	keys, _ = partition(keys, func(k fragment.SortKey) bool {
		first := !seen[k.Column]
		seen[k.Column] = true
		return first
	})
	if len(keys) != 0 {
		l.query.Steps = append(l.query.Steps, Sort{Keys: keys, Limit: limit})
	}
}

func (p *planner) emitOrder(n *orderNode, need []int) *pipeline {
	values := sortValues(n.keys)
	l := p.emit(n.input, union(need, columnsOf(values...)))
	l.sort(sortKeysAt(n.keys, l.keep(need, values...)), n.limit.Needed())
	if n.limit.Offset != 0 || n.limit.Count != fragment.NoLimit && len(n.keys) == 0 {
		l.query.Steps = append(l.query.Steps, n.limit)
	}
	return l
}

func (p *planner) emitWindow(n *windowNode, need []int) *pipeline {
	calls, _ := partition(n.calls, func(c windowCall) bool { return among(need, c.id) })
	if len(calls) == 0 {
		return p.emit(n.input, need)
	}
	keys := append(mapped(n.partition, func(e *expr.Expr) sortKey { return sortKey{value: e} }), n.order...)
	values := sortValues(keys)
	for _, c := range calls {
		values = append(values, c.args...)
	}
	l := p.emit(n.input, union(need, columnsOf(values...)))
	positions := l.keep(need, values...)
	order := sortKeysAt(keys, positions)
	spec := window.Spec{Partition: positions[:len(n.partition)], Order: order[len(n.partition):]}
	positions = positions[len(keys):]
	for _, c := range calls {
		c.Args, positions = positions[:len(c.args)], positions[len(c.args):]
		spec.Functions = append(spec.Functions, c.Function)
		l.extend([]int{c.id})
	}
	l.query.Steps = append(l.query.Steps, Window{Spec: spec, InputRows: p.cardinality(n.input)})
	return l
}

func (p *planner) emitJoin(n *joinNode, need []int) *pipeline {
	read := columnsOf(n.conjuncts...)
	probeNeed, buildNeed := neededIf(givesProbe(n.kind), need), neededIf(givesBuild(n.kind), need)
	probe, build := p.emit(n.left, union(probeNeed, read)), p.emit(n.right, union(buildNeed, read))
	keys, residual := splitKeys(n, probe, build)
	read = columnsOf(residual...)
	probeKeys := probe.expose(union(probeNeed, read), mapped(keys, func(e equality) *expr.Expr { return e.a }))
	buildKeys := build.keep(union(buildNeed, read), mapped(keys, func(e equality) *expr.Expr { return e.b })...)
	if p.err != nil {
		return probe
	}
	step := build.asBuild(fragment.Join{Kind: n.kind}, p.cardinality(n.right))
	step.ProbeRows, step.ProbeWidth = p.cardinality(n.left), probe.width()
	for i, key := range keys {
		step.Keys = append(step.Keys, fragment.JoinKey{Probe: probeKeys[i], Build: buildKeys[i], NullsEqual: key.nullsEqual})
	}
	position := func(id int) int {
		switch {
		case probe.has(id):
			return probe.values[id].Column
		case build.has(id):
			return len(probe.row) + build.values[id].Column
		}
		return len(probe.row) + len(build.row)
	}
	if len(residual) != 0 {
		step.Residual = p.connect(expr.And, residual).Renumber(position)
		p.fail(expr.Validate([]*expr.Expr{step.Residual}, slices.Concat(probe.row, build.row)))
	}
	given, _ := partition(need, func(id int) bool {
		return givesProbe(n.kind) && probe.has(id) || givesBuild(n.kind) && build.has(id) || givesMark(n.kind) && id == n.mark
	})
	positions := mapped(given, position)
	// A key is taken from the probe side, whose scan the keys of a later join can then filter.
	for i, key := range keys {
		if n.kind == fragment.Inner && key.a.Type == key.b.Type && key.a.Type.IsIntegral() && isOwnKey(key.a) {
			replace(positions, len(probe.row)+buildKeys[i], probeKeys[i])
		}
	}
	probe.addJoin(step, given, positions)
	return probe
}

func replace(list []int, from, to int) {
	for i := range list {
		if list[i] == from {
			list[i] = to
		}
	}
}

func neededIf(gives bool, need []int) []int {
	if !gives {
		return nil
	}
	return need
}

// splitKeys tells the conjuncts that are keys, each with its probe side first, from the rest.
func splitKeys(n *joinNode, probe, build *pipeline) (keys []equality, residual []*expr.Expr) {
	isProbe := probe.owns
	if n.kind == fragment.In {
		isProbe = func(e *expr.Expr) bool { return !build.owns(e) }
	}
	for _, conjunct := range n.conjuncts {
		if key, ok := equalityBetween(conjunct, isProbe, build.owns); ok {
			keys = append(keys, key)
		} else {
			residual = append(residual, conjunct)
		}
	}
	return keys, residual
}

// expose is keep for a probe side, which may as well carry other columns up to the join.
func (l *pipeline) expose(ids []int, keys []*expr.Expr) []int {
	ids, _ = partition(ids, l.has)
	isBare := func(e *expr.Expr) bool { return isColumn(l.positioned(e)) }
	if l.open != nil || !all(keys, isBare) || !all(mapped(ids, l.p.ref), isBare) {
		return l.keep(ids, keys...)
	}
	return mapped(keys, func(e *expr.Expr) int { return l.positioned(e).Column })
}

// addJoin appends a join that gives ids from positions among both its sides, each position once.
func (l *pipeline) addJoin(step Join, ids, positions []int) {
	outputs := map[int]*expr.Expr{}
	l.reset(nil)
	for i, id := range ids {
		if outputs[positions[i]] == nil {
			l.extend([]int{id})
			step.Outputs, outputs[positions[i]] = append(step.Outputs, positions[i]), l.values[id]
		}
		l.values[id] = outputs[positions[i]]
	}
	l.query.Steps = append(l.query.Steps, step)
}
