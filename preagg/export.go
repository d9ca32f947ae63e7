package preagg

import (
	"github.com/scand-db/scand/internal/vector"
)

// exportRows is the size of the batches that leave a table.
const exportRows = 4 * vector.Size

// Flush hands out the table's partial form and empties the table.
func (t *Table) Flush(emit func(part int, batch *vector.Batch) error) error {
	if err := t.export(t.plain, func(b *vector.Batch) error { return emit(0, b) }); err != nil {
		return err
	}
	for i, a := range t.distinct {
		batch := vector.NewBatch(append(t.withKeys(nil), a.input))
		var ids []int32
		err := a.values.each(batch.Columns[len(t.keyTypes)], func(groups []int64) error {
			ids = vector.Sized(ids, len(groups))
			for row, g := range groups {
				ids[row] = int32(g)
			}
			t.exportKeys(batch, ids)
			return emit(i+1, batch)
		})
		if err != nil {
			return err
		}
		a.values.pairs.Reset()
	}
	t.clustered, t.revisited = !t.revisited && t.index.Len() >= cachedGroups, false
	t.index.Reset()
	for _, a := range t.plain {
		a.state.Reset()
	}
	return nil
}

// Finish hands out a row per group: all the grouping's keys, NULL where the table
// does not group by them, and then the aggregates. A table that groups by no key
// has one row, even without input.
func (t *Table) Finish(emit func(batch *vector.Batch) error) error {
	if len(t.set) == 0 {
		t.index.Assign(nil, 1)
	}
	for _, a := range t.distinct {
		if err := a.values.fold(a.state, t.index.Len()); err != nil {
			return err
		}
	}
	return t.export(t.aggregates, emit)
}

func (t *Table) export(aggregates []*aggregate, emit func(*vector.Batch) error) error {
	batch := vector.NewBatch(t.withKeys(aggregates))
	var ids []int32
	for from := 0; from < t.index.Len(); from += exportRows {
		to := min(from+exportRows, t.index.Len())
		ids = sequence(ids, from, to)
		t.exportKeys(batch, ids)
		for i, a := range aggregates {
			if err := a.state.Export(batch.Columns[len(t.keyTypes)+i], from, to); err != nil {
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

func sequence(dst []int32, from, to int) []int32 {
	dst = vector.Sized(dst, to-from)
	for i := range dst {
		dst[i] = int32(from + i)
	}
	return dst
}
