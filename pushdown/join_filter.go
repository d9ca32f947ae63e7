package pushdown

import (
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown/internal/prune"
)

// A join's key filter only saves work, so one that keeps most rows is given up.
const (
	trialRows = 1 << 17
	mostRows  = 0.75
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
