package pushdown

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/layout"
)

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
	return ranked
}
