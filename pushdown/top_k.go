package pushdown

import (
	"math"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown/internal/prune"
)

// inputOrder returns the first keys of a top-k of rows or groups that copy inputs.
func (s *Scan) inputOrder() (keys []types.SortKey) {
	f := s.fragment
	// A row that is left out would turn its partner in such a join into a row without one.
	if slices.ContainsFunc(f.Operations, func(o fragment.Operation) bool { return o.Join != nil && join.EmitsBuildRows(o.Join) }) {
		return nil
	}
	for _, key := range f.Order {
		input, ok := f.InputOf(len(f.Operations), key.Column)
		if !ok || f.Limit < 0 || s.isPosition(input) || f.Grouping != nil && key.Column >= f.Grouping.Keys {
			break
		}
		key.Column = input
		keys = append(keys, key)
	}
	return keys
}

// Tighten tells a running scan that it may leave out rows whose first sort key lies
// outside lo to hi, because enough rows are known that come before them.
func (s *Scan) Tighten(lo, hi int64) {
	for {
		old, next := s.bound.Load(), span{lo, hi}
		if old != nil {
			next = span{max(lo, old.lo), min(hi, old.hi)}
		}
		if old != nil && next == *old || s.bound.CompareAndSwap(old, &span{next.lo, next.hi}) {
			return
		}
	}
}

// CutAfter is Tighten for a key of any type: the scan may leave out the rows whose
// first sort key comes after last, which is not NULL.
func (s *Scan) CutAfter(last types.Value) {
	for s.cutoff != nil {
		if old := s.last.Load(); old != nil && !s.comesAfter(*old, last) || s.last.CompareAndSwap(old, new(last)) {
			return
		}
	}
}

func (s *Scan) comesAfter(a, b types.Value) bool {
	key := s.order[0]
	if key.Descending {
		a, b = b, a
	}
	return s.inputs[key.Column].Compare(a, b) > 0
}

// applyCutoff drops the sets that lie beyond the cutoff, and has the others filtered by
// it, unless it has not moved since the stripe's last read.
func (s *Scan) applyCutoff(st *stripe) {
	bound, last := s.bound.Load(), s.last.Load()
	if s.cutoff == nil || bound == st.bound && last == st.last {
		return
	}
	st.bound, st.last = bound, last
	key := s.order[0]
	for _, set := range st.sets {
		b := set.Blocks[key.Column]
		first, spanned := firstOf(b, set.Rows, key), bound != nil && s.inputs[key.Column].IsIntegral() && isNarrow(b)
		switch before := set.count; {
		case first.Null && key.NullsFirst, key.Descending && prune.LacksMax(b):
		case first.Null || spanned && outside(b, *bound) || last != nil && s.comesAfter(first, *last):
			set.count = 0
			s.cutoff.meter.record(set, before, time.Now())
		case spanned && !slices.Contains(set.pending, s.cutoff):
			set.pending = append(set.pending, s.cutoff)
		}
	}
	st.dropEmpty()
}

// rankedExtents are held open at once, so that a top-k can take their block sets in any order.
const rankedExtents = 64

// extentSet is a block set with its extent.
type extentSet struct {
	*blockSet
	extent *openExtent
}

// ranks reports whether the block sets that come first by the statistics of the first
// sort key are to be read first. The cutoff that they give rules out most of the others.
func (s *Scan) ranks() bool { return s.cutoff != nil && s.fragment.IsTop() }

// firstOf returns a bound on the value of a block that comes first in the order of key.
func firstOf(b *layout.Block, rows int, key types.SortKey) types.Value {
	switch {
	case b.Nulls == rows || b.Nulls > 0 && key.NullsFirst:
		return types.Value{Null: true}
	case key.Descending:
		return b.Max
	default:
		return b.Min
	}
}

// ranked puts sets in that order, and takes a first cutoff from it.
func (s *Scan) ranked(sets []extentSet) (ranked []extentSet) {
	key := s.order[0]
	firsts := vector.NewBatch([]types.Type{s.inputs[key.Column]})
	for _, set := range sets {
		firsts.AppendValues(firstOf(set.Blocks[key.Column], set.Rows, key))
	}
	key.Column = 0
	for _, i := range rowsort.Sort(firsts, []types.SortKey{key}) {
		ranked = append(ranked, sets[i])
	}
	s.cutByStatistics(ranked)
	return ranked
}

// cutByStatistics finds a cutoff before anything is read. Where all of a set's rows reach the
// top-k, its first value is that of a row, so k such sets have k rows that come no later.
func (s *Scan) cutByStatistics(ranked []extentSet) {
	if len(s.fragment.Operations) > 0 {
		return
	}
	key, missing := s.order[0], s.fragment.Limit
	for _, set := range ranked {
		b := set.Blocks[key.Column]
		if len(set.pending) > 0 || set.count < set.Rows || !b.Exact || set.isComputed(key.Column) || set.isUnknown(key.Column) {
			continue
		}
		missing--
		if missing == 0 {
			s.cutAt(firstOf(b, set.Rows, key))
			return
		}
	}
}

func (s *Scan) cutAt(last types.Value) {
	switch key := s.order[0]; {
	case last.Null:
	case !s.inputs[key.Column].IsIntegral() || !last.Int.IsInt64():
		s.CutAfter(last)
	case key.Descending:
		s.Tighten(last.Int.Lo, math.MaxInt64)
	default:
		s.Tighten(math.MinInt64, last.Int.Lo)
	}
}
