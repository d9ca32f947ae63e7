package pushdown

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/layout"
)

// predicate is one conjunct of the filter, with what the scan has seen of it.
type predicate struct {
	condition *expr.Expr // nil for a top-k cutoff and for a join's keys
	keys      *join.KeyFilter
	columns   []int
	span      *span           // if it holds for a range of one integral column
	lookup    *lookup         // if Bloom or n-gram filters can rule it out
	text      *textSearch     // if it is a search for substrings
	ranges    *textRanges     // if it holds for some ranges of one text column
	bounds    []*expr.Expr    // if it is comparisons of one column with constants
	relation  kernel.Relation // if it compares two integral columns
	general   *predicate      // takes its place in block sets that lack one of its typed JSON paths
	volatile  bool
	meter     meter
	searches  atomic.Int64 // the sets in which it was answered by search
	onFrames  atomic.Bool  // its relation has been answered on packed fields
}

// span is the integers from lo to hi, and is empty if lo > hi.
type span struct{ lo, hi int64 }

// split returns the conjuncts of a filter, with the ranges of one column joined.
func split(filter *expr.Expr) []*predicate {
	conjuncts := []*expr.Expr{filter}
	if filter.Op == expr.And {
		conjuncts = filter.Args
	}
	var list []*predicate
	for _, e := range conjuncts {
		p := &predicate{condition: e, columns: e.Columns(), span: spanOf(e), relation: relationOf(e), volatile: e.IsVolatile()}
		p.lookup, p.text, p.ranges = lookupOf(e), textSearchOf(e), textRangesOf(e)
		twin := slices.IndexFunc(list, func(q *predicate) bool {
			return p.span != nil && q.span != nil && p.columns[0] == q.columns[0]
		})
		if twin < 0 {
			list = append(list, p)
			continue
		}
		list[twin].intersect(p)
	}
	for _, p := range list {
		p.bounds = p.comparisons()
	}
	return list
}

func (p *predicate) intersect(q *predicate) {
	args := []*expr.Expr{p.condition}
	if p.condition.Op == expr.And {
		args = p.condition.Args
	}
	p.condition = &expr.Expr{Op: expr.And, Type: types.Of(types.Boolean), Args: append(args, q.condition)}
	p.span = &span{lo: max(p.span.lo, q.span.lo), hi: min(p.span.hi, q.span.hi)}
	p.lookup = allOf([]*lookup{p.lookup, q.lookup})
}

// onConstants reports whether e applies to a column and to constants other than NULL.
func onConstants(e *expr.Expr) bool {
	return len(e.Args) >= 2 && e.Args[0].Op == expr.Column &&
		!slices.ContainsFunc(e.Args[1:], func(arg *expr.Expr) bool { return arg.Op != expr.Const || arg.Value.Null })
}

func spanOf(e *expr.Expr) *span {
	if !onConstants(e) || !e.Args[0].Type.IsIntegral() || !e.Args[1].Value.Int.IsInt64() {
		return nil
	}
	switch n := e.Args[1].Value.Int.Lo; {
	case e.Op == expr.Eq:
		return &span{n, n}
	case e.Op == expr.Le:
		return &span{math.MinInt64, n}
	case e.Op == expr.Ge:
		return &span{n, math.MaxInt64}
	case e.Op == expr.Lt && n > math.MinInt64:
		return &span{math.MinInt64, n - 1}
	case e.Op == expr.Gt && n < math.MaxInt64:
		return &span{n + 1, math.MaxInt64}
	default:
		return nil
	}
}

// isNarrow reports whether all of a block's values fit 64 bits, as a span's do.
func isNarrow(b *layout.Block) bool { return b.Min.Int.IsInt64() && b.Max.Int.IsInt64() }

// rank orders predicates: the least cost for each row removed goes first. Until
// one has been tried, it is assumed to keep half the rows for the cost of its bytes.
func (p *predicate) rank(set *blockSet) float64 {
	if p.condition == nil && p.keys == nil || set.isSortedFor(p) {
		return 0 // a cutoff gets tighter than anything observed of it, and a search is all but free
	}
	const nanosPerByte = 0.33 // of a disk
	cost := 0.0
	for _, i := range p.columns {
		cost += nanosPerByte * float64(set.unread(i)) / float64(set.Rows)
	}
	if rows := p.meter.setRows.Load(); rows > 0 {
		cost += float64(p.meter.nanos.Load()) / float64(rows)
	}
	const floor = 1e-3
	return (cost + floor) / (1 - p.meter.keptRows() + floor)
}
