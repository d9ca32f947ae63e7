package pushdown

import (
	"slices"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// rowsPerEntry is how many selected rows a combination of entries must stand for,
// on average, before a predicate is answered for the combinations and not the rows.
const rowsPerEntry = 2

// entryList is a block that has a list of its values: a dictionary, or those of its runs.
type entryList struct {
	block  *decompress.Block
	stride int // in the numbering of combinations
}

// keepByEntries answers p once for each combination of its columns' entries, and
// reports whether it could.
func (w *worker) keepByEntries(set *blockSet, p *predicate) (bool, error) {
	lists, combinations, err := w.listEntries(set, p.columns)
	if lists == nil {
		return false, err
	}
	batch, err := w.combine(p.columns, lists, combinations)
	if err != nil {
		return false, w.unreadable(err)
	}
	w.masks[1] = w.masks[1].Full(combinations)
	if w.test(p, batch, w.masks[1]) != nil {
		return false, nil //nolint:nilerr // the entry that failed may be one that no selected row has
	}
	if len(lists) == 1 {
		return w.keepSingle(set, p, lists[0].block)
	}
	return true, w.keepCombined(set, p, lists)
}

// combine returns a batch with a row for each combination of the inputs' entries.
func (w *worker) combine(inputs []int, lists []entryList, combinations int) (_ *vector.Batch, err error) {
	if len(lists) == 1 {
		lone := &vector.Batch{Rows: combinations, Columns: slices.Clone(w.kept.Columns)}
		lone.Columns[inputs[0]], err = lists[0].block.Entries()
		return lone, err
	}
	w.kept.Rows = combinations
	for n := 0; n < len(lists) && err == nil; n++ {
		err = w.repeatEntries(inputs[n], lists[n], combinations)
	}
	return w.kept, err
}

// repeatEntries gives an input of w.kept its entry in each combination.
func (w *worker) repeatEntries(input int, l entryList, combinations int) error {
	entries, err := l.block.Entries()
	if err != nil {
		return err
	}
	w.rows = vector.Sized(w.rows, combinations)
	for c, entry := 0, int32(0); c < combinations; entry++ {
		if int(entry) == entries.Len() {
			entry = 0
		}
		for end := c + l.stride; c < end; c++ {
			w.rows[c] = entry
		}
	}
	w.kept.Columns[input].Gather(entries, w.rows)
	return nil
}

// listEntries returns nil if a column has no list, or the combinations are too many.
func (w *worker) listEntries(set *blockSet, columns []int) (lists []entryList, combinations int, err error) {
	combinations = 1
	for _, i := range columns {
		if len(columns) > 1 && set.Blocks[i].Nulls > 0 {
			return nil, 0, nil
		}
		block, err := w.open(set, i)
		if err != nil || block.EntryCount() == 0 {
			return nil, 0, err
		}
		lists = append(lists, entryList{block: block, stride: combinations})
		combinations *= block.EntryCount()
		if combinations*rowsPerEntry > set.count {
			return nil, 0, nil
		}
	}
	return lists, combinations, nil
}

// keepSingle keeps the rows whose entries are in w.masks[1], and the NULLs if p
// holds for NULL.
func (w *worker) keepSingle(set *blockSet, p *predicate, block *decompress.Block) (bool, error) {
	nulls := w.masks[0][:0]
	if input := p.columns[0]; set.Blocks[input].Nulls > 0 {
		holds := vector.Bitmap{1}
		w.kept.Rows = 1
		w.kept.Columns[input].Reset(w.scan.inputs[input])
		w.kept.Columns[input].AppendNull()
		if w.test(p, w.kept, holds) != nil {
			return false, nil //nolint:nilerr // no selected row need be NULL
		}
		if holds.Has(0) {
			nulls = append(nulls, set.mask...)
			if err := block.KeepNulls(nulls, true); err != nil {
				return false, w.unreadable(err)
			}
		}
	}
	err := block.KeepEntries(set.mask, w.masks[1])
	for i, word := range nulls {
		set.mask[i] |= word
	}
	w.masks[0] = nulls
	return true, w.unreadable(err)
}

// keepCombined keeps the rows whose combinations are in w.masks[1].
func (w *worker) keepCombined(set *blockSet, p *predicate, lists []entryList) error {
	return w.narrow(set, p.columns, func(sel vector.Selection, kept vector.Bitmap) error {
		combined, codes := vector.Sized(w.codes[0], sel.Count), vector.Sized(w.codes[1], sel.Count)
		w.codes = [2][]int64{combined, codes}
		clear(combined)
		for _, l := range lists {
			if err := l.block.Codes(codes, sel); err != nil {
				return w.unreadable(err)
			}
			kernel.AddScaled(combined, combined, codes, int64(l.stride))
		}
		clear(kept)
		for row, c := range combined {
			kept[row>>6] |= w.masks[1][c>>6] >> (c & 63) & 1 << (row & 63)
		}
		return nil
	})
}
