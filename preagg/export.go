package preagg

import (
	"context"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/sys/sched"
)

const (
	// A batch that leaves a table has up to exportRows, and about exportBytes of states at most.
	exportRows  = 4 * vector.Size
	exportBytes = 1 << 20
	// orderedGroups is the most that leave from one worker, and so in order.
	orderedGroups = 32 * vector.Size
)

// Flush hands out the table's partial form and empties the table.
func (t *Table) Flush(emit func(stream int, batch *vector.Batch) error) error {
	if err := t.export(func(b *vector.Batch) error { return emit(0, b) }); err != nil {
		return err
	}
	for i, a := range t.distinct {
		if err := t.exportValues(a.values, func(b *vector.Batch) error { return emit(i+1, b) }); err != nil {
			return err
		}
	}
	t.clustered = !t.revisited && t.index.Len() >= cachedGroups
	t.reset()
	return nil
}

// Finish hands out a row per group, and empties the table. A row has all the grouping's
// keys, NULL where the table does not group by them, and then the aggregates. A table
// that groups by no key has one row, even without input.
func (t *Table) Finish(emit func(batch *vector.Batch) error) error {
	return t.FinishOn(context.Background(), sched.Serial(), func(_ int, batch *vector.Batch) error { return emit(batch) })
}

// FinishOn is Finish in turns of some workers. Unless the groups are many, they all leave
// from worker 0, in order of first appearance.
func (t *Table) FinishOn(ctx context.Context, workers *sched.Workers, emit func(worker int, batch *vector.Batch) error) error {
	defer t.reset()
	if len(t.set) == 0 {
		t.index.Assign(nil, 1)
	}
	groups := t.index.Len()
	for _, a := range t.distinct {
		if err := a.fold(ctx, workers, groups); err != nil {
			return err
		}
	}
	step, tasks := t.exportStep(), 1
	if groups > orderedGroups {
		tasks = workers.Count()
	}
	var reading sync.Mutex // states are not safe for concurrent use
	var done int
	next := func(dst *exported) error {
		reading.Lock()
		defer reading.Unlock()
		from := done
		done = min(done+step, groups)
		return t.exportRange(dst, t.aggregates, true, from, done)
	}
	return workers.Run(ctx, tasks, func(worker, _ int) error {
		dst := &exported{Batch: vector.NewBatch(t.withKeys(t.aggregates))}
		for {
			if err := next(dst); err != nil || dst.Rows == 0 {
				return err
			}
			if err := emit(worker, dst.Batch); err != nil {
				return err
			}
		}
	})
}

// fold brings the values of n groups into the aggregate's state.
func (a *aggregate) fold(ctx context.Context, workers *sched.Workers, n int) error {
	switch {
	case !a.Function.IsHolistic():
		return workers.Turn(ctx, func() error { return a.values.fold(a.state, n) })
	case a.values.listable:
		return a.selectQuantiles(ctx, workers, n)
	default:
		return workers.Turn(ctx, func() error { return a.summarize(ctx, workers, n) })
	}
}

func (t *Table) reset() {
	t.revisited = false
	t.index.Reset()
	for _, a := range t.aggregates {
		a.state.Reset()
	}
	for _, a := range t.distinct {
		a.values.reset()
	}
}

// exported is a batch that leaves, with the groups of its rows.
type exported struct {
	*vector.Batch
	ids []int32
}

func (t *Table) exportValues(d *distinctValues, emit func(*vector.Batch) error) error {
	dst := &exported{Batch: vector.NewBatch(slices.Concat(t.keyTypes, d.columns()))}
	values := dst.Columns[len(t.keyTypes):]
	withKeys := func(groups, counts []int64) error {
		dst.ids = vector.Sized(dst.ids, len(groups))
		for row, g := range groups {
			dst.ids[row] = int32(g)
		}
		t.exportKeys(dst, d.pairs.Len()+d.list.Len())
		if d.counted {
			values[1].Ints = counts
		}
		return emit(dst.Batch)
	}
	if err := d.each(values[0], withKeys); err != nil {
		return err
	}
	return d.list.Each(func(groups, keys, counts []int64) error {
		d.setKeys(values[0], keys)
		return withKeys(groups, counts)
	})
}

// export hands out stream 0.
func (t *Table) export(emit func(*vector.Batch) error) error {
	dst, step := &exported{Batch: vector.NewBatch(t.withKeys(t.plain))}, t.exportStep()
	for from := 0; from < t.index.Len(); from += step {
		if err := t.exportRange(dst, t.plain, false, from, min(from+step, t.index.Len())); err != nil {
			return err
		}
		if err := emit(dst.Batch); err != nil {
			return err
		}
	}
	return nil
}

// exportStep returns how many groups leave at a time. Keys do not count, since their text is not copied.
func (t *Table) exportStep() int {
	bytes := 1
	for _, a := range t.aggregates {
		bytes += a.state.Footprint()
	}
	return min(max(exportBytes*t.index.Len()/bytes, 1), exportRows)
}

// exportRange sets dst to some groups, with the aggregates' partial states or, if final, their results.
func (t *Table) exportRange(dst *exported, list []*aggregate, final bool, from, to int) error {
	dst.ids = vector.Sequence(dst.ids, from, to)
	t.exportKeys(dst, t.index.Len())
	for i, a := range list {
		v := dst.Columns[len(t.keyTypes)+i]
		export := aggregates.State.Export
		if final {
			export = aggregates.Result
		}
		if err := export(a.state, v, from, to); err != nil {
			return err
		}
	}
	return nil
}

// exportKeys sets the keys of dst, which is one batch of so many rows.
func (t *Table) exportKeys(dst *exported, rows int) {
	dst.Rows = len(dst.ids)
	keys := dst.Columns[:len(t.keyTypes)]
	for _, v := range keys {
		v.Reset(v.Type)
	}
	for i, k := range t.set {
		t.index.Key(keys[k], i, dst.ids, rows)
	}
	for _, v := range keys {
		for v.Len() < dst.Rows {
			v.AppendNull()
		}
	}
}
