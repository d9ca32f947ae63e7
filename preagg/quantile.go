package preagg

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
)

// quantileBytes is what finding the quantiles takes for each pair: a copy and its sorting.
const quantileBytes = 24 + rowsort.BytesPerRow

// foldQuantiles gives the state each of n groups' quantile, as the group's only value.
func (a *aggregate) foldQuantiles(n int) error {
	pairs := vector.NewBatch([]types.Type{a.input, types.Of(types.BigInt)})
	pairs.Rows = a.values.pairs.Len()
	if pairs.Rows == 0 {
		return nil
	}
	all := vector.Sequence(nil, 0, pairs.Rows)
	for i, v := range pairs.Columns {
		a.values.pairs.Key(v, i, all)
	}
	values, groups := pairs.Columns[0], pairs.Columns[1].Ints
	sorted := rowsort.Sort(pairs, []fragment.SortKey{{Column: 1}, {Column: 0}})
	var ids []int64
	results := vector.New(a.result)
	for len(sorted) > 0 {
		end := 1
		for end < len(sorted) && groups[sorted[end]] == groups[sorted[0]] {
			end++
		}
		results.AppendValue(a.quantile(values, sorted[:end]))
		ids, sorted = append(ids, groups[sorted[0]]), sorted[end:]
	}
	var rows aggregates.Rows
	rows.Set(ids, nil, 0, n)
	return a.state.Add(&rows, results)
}

// quantile returns that of a group's pairs, which are in order with NULL last.
func (a *aggregate) quantile(values *vector.Vector, pairs []int32) types.Value {
	if last := len(pairs) - 1; values.IsNull(int(pairs[last])) {
		pairs = pairs[:last]
	}
	var total int64
	for _, pair := range pairs {
		total += a.values.count(pair)
	}
	q := rowsort.NewQuantile(a.Aggregate, total)
	for _, pair := range pairs {
		q.Add(values, int(pair), a.values.count(pair))
	}
	return q.Value(a.result)
}
