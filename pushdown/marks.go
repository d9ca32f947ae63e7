package pushdown

import (
	"slices"

	"github.com/scand-db/scand/internal/data/rowmarks"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file leaves out the rows that are marked as deleted. They are the rows that a block set's
// mask starts without, so every later step treats them as it does those that fail a predicate.
// Statistics then still bound the set's values, but need not be among them.

// Omit gives a scan that has not started the marks of each extent that it will be given,
// over all its runs. It takes nil if none has any.
func (s *Scan) Omit(marks []rowmarks.Set) { s.marks = marks }

func (s *Scan) marksOf(extent int) rowmarks.Set {
	if extent >= len(s.marks) {
		return nil
	}
	return s.marks[extent]
}

func (e *openExtent) checkMarks() error {
	if len(e.marks) == 0 {
		return nil
	}
	var rows int64
	for _, n := range e.footer.SetRows {
		rows += int64(n)
	}
	return e.marks.Check(rows)
}

// lacksFewRows reports whether the set has marks, and yet nearly all its rows are in.
func (b *blockSet) lacksFewRows() bool {
	const fewShare = 16
	return len(b.marks) > 0 && b.count < b.Rows && b.Rows-b.count <= b.Rows/fewShare
}

// keepByAllRows is keepByRows that also tests the rows which are out. Text is then decoded
// and searched in one sweep, and no verdict has to be carried back to its row.
func (w *worker) keepByAllRows(set *blockSet, p *predicate) error {
	for from := 0; from < set.Rows; from += vector.Size {
		sel := vector.Selection{From: from, To: min(from+vector.Size, set.Rows)}
		sel.Count = sel.To - from
		if err := w.decode(set, p.columns, sel); err != nil {
			return err
		}
		w.masks[0] = w.masks[0].Full(sel.Count)
		if err := w.test(p, w.batch, w.masks[0]); err != nil {
			return err
		}
		set.mask[from/64:].And(w.masks[0])
	}
	return nil
}

// findInnerSets spares min and max over a whole table the reading of most sets that have marks.
// If rows that are sure to count lie at or beyond both bounds of a set, those bounds change no
// result, whether or not their own rows are left. It takes the sets of one extent.
func (s *Scan) findInnerSets(sets []*blockSet) {
	if s.summary == nil || s.fragment.Grouping.Keys > 0 {
		return
	}
	sets = slices.DeleteFunc(slices.Clone(sets), func(set *blockSet) bool { return len(set.pending) > 0 || set.outputs != s.outputs })
	for _, set := range sets {
		set.isInner = true
	}
	for _, input := range s.outputs.inputs {
		if s.summary[input] != needsExtremes {
			continue
		}
		t := s.inputs[input]
		low, high, ok := sureRange(sets, input, t)
		for _, set := range sets {
			b := set.Blocks[input]
			set.isInner = set.isInner && ok && t.Compare(low, b.Min) <= 0 && t.Compare(b.Max, high) <= 0
		}
	}
}

// sureRange returns a value that some row of the sets is not above, and one that some row is not below.
func sureRange(sets []*blockSet, input int, t types.Type) (low, high types.Value, ok bool) {
	for _, set := range sets {
		b := set.Blocks[input]
		// Statistics do not tell -0 from 0, so the bound of a DOUBLE could show a deleted one.
		if t.IsFloat() || set.isUnknown(input) || !b.Exact || b.Nulls >= set.count {
			continue
		}
		least, greatest := b.Min, b.Max
		if set.count < set.Rows {
			least, greatest = greatest, least
		}
		if !ok || t.Compare(least, low) < 0 {
			low = least
		}
		if !ok || t.Compare(greatest, high) > 0 {
			high = greatest
		}
		ok = true
	}
	return low, high, ok
}
