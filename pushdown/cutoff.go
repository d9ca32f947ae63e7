package pushdown

import (
	"time"

	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/fragment"
)

// cutoffOf returns the predicate through which a top-k on a column prunes the scan.
func cutoffOf(f *fragment.Fragment) *predicate {
	if f.Grouping != nil || len(f.Order) == 0 || f.Order[0].Column < 0 || f.Order[0].Column >= len(f.Outputs) {
		return nil
	}
	key := f.Outputs[f.Order[0].Column]
	if key.Op != expr.Column || !key.Type.IsIntegral() || f.Columns[key.Column].Position < 0 {
		return nil
	}
	return &predicate{columns: []int{key.Column}}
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

// applyCutoff drops the sets that lie outside the bound, and has the others filtered by it.
func (s *Scan) applyCutoff(st *stripe) {
	bound := s.bound.Load()
	if s.cutoff == nil || bound == nil {
		return
	}
	for _, set := range st.sets {
		switch b := set.Blocks[s.cutoff.columns[0]]; {
		case !isNarrow(b) || b.Nulls > 0 && s.fragment.Order[0].NullsFirst:
		case b.Nulls == set.Rows || outside(b, *bound):
			set.count = 0
			s.cutoff.meter.record(set, set.Rows, time.Now())
		default:
			set.pending = append(set.pending, s.cutoff)
		}
	}
	st.dropEmpty()
}
