package preagg

import (
	"slices"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
)

// exportRows is the size of the batches that leave a table.
const exportRows = 4 * vector.Size

// Flush hands out the table's partial form and empties the table.
func (t *Table) Flush(emit func(stream int, batch *vector.Batch) error) error {
	if err := t.export(t.plain, false, func(b *vector.Batch) error { return emit(0, b) }); err != nil {
		return err
	}
	for i, a := range t.distinct {
		if err := t.exportValues(a.values, func(b *vector.Batch) error { return emit(i+1, b) }); err != nil {
			return err
		}
	}
	t.clustered, t.revisited = !t.revisited && t.index.Len() >= cachedGroups, false
	t.reset()
	return nil
}

// Finish hands out a row per group, and empties the table. A row has all the grouping's
// keys, NULL where the table does not group by them, and then the aggregates. A table
// that groups by no key has one row, even without input.
func (t *Table) Finish(emit func(batch *vector.Batch) error) error {
	if len(t.set) == 0 {
		t.index.Assign(nil, 1)
	}
	for _, a := range t.distinct {
		if err := a.fold(t.index.Len()); err != nil {
			return err
		}
	}
	defer t.reset()
	return t.export(t.aggregates, true, emit)
}

// fold brings the values of n groups into the aggregate's state.
func (a *aggregate) fold(n int) error {
	if a.Function.IsQuantile() {
		return a.foldQuantiles(n)
	}
	return a.values.fold(a.state, n)
}

func (t *Table) reset() {
	t.index.Reset()
	for _, a := range t.aggregates {
		a.state.Reset()
	}
	for _, a := range t.distinct {
		a.values.reset()
	}
}

func (t *Table) exportValues(d *distinctValues, emit func(*vector.Batch) error) error {
	batch := vector.NewBatch(slices.Concat(t.keyTypes, d.columns()))
	values, counts := batch.Columns[len(t.keyTypes):], d.counts
	var ids []int32
	return d.each(values[0], func(groups []int64) error {
		ids = vector.Sized(ids, len(groups))
		for row, g := range groups {
			ids[row] = int32(g)
		}
		t.exportKeys(batch, ids)
		if d.counted {
			values[1].Ints, counts = counts[:len(ids)], counts[len(ids):]
		}
		return emit(batch)
	})
}

// export hands out the groups with the aggregates' partial states or, if final, their results.
func (t *Table) export(list []*aggregate, final bool, emit func(*vector.Batch) error) error {
	batch := vector.NewBatch(t.withKeys(list))
	var ids []int32
	for from := 0; from < t.index.Len(); from += exportRows {
		to := min(from+exportRows, t.index.Len())
		ids = vector.Sequence(ids, from, to)
		t.exportKeys(batch, ids)
		for i, a := range list {
			dst := batch.Columns[len(t.keyTypes)+i]
			if packed, ok := a.state.(aggregates.Packed); ok && final {
				packed.Result(dst, from, to)
			} else if err := a.state.Export(dst, from, to); err != nil {
				return err
			}
		}
		if err := emit(batch); err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) exportKeys(batch *vector.Batch, ids []int32) {
	batch.Rows = len(ids)
	keys := batch.Columns[:len(t.keyTypes)]
	for _, v := range keys {
		v.Reset(v.Type)
	}
	for i, k := range t.set {
		t.index.Key(keys[k], i, ids)
	}
	for _, v := range keys {
		for v.Len() < len(ids) {
			v.AppendNull()
		}
	}
}
