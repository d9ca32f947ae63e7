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

// front reads a sorted extent from the end at which the first rows or groups of the
// fragment's order lie, until it has enough. One stripe takes its block sets in turn:
// one at first, and then twice as many each time.
type front struct {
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

// frontOf returns nil unless the extent is sorted by the first key of the fragment's order.
func (s *Scan) frontOf(e *openExtent, sets []*blockSet) *front {
	f, stored, asked := s.fragment, s.varying(e.order), s.varying(s.order)
	if len(asked) == 0 || len(stored) == 0 || stored[0].Column != asked[0].Column || len(sets) == 0 {
		return nil
	}
	r := &front{rest: sets, next: 1, backward: stored[0].Descending != asked[0].Descending, wanted: f.Limit}
	if r.backward {
		slices.Reverse(r.rest)
	}
	// Operations may drop rows, so what the scan counts says nothing. The cutoff ends it then.
	for i := 0; i < min(len(stored), len(asked)) && len(f.Operations) == 0; i++ {
		a, b := stored[i], asked[i]
		hasNulls := slices.ContainsFunc(e.footer.Blocks[f.Columns[a.Column].Position], func(b layout.Block) bool { return b.Nulls > 0 })
		if a.Column != b.Column || (a.Descending != b.Descending) != r.backward || hasNulls && (a.NullsFirst != b.NullsFirst) != r.backward {
			break
		}
		r.keys = asked[:i+1]
	}
	r.countsRows = f.Grouping == nil && len(r.keys) == len(asked) && len(s.order) == len(f.Order)
	r.placeNulls(asked[0])
	return r
}

// placeNulls moves the sets with only NULLs in key to where the fragment's order has them.
func (r *front) placeNulls(key types.SortKey) {
	rank := func(set *blockSet) int {
		if (set.Blocks[key.Column].Nulls == set.Rows) == key.NullsFirst {
			return 0
		}
		return 1
	}
	if len(r.keys) == 0 {
		slices.SortStableFunc(r.rest, func(a, b *blockSet) int { return rank(a) - rank(b) })
	}
}

func (r *front) hasEnough() bool { return r != nil && len(r.keys) > 0 && r.wanted <= 0 }

// take returns the next sets, of at most so many bytes unless there is only one.
func (r *front) take(bytes int64) (sets []*blockSet) {
	for len(r.rest) > 0 && len(sets) < r.next {
		bytes -= r.rest[0].size()
		if bytes < 0 && len(sets) > 0 {
			break
		}
		sets, r.rest = append(sets, r.rest[0]), r.rest[1:]
	}
	r.next = 2 * len(sets)
	return sets
}

// abandon drops the sets that have not been taken.
func (r *front) abandon(m *meter) {
	for _, set := range r.rest {
		set.count = 0
		m.record(set, set.Rows, time.Now())
	}
	r.rest = nil
}

// trim leaves a set that has been filtered only the rows that are still wanted.
func (r *front) trim(set *blockSet) {
	if r == nil || !r.countsRows || len(set.pending) > 0 || int64(set.count) <= r.wanted {
		return
	}
	mask, wanted := set.selection(), int(r.wanted)
	if r.backward {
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
func (r *front) count(inputs *vector.Batch) {
	if r == nil || len(r.keys) == 0 {
		return
	}
	if r.countsRows {
		r.wanted -= int64(inputs.Rows)
		return
	}
	for row := 1; row < inputs.Rows && r.wanted > 0; row++ {
		if rowsort.Compare(r.keys, inputs, row-1, inputs, row) != 0 {
			r.wanted--
		}
	}
}
