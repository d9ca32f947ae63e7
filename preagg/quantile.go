package preagg

import (
	"context"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/sys/sched"
)

// quantileBytes is what finding the quantiles takes for each pair: a copy and its sorting.
const quantileBytes = 24 + rowsort.BytesPerRow

// selectQuantiles gives the state each of n groups' quantile, as the group's only value.
func (a *aggregate) selectQuantiles(ctx context.Context, workers *sched.Workers, n int) error {
	d, results := a.values, vector.New(a.result)
	err := d.each(results, func(ids, counts []int64) error {
		d.addToList(ids, results, counts)
		return nil
	})
	if err != nil {
		return err
	}
	results.Resize(a.result, n)
	results.Nulls = make([]bool, n)
	sides := make([]vector.Vector, workers.Count())
	err = d.list.ByGroup(ctx, workers, n, func(worker, group int, values aggregates.Values) error {
		total := values.Count()
		if total < 0 {
			return aggregates.ErrCounts
		}
		results.Nulls[group] = total == 0
		if total == 0 {
			return nil
		}
		q, side := rowsort.NewQuantile(a.Aggregate, total), &sides[worker]
		below, _ := q.Ranks()
		low, high := values.Select(below)
		d.setKeys(side, []int64{low, high})
		q.Add(side, 0, below+1)
		q.Add(side, 1, total-below-1)
		value := q.Value(a.result)
		if a.result.IsFloat() {
			results.Floats[group] = value.Float
		} else {
			results.Ints[group] = value.Int.Lo
		}
		return nil
	})
	if err != nil {
		return err
	}
	var rows aggregates.Rows
	rows.Set(sequence(nil, n), nil, 0, n)
	return a.state.Add(&rows, results)
}

// sortQuantiles is selectQuantiles for values that no integers stand for.
func (a *aggregate) sortQuantiles(n int) error {
	pairs := vector.NewBatch([]types.Type{a.input, types.Of(types.BigInt)})
	pairs.Rows = a.values.pairs.Len()
	if pairs.Rows == 0 {
		return nil
	}
	all := vector.Sequence(nil, 0, pairs.Rows)
	for i, v := range pairs.Columns {
		a.values.pairs.Key(v, i, all, 0)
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
