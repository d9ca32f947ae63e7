package pushdown

import (
	"math"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown/internal/prune"
)

// A join's key filter only saves work, so one that keeps most rows is given up.
const (
	trialRows = 1 << 17
	mostRows  = 0.75
)

// A window of keys pays while it fits the cache, and has few words for each row.
const (
	maxWindowBits  = 22
	integersPerRow = 64
)

// Prune lets a scan that has not started leave out the rows whose input fails a
// join's key filter. It may also keep any of them.
func (s *Scan) Prune(input int, keys *join.KeyFilter) {
	p := &predicate{columns: []int{input}, keys: keys}
	if lo, hi, ok := keys.Range(); ok {
		p.span = &span{lo, hi}
	}
	s.predicates = append(s.predicates, p)
}

// checkStatistics gives p's verdict on a block set from its statistics.
func (p *predicate) checkStatistics(set *blockSet) prune.Verdict {
	if p.keys == nil {
		return set.CheckStatistics(p.condition)
	}
	switch b := set.Blocks[p.columns[0]]; {
	case b.Nulls == set.Rows || isNarrow(b) && p.keys.Excludes(b.Min.Int.Lo, b.Max.Int.Lo):
		return prune.None
	case p.span != nil && isNarrow(b) && p.span.lo <= b.Min.Int.Lo && b.Max.Int.Lo <= p.span.hi:
		return prune.All // the join drops the NULLs
	case p.meter.rowsIn.Load() > trialRows && p.meter.keptRows() > mostRows:
		return prune.All
	default:
		return prune.Unknown
	}
}

func outside(b *layout.Block, s span) bool {
	return isNarrow(b) && (s.lo > s.hi || b.Max.Int.Lo < s.lo || b.Min.Int.Lo > s.hi)
}

// keepByWindow answers a join's filter without decoding, from a bitmap of the keys within the
// block's range, and reports whether it could. That suits positions and packed integers.
func (w *worker) keepByWindow(set *blockSet, p *predicate) (bool, error) {
	input := p.columns[0]
	b := set.Blocks[input]
	if w.scan.fragment.Columns[input].Position == fragment.RowPosition {
		w.masks[1] = p.keys.Window(w.masks[1], b.Min.Int.Lo, set.Rows)
		set.mask.And(w.masks[1])
		return true, nil
	}
	if !p.keys.IsDense() || !isNarrow(b) || w.scan.isPosition(input) || set.isComputed(input) || set.isSortedFor(p) {
		return false, nil
	}
	block, err := w.open(set, input)
	if err != nil {
		return false, err
	}
	frame, ok := block.Frame()
	if !ok || frame.Step != 1 || frame.Width > maxWindowBits || 1<<frame.Width > integersPerRow*set.count || frame.Base > math.MaxInt64-1<<maxWindowBits {
		return false, nil
	}
	w.masks[1] = p.keys.Window(w.masks[1], frame.Base, 1<<frame.Width)
	kernel.KeepPackedSet(set.mask, frame.Fields, frame.Width, w.masks[1])
	return true, w.unreadable(block.KeepNulls(set.mask, false))
}
