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

// FinishOn is Finish in turns of some workers.
func (t *Table) FinishOn(ctx context.Context, workers *sched.Workers, emit func(worker int, batch *vector.Batch) error) error {
	return FinishTogether(ctx, workers, []*Table{t}, emit)
}

// FinishTogether is FinishOn for the groups of some like tables. The
// largest table should be the first. Unless the groups are many, they all leave from
// worker 0, table by table and in order of first appearance.
func FinishTogether(ctx context.Context, workers *sched.Workers, tables []*Table, emit func(worker int, batch *vector.Batch) error) error {
	defer func() {
		for _, t := range tables {
			t.reset()
		}
	}()
	t := tables[0]
	if len(t.set) == 0 {
		t.index.Assign(nil, 1)
	}
	t.index.Share()
	members, err := unite(ctx, workers, tables)
	if err != nil {
		return err
	}
	groups := members[len(members)-1].to
	for _, a := range t.distinct {
		if err := a.fold(ctx, workers, groups); err != nil {
			return err
		}
	}
	tasks := 1
	if groups > orderedGroups {
		tasks = workers.Count()
	}
	r := &results{aggregates: t.aggregates, members: members, step: t.exportStep(groups)}
	if t.finished == nil {
		t.finished = &exported{Batch: vector.NewBatch(t.withKeys(t.aggregates))}
	}
	return workers.Run(ctx, tasks, func(worker, task int) error {
		dst := t.finished
		if task > 0 {
			dst = &exported{Batch: vector.NewBatch(t.withKeys(t.aggregates))}
		}
		for {
			of, err := r.next(dst)
			if of == nil || err != nil {
				return err
			}
			of.exportKeys(dst, of.index.Len())
			if err := emit(worker, dst.Batch); err != nil {
				return err
			}
		}
	})
}

// results deals out the groups of tables that finish together.
type results struct {
	aggregates []*aggregate
	step       int

	mu      sync.Mutex // states are not safe for concurrent use
	members []member   // that are left
	done    int
}

// next sets dst to some more groups, without their keys. It returns the table that has those,
// or nil if no group is left.
func (r *results) next(dst *exported) (*Table, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for len(r.members) > 0 && r.done == r.members[0].to {
		r.members = r.members[1:]
	}
	if len(r.members) == 0 {
		return nil, nil
	}
	m, from := &r.members[0], r.done
	r.done = min(from+r.step, m.to)
	dst.ids = m.idsOf(dst.ids, from, r.done)
	return m.Table, exportStates(dst.Columns[len(m.keyTypes):], r.aggregates, aggregates.Result, from, r.done)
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
	groups := t.index.Len()
	dst, step := &exported{Batch: vector.NewBatch(t.withKeys(t.plain))}, t.exportStep(groups)
	for from := 0; from < groups; from += step {
		to := min(from+step, groups)
		dst.ids = vector.Sequence(dst.ids, from, to)
		t.exportKeys(dst, groups)
		if err := exportStates(dst.Columns[len(t.keyTypes):], t.plain, aggregates.State.Export, from, to); err != nil {
			return err
		}
		if err := emit(dst.Batch); err != nil {
			return err
		}
	}
	return nil
}

// exportStep returns how many groups leave at a time. Keys do not count, since their text is not copied.
func (t *Table) exportStep(groups int) int {
	bytes := 0
	for _, a := range t.aggregates {
		bytes += a.state.Footprint()
	}
	return stepFor(bytes, groups)
}

func stepFor(stateBytes, groups int) int {
	return min(max(exportBytes*groups/(stateBytes+1), 1), exportRows)
}

// exportStates sets a column for each aggregate to what export gives for some groups.
func exportStates(columns []*vector.Vector, list []*aggregate, export func(aggregates.State, *vector.Vector, int, int) error, from, to int) error {
	for i, a := range list {
		if err := export(a.state, columns[i], from, to); err != nil {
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
