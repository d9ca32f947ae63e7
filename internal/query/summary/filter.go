package summary

import (
	"slices"

	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

// This file divides the rows that a query's filter keeps between the summary and the table.

// filter takes a query's conjuncts, and reports whether the summary has their rows and can tell them from others.
func (m *matcher) filter(conjuncts []*expr.Expr) bool {
	var own, wanted []*expr.Expr
	if m.Filter != nil {
		own = operandsOf(m.Filter, expr.And)
	}
	for _, conjunct := range conjuncts {
		wanted = append(wanted, operandsOf(canonical(conjunct), expr.And)...)
	}
	for _, conjunct := range own {
		if !m.follows(conjunct, wanted) {
			return false
		}
	}
	for _, conjunct := range wanted {
		if m.follows(conjunct, own) || m.bound(conjunct) {
			continue
		}
		rewritten := m.value(conjunct, false)
		if rewritten == nil {
			return false
		}
		m.conjuncts = append(m.conjuncts, rewritten)
	}
	return true
}

func operandsOf(e *expr.Expr, op expr.Op) (operands []*expr.Expr) {
	if e.Op != op {
		return []*expr.Expr{e}
	}
	for _, arg := range e.Args {
		operands = append(operands, operandsOf(arg, op)...)
	}
	return operands
}

// follows reports whether a condition is sure to be true where all of some others are.
func (m *matcher) follows(condition *expr.Expr, from []*expr.Expr) bool {
	return slices.ContainsFunc(from, func(premise *expr.Expr) bool {
		return m.isSame(premise, condition) ||
			slices.ContainsFunc(operandsOf(condition, expr.Or), func(branch *expr.Expr) bool { return m.implies(premise, branch) })
	})
}

// isTest reports whether e compares its first argument with constants.
func isTest(e *expr.Expr) bool {
	return slices.Contains([]expr.Op{expr.Eq, expr.Ne, expr.Lt, expr.Le, expr.Gt, expr.Ge, expr.In}, e.Op) &&
		!slices.ContainsFunc(e.Args[1:], func(arg *expr.Expr) bool { return !isValue(arg) })
}

func (m *matcher) implies(premise, condition *expr.Expr) bool {
	switch {
	case m.isSame(premise, condition):
		return true
	case !isTest(premise) || !isTest(condition) && condition.Op != expr.IsNotNull || !m.isSame(premise.Args[0], condition.Args[0]):
		return false
	case condition.Op == expr.IsNotNull:
		return true
	case premise.Op == expr.Eq || premise.Op == expr.In:
		const maxComparisons = 1 << 16
		return len(premise.Args)*len(condition.Args) <= maxComparisons &&
			!slices.ContainsFunc(premise.Args[1:], func(value *expr.Expr) bool { return !passes(*value.Value, condition) })
	}
	isLower := func(op expr.Op) bool { return op == expr.Gt || op == expr.Ge }
	isUpper := func(op expr.Op) bool { return op == expr.Lt || op == expr.Le }
	return (isLower(premise.Op) && isLower(condition.Op) || isUpper(premise.Op) && isUpper(condition.Op)) && passes(*premise.Args[1].Value, condition)
}

func passes(value types.Value, test *expr.Expr) bool {
	return slices.ContainsFunc(test.Args[1:], func(constant *expr.Expr) bool {
		switch order := test.Args[0].Type.Compare(value, *constant.Value); {
		case order < 0:
			return test.Op == expr.Lt || test.Op == expr.Le || test.Op == expr.Ne
		case order > 0:
			return test.Op == expr.Gt || test.Op == expr.Ge || test.Op == expr.Ne
		}
		return test.Op != expr.Lt && test.Op != expr.Gt && test.Op != expr.Ne
	})
}

// timeBound keeps the times from a cut on, or else those before it.
type timeBound struct {
	time    *expr.Expr
	cut     int64
	isLower bool
}

func boundOf(e *expr.Expr) (timeBound, bool) {
	if !isTest(e) || e.Op == expr.Eq || e.Op == expr.Ne || e.Op == expr.In || !isTime(e.Args[0].Type) {
		return timeBound{}, false
	}
	t := e.Args[0].Type
	cut, ok := microsOf(e.Args[1].Value.Int.Lo, t)
	if e.Op == expr.Gt || e.Op == expr.Le {
		cut += unitOf(t)
	}
	return timeBound{time: e.Args[0], cut: cut, isLower: e.Op == expr.Gt || e.Op == expr.Ge}, ok
}

// on returns the bound as a condition on another time, and at another cut.
func (b timeBound) on(time *expr.Expr, cut int64) *expr.Expr {
	if b.isLower {
		return compared(time, expr.Ge, cut)
	}
	return compared(time, expr.Lt, cut)
}

// inner returns the nearest cut of a grid that b keeps whole buckets from, or up to.
func (b timeBound) inner(c cuts, moment int64) int64 {
	if b.isLower {
		return c.ceil(moment)
	}
	return c.floor(moment)
}

// bound takes a conjunct if it bounds the clock of a key, or the instant whose local time that is.
func (m *matcher) bound(conjunct *expr.Expr) bool {
	b, ok := boundOf(conjunct)
	if !ok {
		return false
	}
	for _, k := range m.grids {
		zone := zoneOfLocal(k.clock)
		switch {
		case m.isSame(k.clock, b.time):
			cut := b.inner(k.cuts, b.cut)
			m.divide(k, b, cut, cut)
			return true
		case zone != nil && m.isSame(zoneless(k.clock.Args[0]), b.time):
			if local, cut, ok := b.innerLocal(k.cuts, zone); ok {
				m.divide(k, b, local, cut)
				return true
			}
		}
	}
	return false
}

// innerLocal is inner for a grid of local times. It also returns the cut's instant. Near a change of
// clocks, local times are not in the order of their instants, so it takes a cut that is well past that.
func (b timeBound) innerLocal(c cuts, zone *timezone.Zone) (local, cut int64, ok bool) {
	const margin, tries = 2 * day, 16
	step := int64(-day)
	if b.isLower {
		step = day
	}
	moment := b.cut + zone.Offset(b.cut)
	for range tries {
		local = b.inner(c, moment)
		cut = local - zone.LocalOffset(local)
		if zone.IsSteady(cut-margin, cut+margin) && (cut == b.cut || (cut > b.cut) == b.isLower) {
			return local, cut, true
		}
		moment = local + step
	}
	return 0, 0, false
}

// divide leaves to the summary the buckets that b keeps whole, from or up to start, and to the table the
// times between the cut of that and b's own.
func (m *matcher) divide(k *timeKey, b timeBound, start, cut int64) {
	m.conjuncts = append(m.conjuncts, b.on(k.column, start))
	if b.isLower {
		k.from = max(k.from, start)
	} else {
		k.to = min(k.to, start)
	}
	if cut != b.cut {
		b.isLower = !b.isLower
		m.addEdge(k, b.on(b.time, cut))
	}
}

func (m *matcher) addEdge(k *timeKey, edge *expr.Expr) {
	m.edges = append(m.edges, edge)
	m.edgeLength = max(m.edgeLength, k.length())
}

// startAt takes no bucket from the summary that has a time before some moment. With hasEdge, the table gives their rows.
func (m *matcher) startAt(k *timeKey, moment int64, hasEdge bool) {
	k.from = k.ceil(moment)
	m.conjuncts = append(m.conjuncts, operation(expr.Or, boolean, compared(k.column, expr.Ge, k.from), operation(expr.IsNull, boolean, k.column)))
	if hasEdge {
		m.addEdge(k, compared(k.clock, expr.Lt, k.from))
	}
}

// expire leaves out the buckets that have an expired time, and reports whether there are such keys.
func (m *matcher) expire(e *Expiry) bool {
	if e == nil {
		return true
	}
	for _, k := range m.grids {
		if k.clock.Op != expr.Column || k.clock.Column != e.Position {
			continue
		}
		alive, ok := microsOf(e.Through+1, k.clock.Type)
		if ok && alive > k.from {
			m.startAt(k, alive, k.floor(alive) != alive)
		}
		return ok
	}
	return false
}
