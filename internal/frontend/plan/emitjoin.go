package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

func (p *planner) emitJoin(n *joinNode, need []int) *pipeline {
	read := columnsOf(n.terms...)
	probeNeed, buildNeed := neededIf(givesProbe(n.kind), need), neededIf(givesBuild(n.kind), need)
	probe, build := p.emit(n.left, union(probeNeed, read)), p.emit(n.right, union(buildNeed, read))
	keys, residual := splitKeys(n, probe, build)
	read = columnsOf(residual...)
	probeKeys := probe.expose(union(probeNeed, read), mapped(keys, func(e equality) *expr.Expr { return e.a }))
	buildKeys := build.keep(union(buildNeed, read), mapped(keys, func(e equality) *expr.Expr { return e.b })...)
	if p.err != nil {
		return probe
	}
	step := build.asBuild(fragment.Join{Kind: n.kind}, p.rows(n.right))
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
	probe.addJoin(step, given, mapped(given, position))
	return probe
}

func neededIf(gives bool, need []int) []int {
	if !gives {
		return nil
	}
	return need
}

// splitKeys tells the terms that are keys, each with its probe side first, from the rest.
func splitKeys(n *joinNode, probe, build *pipeline) (keys []equality, residual []*expr.Expr) {
	isProbe := probe.owns
	if n.kind == fragment.In {
		isProbe = func(e *expr.Expr) bool { return !build.owns(e) }
	}
	for _, term := range n.terms {
		if key, ok := equalityBetween(term, isProbe, build.owns); ok {
			keys = append(keys, key)
		} else {
			residual = append(residual, term)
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
