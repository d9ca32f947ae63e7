package fragment

import (
	"slices"
	"sort"

	"github.com/scand-db/scand/internal/data/types"
)

// NoKey stands for the Key of a LocalFinalAgg that counts on being Whole.
const NoKey = -1

// LocalFinalAgg lets a node finish each group whose rows all lie in one block set. Such
// groups have the columns of GroupTypes, pass through Then, and come as LocalFinalAggStream.
type LocalFinalAgg struct {
	// Key is a key of the grouping that copies a column of the table, or NoKey.
	Key int `msgpack:"key"`
	// Whole says that the scan has all the table's extents, and no checkpoints. It may then
	// finish its other groups too, but need not, and this node does not.
	Whole bool `msgpack:"whole,omitempty"`
	// Shared has, in order, every value of that column which several extents may have.
	Shared []Range `msgpack:"shared,omitempty"`
	// Strays, unless nil, has more such values, of the block sets that Shared leaves out of account.
	Strays *Strays `msgpack:"strays,omitempty"`
	// Then filters and projects, and may keep the first rows in an order. Its outputs
	// are the groups' columns as they are.
	Then Fragment `msgpack:"then"`
}

// LocalFinalAggStream returns the number of the stream after those of g's partial groups.
func (g *Grouping) LocalFinalAggStream() int {
	stream := 1
	for _, a := range g.Aggregates {
		if a.KeepsValues() {
			stream++
		}
	}
	return stream
}

// GroupTypes returns the columns of the groups that a valid g makes of some rows: the
// keys, the aggregates, and the number of the grouping set.
func (g *Grouping) GroupTypes(inputs []types.Type) []types.Type {
	outputs := slices.Clone(inputs[:g.Keys])
	for _, a := range g.Aggregates {
		var input types.Type
		if a.Function != CountRows {
			input = inputs[a.Input]
		}
		outputs = append(outputs, a.ResultType(input))
	}
	return append(outputs, types.Of(types.BigInt))
}

// Range is the values from Min to Max, neither of which is NULL.
type Range struct {
	Min types.Value `msgpack:"min"`
	Max types.Value `msgpack:"max"`
}

// Overlaps returns, in order and apart, the ranges of values that several of some ranges have.
func Overlaps(t types.Type, ranges []Range) (overlaps []Range) {
	var reach types.Value
	for i, r := range slices.SortedFunc(slices.Values(ranges), func(a, b Range) int { return t.Compare(a.Min, b.Min) }) {
		end, earlier := r.Max, reach
		if i == 0 || t.Compare(r.Max, reach) > 0 {
			end, reach = reach, r.Max
		}
		switch last := len(overlaps) - 1; {
		case i == 0 || t.Compare(r.Min, earlier) > 0:
		case last < 0 || t.Compare(r.Min, overlaps[last].Max) > 0:
			overlaps = append(overlaps, Range{r.Min, end})
		case t.Compare(end, overlaps[last].Max) > 0:
			overlaps[last].Max = end
		}
	}
	return overlaps
}

// Meeting returns those of some ranges, which are in order and apart, that have a value of r.
func (r Range) Meeting(t types.Type, ranges []Range) []Range {
	ranges = ranges[sort.Search(len(ranges), func(i int) bool { return t.Compare(ranges[i].Max, r.Min) >= 0 }):]
	return ranges[:sort.Search(len(ranges), func(i int) bool { return t.Compare(ranges[i].Min, r.Max) > 0 })]
}
