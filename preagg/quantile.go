package preagg

import (
	"cmp"
	"context"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/sys/hugepage"
	"github.com/scand-db/scand/internal/sys/sched"
)

// sortedBytes is what summarize takes for each pair: a copy and its sorting.
const sortedBytes = 36 + rowsort.BytesPerRow

// Shelve moves the listed values of quantiles out of memory, if they take half of the table at least.
func (t *Table) Shelve(shelf aggregates.Shelf) (moved bool, _ error) {
	bytes := 0
	for _, a := range t.distinct {
		bytes += a.values.list.Shelvable()
	}
	if bytes == 0 || 2*bytes < t.Footprint() {
		return false, nil
	}
	for _, a := range t.distinct {
		if err := a.values.list.Shelve(shelf); err != nil {
			return false, err
		}
	}
	return true, nil
}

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
	if err := d.list.Narrow(ctx, workers, a.Aggregate, n); err != nil {
		return err
	}
	results.Resize(a.result, n)
	results.Nulls = make([]bool, n)
	err = d.list.ByGroup(ctx, workers, n, func(group int, values aggregates.Values) error {
		total := values.Count()
		if total < 0 {
			return aggregates.ErrCounts
		}
		results.Nulls[group] = total == 0
		if total == 0 {
			return nil
		}
		q := rowsort.NewQuantile(a.Aggregate, total)
		below, _ := q.Ranks()
		low, high := values.Select(below)
		value := q.Between(d.valueOf(low), d.valueOf(high), a.result)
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
	ids := hugepage.Make[int64](n)
	rows.Set(sequence(ids[:0], n), nil, 0, n)
	return a.state.Add(&rows, results)
}

// summarize is selectQuantiles for any holistic function and any type.
func (a *aggregate) summarize(ctx context.Context, workers *sched.Workers, n int) error {
	pairs := vector.NewBatch([]types.Type{a.input, types.Of(types.BigInt)})
	pairs.Rows = a.values.pairs.Len()
	if pairs.Rows == 0 {
		return nil
	}
	all := vector.Sequence(nil, 0, pairs.Rows)
	for i, v := range pairs.Columns {
		a.values.pairs.Key(v, i, all, 0)
	}
	groups := pairs.Columns[1].Ints
	runs := aggregates.Runs{Values: pairs.Columns[0]}
	summary, results := aggregates.NewSummary(a.Aggregate, a.input), vector.New(a.result)
	var ids []int64
	var rows aggregates.Rows
	for sorted := rowsort.Sort(pairs, []fragment.SortKey{{Column: 1}, {Column: 0}}); len(sorted) > 0; {
		group := groups[sorted[0]]
		for runs.Reset(); len(sorted) > 0 && groups[sorted[0]] == group; sorted = sorted[1:] {
			if err := runs.Add(int(sorted[0]), a.values.count(sorted[0])); err != nil {
				return err
			}
		}
		if err := summary(results, &runs); err != nil {
			return err
		}
		ids = append(ids, group)
		if len(sorted) > 0 && len(ids) < exportRows && len(results.Data) < exportBytes {
			continue
		}
		rows.Set(ids, nil, 0, n)
		if err := cmp.Or(a.state.Add(&rows, results), workers.Yield(ctx)); err != nil {
			return err
		}
		ids = ids[:0]
		results.Reset(a.result)
	}
	return nil
}
