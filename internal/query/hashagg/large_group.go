package hashagg

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/query/sorter"
	"github.com/scand-db/scand/internal/query/spill"
)

const (
	// A sample is halved at so many values or bytes of text, unless it has very few.
	maxSampleValues = 8192
	sampleBytes     = 1 << 20
	minSampleValues = 4
)

var errSeveralGroups = errors.New("the values are those of several groups")

// isTooLarge reports whether the values of a holistic aggregate would overflow a table, or have done so before.
func (p *partitioned) isTooLarge(stream int, values *spill.Rows) bool {
	footprint := values.Size()
	if a := p.holistic(stream); aggregates.CanList(a.Function, p.columns[a.Input]) {
		footprint = aggregates.ListedBytes * values.Len()
	}
	return values.Len() > 1 && (p.level > 2 || growth*footprint > max(p.room(), minForced))
}

// largeGroup finds the result of a group whose values do not fit in memory. No hash of its key divides
// them, so they are sorted on disk. For a quantile, only those that a sample brackets are.
type largeGroup struct {
	*job
	keys  int
	typ   types.Type
	rows  *spill.Rows   // the keys, a value, and how often it occurs
	first *vector.Batch // the first of them
	total int64         // of the values that are not NULL

	sample    []types.Value // one in step
	step, due int64
	textBytes int // in the sample
}

// mergeLargeGroup takes in a stream of values that is too large for a table. If the values are those
// of one group, the table gets only the group, and the sink that is returned fills in its result.
func (p *partitioned) mergeLargeGroup(ctx context.Context, stream int, rows *spill.Rows, next operator.Sink) (operator.Sink, error) {
	a, columns := p.holistic(stream), p.streamTypes()[stream]
	g := &largeGroup{job: p.job, keys: p.Keys, typ: columns[p.Keys], rows: rows, first: vector.NewBatch(columns), step: 1}
	err := g.each(ctx, rows, g.survey)
	if errors.Is(err, errSeveralGroups) {
		return next, p.each(ctx, rows, p.merger(stream))
	}
	if err != nil {
		return nil, err
	}
	t, _ := a.Function.ResultType(g.typ)
	result := vector.New(t)
	if a.Function.IsQuantile() {
		err = g.quantile(ctx, a, result)
	} else {
		err = g.summarize(ctx, a, result)
	}
	if err != nil {
		return nil, err
	}
	g.first.Columns[g.keys].SetNull(0)
	g.first.Columns[g.keys+1].Ints[0] = 1
	return g.withResult(a.Input, result, next), p.merger(stream)(g.first)
}

// withResult puts the group's result in a column of the finished groups that pass.
func (g *largeGroup) withResult(column int, result *vector.Vector, next operator.Sink) operator.Sink {
	return func(worker int, groups *vector.Batch) error {
		for row := range groups.Rows {
			if !g.has(groups, row) {
				continue
			}
			v, columns := vector.New(result.Type), slices.Clone(groups.Columns)
			v.AppendRange(columns[column], 0, row)
			v.AppendRange(result, 0, 1)
			v.AppendRange(columns[column], row+1, groups.Rows)
			columns[column] = v
			return next(worker, &vector.Batch{Rows: groups.Rows, Columns: columns})
		}
		return next(worker, groups)
	}
}

// has reports whether a row has the keys of the group.
func (g *largeGroup) has(batch *vector.Batch, row int) bool {
	for k, key := range batch.Columns[:g.keys] {
		if vector.IsDistinct(key, row, g.first.Columns[k], 0) {
			return false
		}
	}
	return true
}

func (g *largeGroup) quantile(ctx context.Context, a fragment.Aggregate, dst *vector.Vector) error {
	fraction := a.Fraction
	if a.Descending {
		fraction = 1 - fraction
	}
	result, found, err := g.search(ctx, a, g.bracketOf(fraction))
	if err == nil && !found {
		result, _, err = g.search(ctx, a, &bracket{})
	}
	dst.AppendValue(result)
	return err
}

// survey checks that there is one group, counts its values, and samples them evenly.
func (g *largeGroup) survey(batch *vector.Batch) error {
	if g.first.Rows == 0 {
		g.first.AppendRange(batch, 0, 1)
	}
	for row := range batch.Rows {
		if !g.has(batch, row) {
			return errSeveralGroups
		}
	}
	values := batch.Columns[g.keys]
	for row, count := range batch.Columns[g.keys+1].Ints {
		if values.IsNull(row) {
			continue
		}
		if count < 1 || count > math.MaxInt64-g.total {
			return aggregates.ErrCounts
		}
		g.total += count
		g.due -= count
		for g.due < 0 {
			g.keep(values.Value(row))
			g.due += g.step
		}
	}
	return nil
}

// keep adds a value to the sample, and drops every second one if that is full.
func (g *largeGroup) keep(value types.Value) {
	g.sample, g.textBytes = append(g.sample, value), g.textBytes+len(value.Text)
	if len(g.sample) < minSampleValues || len(g.sample) < maxSampleValues && g.textBytes < sampleBytes {
		return
	}
	var half []types.Value
	g.step, g.textBytes = 2*g.step, 0
	for i := 0; i < len(g.sample); i += 2 {
		half, g.textBytes = append(half, g.sample[i]), g.textBytes+len(g.sample[i].Text)
	}
	g.sample = half
}

// bracket counts the values on and below its bounds, and those between them.
type bracket struct {
	low, high                    *vector.Vector // of one row, or nil for no bound
	below, atLow, within, atHigh int64
}

func (g *largeGroup) bracketOf(fraction float64) *bracket {
	slices.SortFunc(g.sample, g.typ.Compare)
	bound := func(at float64) *vector.Vector {
		if at < 0 || int(at) >= len(g.sample) {
			return nil
		}
		v := vector.New(g.typ)
		v.AppendValue(g.sample[int(at)])
		return v
	}
	n := float64(len(g.sample))
	reach := aggregates.Margin * math.Sqrt(n) / 2
	return &bracket{low: bound(fraction*n - reach), high: bound(fraction*n + reach)}
}

// sift counts some values, and appends the rows of those between the bounds to inside.
func (b *bracket) sift(inside []int32, values *vector.Vector, counts []int64) []int32 {
	for row, count := range counts {
		if values.IsNull(row) {
			continue
		}
		toLow, toHigh := 1, -1
		if b.low != nil {
			toLow = vector.Compare(values, row, b.low, 0)
		}
		if b.high != nil && toLow > 0 {
			toHigh = vector.Compare(values, row, b.high, 0)
		}
		switch {
		case toLow < 0:
			b.below += count
		case toLow == 0:
			b.atLow += count
		case toHigh < 0:
			b.within, inside = b.within+count, append(inside, int32(row))
		case toHigh == 0:
			b.atHigh += count
		}
	}
	return inside
}

// sort returns a sorter with the values inside a bracket and their counts, and the function that frees it.
func (g *largeGroup) sort(ctx context.Context, b *bracket) (_ *sorter.Sorter, free func(), _ error) {
	columns := []types.Type{g.typ, types.Of(types.BigInt)}
	sorted, err := sorter.New(g.config.Serial(), columns, []fragment.SortKey{{Column: 0}}, fragment.NoLimit)
	if err != nil {
		return nil, func() {}, err
	}
	free = func() {
		g.spilled.Add(sorted.Spilled())
		sorted.Close()
	}
	var inside []int32
	some := vector.NewBatch(columns)
	return sorted, free, g.each(ctx, g.rows, func(batch *vector.Batch) error {
		inside = b.sift(inside[:0], batch.Columns[g.keys], batch.Columns[g.keys+1].Ints)
		if len(inside) == 0 {
			return nil
		}
		some.Gather(&vector.Batch{Columns: batch.Columns[g.keys:]}, inside)
		return sorted.Add(0, some)
	})
}

// search returns the quantile, unless that lies outside the bracket.
func (g *largeGroup) search(ctx context.Context, a fragment.Aggregate, b *bracket) (_ types.Value, found bool, _ error) {
	sorted, free, err := g.sort(ctx, b)
	defer free()
	q := rowsort.NewQuantile(a, g.total)
	first, last := q.Ranks()
	if err != nil || g.total > 0 && (first < b.below || last >= b.below+b.atLow+b.within+b.atHigh) {
		return types.Value{}, false, err
	}
	q.Add(b.low, 0, b.below+b.atLow)
	err = sorted.Finish(ctx, func(_ int, batch *vector.Batch) error {
		for row, count := range batch.Columns[1].Ints {
			q.Add(batch.Columns[0], row, count)
		}
		return g.config.Workers.Yield(ctx)
	})
	q.Add(b.high, 0, b.atHigh)
	return q.Value(g.typ), true, err
}
