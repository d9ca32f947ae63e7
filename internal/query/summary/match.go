package summary

import (
	"cmp"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Stored is a summary of one version of a table.
type Stored struct {
	*Definition
	Inputs []int // the positions in the table of the columns that it reads
	// Expiry is nil unless the summary may count rows that have expired.
	Expiry *Expiry
}

// Expiry says that the rows have expired whose value in a column of the table is at most Through.
type Expiry struct {
	Position int
	Through  int64
}

// Answer is how a grouping of the table follows from a summary.
type Answer struct {
	// Grouping reads the summary's columns. Its calls need Finish.
	Grouping
	// Edge, unless nil, is true of the table's rows that Grouping leaves out, since their buckets are not
	// wanted whole. It reads the table's columns as they are stored.
	Edge *expr.Expr
	// EdgeLength is the microseconds in the longest of those buckets.
	EdgeLength int64
}

// matcher rewrites canonical expressions of a table's columns to ones of a summary's. Its methods
// give nil where there is none.
type matcher struct {
	*Definition // over the table's positions
	numbers     expr.Numbering
	keys        map[int]int // positions, by the number of their expressions
	grids       []*timeKey  // the finest first

	conjuncts  []*expr.Expr
	edges      []*expr.Expr
	edgeLength int64
}

// timeKey is a key that is a grid.
type timeKey struct {
	*grid
	column *expr.Expr
	// The query wants no whole bucket but those from from up to to.
	from, to int64
	// since is the time before which a zone of the query does not keep to the grid.
	since int64
}

// Answer returns nil unless the summary has what it takes to compute g exactly.
func (s Stored) Answer(g Grouping) *Answer {
	if s.CheckFormat() != nil {
		return nil
	}
	m := newMatcher(s.renumbered(func(input int) int { return s.Inputs[input] }))
	a := &Answer{}
	for _, key := range g.Keys {
		a.Keys = append(a.Keys, m.value(canonical(key), true))
	}
	for _, c := range g.Calls {
		own, ok := m.call(c)
		if !ok {
			return nil
		}
		a.Calls = append(a.Calls, own)
	}
	if slices.Contains(a.Keys, nil) || !m.filter(g.Conjuncts) || !m.expire(s.Expiry) {
		return nil
	}
	for _, k := range m.grids {
		if k.since > k.from {
			m.startAt(k, k.since, true)
		}
		if k.from >= k.to {
			return nil
		}
	}
	a.Conjuncts = m.conjuncts
	a.Edge, a.EdgeLength = conjunction(expr.Or, m.edges), m.edgeLength
	return a
}

func newMatcher(d *Definition) *matcher {
	m := &matcher{Definition: d, keys: map[int]int{}}
	for i, key := range d.Outputs[:d.Keys] {
		m.keys[m.numbers.Of(key)] = i
		if g := gridOf(key); g != nil {
			m.grids = append(m.grids, &timeKey{grid: g, column: d.column(i), from: math.MinInt64, to: math.MaxInt64, since: math.MinInt64})
		}
	}
	slices.SortStableFunc(m.grids, func(a, b *timeKey) int { return cmp.Compare(a.length(), b.length()) })
	return m
}

func (m *matcher) isSame(a, b *expr.Expr) bool { return m.numbers.Of(a) == m.numbers.Of(b) }

// value rewrites an expression that is the same in all the rows of a group. isCompared says that
// it is only compared, which cannot tell the two zeros that one group may have.
func (m *matcher) value(e *expr.Expr, isCompared bool) *expr.Expr {
	if key, ok := m.keys[m.numbers.Of(zoneless(e))]; ok && (isCompared || !e.Type.IsFloat()) {
		return inZoneOf(m.column(key), e.Type)
	}
	if e.Op == expr.Column || e.Op == expr.Serial {
		return nil
	}
	if rewritten := cmp.Or(m.coarser(e), m.higherLevel(e)); rewritten != nil {
		return rewritten
	}
	c := *e
	c.Args = slices.Clone(e.Args)
	for i, arg := range e.Args {
		if arg.Op != expr.Const {
			c.Args[i] = m.value(arg, e.Type == boolean && slices.Contains(ignoresZones, e.Op))
		}
		if c.Args[i] == nil {
			return nil
		}
	}
	return &c
}

// coarser rewrites a function of time that does not change within the buckets of a key.
func (m *matcher) coarser(e *expr.Expr) *expr.Expr {
	for _, k := range m.grids {
		if c, arg, ok := stepOf(e); ok {
			if start := m.bucketStart(k, e.Args[arg], c); start != nil {
				return withArg(e, arg, start)
			}
		}
		if c, ok := epochStepOf(e); ok {
			quotient := e.Args[0]
			epoch := quotient.Args[0]
			if start := m.bucketStart(k, epoch.Args[0], c); start != nil {
				return withArg(e, 0, withArg(quotient, 0, withArg(epoch, 0, start)))
			}
		}
		if isLocalMinute(e) && m.isSame(k.clock, e.Args[0].Args[0]) {
			micros := e.Args[1].Args[0]
			if start := m.bucketStart(k, micros.Args[0], cuts{width: minute}); start != nil {
				return operation(e.Op, e.Type, converted(k.column, timestamp), withArg(e.Args[1], 0, withArg(micros, 0, start)))
			}
		}
		if b, ok := boundOf(e); ok && m.isSame(k.clock, b.time) && k.floor(b.cut) == b.cut {
			return b.on(k.column, b.cut)
		}
	}
	return nil
}

func withArg(e *expr.Expr, i int, arg *expr.Expr) *expr.Expr {
	args := slices.Clone(e.Args)
	args[i] = arg
	return operation(e.Op, e.Type, args...)
}

// bucketStart rewrites a time to that of the start of its bucket, if none of some cuts can lie between them.
func (m *matcher) bucketStart(k *timeKey, time *expr.Expr, c cuts) *expr.Expr {
	zone := zoneOfLocal(time)
	switch {
	case !k.include(c):
	case m.isSame(time, k.clock):
		return converted(k.column, time.Type)
	case isDayCast(time) && c.areMidnights():
		if start := m.bucketStart(k, time.Args[0], c); start != nil {
			return cast(start, time.Type)
		}
	case zone != nil && m.isSame(zoneless(time.Args[0]), k.clock) && k.keepsTo(zone):
		return localTime(converted(k.column, instant), zone)
	}
	return nil
}

// keepsTo reports whether, from some time on, a zone's local times have the cuts that UTC has. It notes that time.
func (k *timeKey) keepsTo(zone *timezone.Zone) bool {
	if zone == timezone.UTC {
		return true
	}
	if k.months != 0 || k.phase%k.width != 0 {
		return false
	}
	since, ok := zone.AlignedSince(k.width)
	if ok {
		k.since = max(k.since, since)
	}
	return ok
}

// call rewrites an aggregate of the table's rows to one of the summary's.
func (m *matcher) call(c Call) (Call, bool) {
	if c.Of == nil {
		return c.Merging(m.column(m.Keys)), true
	}
	if c.Function.IsHolistic() && !c.Distinct {
		return c, false
	}
	c.Of = zoneless(canonical(c.Of))
	if !c.KeepsValues() {
		if states := m.states(c); states != nil {
			return c.Merging(states), true
		}
	}
	c.Of = m.value(c.Of, true)
	return c, c.Of != nil && (c.KeepsValues() || c.Function.IgnoresRepeats())
}

// states returns the state of a call in each of the summary's rows, where NULL stands for that of no values.
func (m *matcher) states(c Call) *expr.Expr {
	for i := 1; i < len(m.Aggregates); i++ {
		if stored := m.Definition.call(i); stored.Aggregate == aggregates.StateOf(c.Aggregate) && m.isSame(stored.Of, c.Of) {
			return m.column(m.Keys + i)
		}
	}
	t := c.Partial().Type()
	if c.Of.IsNull() {
		return expr.NewConst(t, types.Value{Null: true})
	}
	if value := m.value(c.Of, c.Function != fragment.Sum); value != nil {
		return m.statesOfRepeats(c, value)
	}
	if c.Of.Op != expr.Case {
		return nil
	}
	choice := operation(expr.Case, t)
	for i, arg := range c.Of.Args {
		if i%2 == 0 && i < len(c.Of.Args)-1 { // a condition
			arg = m.value(arg, false)
		} else {
			arg = m.states(Call{c.Aggregate, arg})
		}
		if arg == nil {
			return nil
		}
		choice.Args = append(choice.Args, arg)
	}
	return choice
}

// statesOfRepeats is states for a value that all the rows of a group have.
func (m *matcher) statesOfRepeats(c Call, value *expr.Expr) *expr.Expr {
	rows := m.column(m.Keys)
	switch c.Function {
	case fragment.Min, fragment.Max, fragment.BitAnd, fragment.BitOr:
		return value
	case fragment.Count:
		return operation(expr.Case, bigint, operation(expr.IsNotNull, boolean, value), rows, expr.BigInt(0))
	case fragment.Sum:
		if value.Type == boolean {
			value = cast(value, bigint)
		}
		if product, err := expr.Call(expr.Multiply, cast(value, c.Type()), rows); err == nil && product.Type == c.Type() {
			return product
		}
	}
	return nil
}
