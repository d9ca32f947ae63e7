package pushdown

import (
	"math/bits"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/layout"
)

// sortedLimit reads a sorted extent from the end at which the first rows or groups of the
// fragment's order lie, until it has enough. One stripe takes its block sets in turn:
// one at first, and then twice as many each time.
type sortedLimit struct {
	rest     []*blockSet
	next     int // how many of them to take
	backward bool

	// keys are the first of the fragment's that the rows come in the order of. If they are
	// all its keys and it does not group, wanted counts rows, and otherwise changes of them.
	keys       []types.SortKey
	countsRows bool
	wanted     int64
}

// varying returns an order without the keys that the filter fixes.
func (s *Scan) varying(keys []types.SortKey) []types.SortKey {
	return slices.DeleteFunc(slices.Clone(keys), func(key types.SortKey) bool {
		return slices.ContainsFunc(s.predicates, func(p *predicate) bool { return p.fixes(key.Column) })
	})
}

// sortedLimitOf returns nil unless the extent is sorted by the first key of the fragment's order.
func (s *Scan) sortedLimitOf(e *openExtent, sets []*blockSet) *sortedLimit {
	f, stored, asked := s.fragment, s.varying(e.order), s.varying(s.order)
	if len(asked) == 0 || len(stored) == 0 || stored[0].Column != asked[0].Column || len(sets) == 0 {
		return nil
	}
	l := &sortedLimit{rest: sets, next: 1, backward: stored[0].Descending != asked[0].Descending, wanted: f.Limit}
	if l.backward {
		slices.Reverse(l.rest)
	}
	// Operations may drop rows, so what the scan counts says nothing. The cutoff ends it then.
	for i := 0; i < min(len(stored), len(asked)) && len(f.Operations) == 0; i++ {
		a, b := stored[i], asked[i]
		hasNulls := slices.ContainsFunc(e.footer.Blocks[e.find(f.Columns[a.Column])], func(b layout.Block) bool { return b.Nulls > 0 })
		if a.Column != b.Column || (a.Descending != b.Descending) != l.backward || hasNulls && (a.NullsFirst != b.NullsFirst) != l.backward {
			break
		}
		l.keys = asked[:i+1]
	}
	l.countsRows = f.Grouping == nil && len(l.keys) == len(asked) && len(s.order) == len(f.Order)
	l.placeNulls(asked[0])
	return l
}

// placeNulls moves the sets with only NULLs in key to where the fragment's order has them.
func (l *sortedLimit) placeNulls(key types.SortKey) {
	rank := func(set *blockSet) int {
		if (set.Blocks[key.Column].Nulls == set.Rows) == key.NullsFirst {
			return 0
		}
		return 1
	}
	if len(l.keys) == 0 {
		slices.SortStableFunc(l.rest, func(a, b *blockSet) int { return rank(a) - rank(b) })
	}
}

func (l *sortedLimit) hasEnough() bool { return l != nil && len(l.keys) > 0 && l.wanted <= 0 }

// take returns the next sets, of at most so many bytes unless there is only one.
func (l *sortedLimit) take(bytes int64) (sets []*blockSet) {
	for len(l.rest) > 0 && len(sets) < l.next {
		bytes -= l.rest[0].size()
		if bytes < 0 && len(sets) > 0 {
			break
		}
		sets, l.rest = append(sets, l.rest[0]), l.rest[1:]
	}
	l.next = 2 * len(sets)
	return sets
}

// dropRest drops the sets that have not been taken.
func (l *sortedLimit) dropRest(m *meter) {
	for _, set := range l.rest {
		set.count = 0
		m.record(set, set.Rows, time.Now())
	}
	l.rest = nil
}

// trim leaves a set that has been filtered only the rows that are still wanted.
func (l *sortedLimit) trim(set *blockSet) {
	if l == nil || !l.countsRows || len(set.pending) > 0 || int64(set.count) <= l.wanted {
		return
	}
	mask, wanted := set.selection(), int(l.wanted)
	if l.backward {
		mask.ClearRange(0, nthRow(mask, set.count-wanted))
	} else {
		mask.ClearRange(nthRow(mask, wanted), set.Rows)
	}
	set.recount()
}

// nthRow returns the row of a mask that has n before it. There must be one.
func nthRow(mask vector.Bitmap, n int) int {
	w := 0
	for ; bits.OnesCount64(mask[w]) <= n; w++ {
		n -= bits.OnesCount64(mask[w])
	}
	word := mask[w]
	for range n {
		word &= word - 1
	}
	return 64*w + bits.TrailingZeros64(word)
}

// count notes rows that have passed the filter. After n changes of key, and the end of
// their set, every row of the first n keys has been seen. To miss a change is harmless.
func (l *sortedLimit) count(inputs *vector.Batch) {
	if l == nil || len(l.keys) == 0 {
		return
	}
	if l.countsRows {
		l.wanted -= int64(inputs.Rows)
		return
	}
	for row := 1; row < inputs.Rows && l.wanted > 0; row++ {
		if rowsort.Compare(l.keys, inputs, row-1, inputs, row) != 0 {
			l.wanted--
		}
	}
}
