package pushdown

import (
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
)

// filter applies the stripe's predicates one by one, until one needs a read.
//
// The order is the scan's own, yet one predicate may guard another, as in
// s <> 'n/a' AND CAST(s AS INTEGER) > 0. So a predicate that fails is put off, and
// its error counts only when no other is left that could remove the offending row.
func (w *worker) filter(st *stripe) (*request, error) {
	for {
		if st.current == nil {
			st.current = st.best()
		}
		p := st.current
		if p == nil {
			return nil, nil
		}
		if r := st.operandsOf(p); r != nil {
			return r, nil
		}
		st.current = nil
		err := w.applyAll(st, p)
		st.dropEmpty()
		if err == nil {
			st.deferred = nil
			continue
		}
		st.deferred = append(st.deferred, p)
		if st.best() == nil {
			return nil, err
		}
	}
}

// operandsOf asks for the blocks that p lacks.
func (st *stripe) operandsOf(p *predicate) *request {
	if st.phase == readingAll {
		return nil
	}
	r := &request{meter: &p.meter}
	for _, set := range st.sets {
		if slices.Contains(set.pending, p) {
			r.addOperands(set, p)
		}
	}
	return r.orNil()
}

// best returns the pending predicate of least rank that has not just failed.
func (st *stripe) best() (best *predicate) {
	var least float64
	for _, set := range st.sets {
		for _, p := range set.pending {
			if rank := p.rank(set); (best == nil || rank < least) && !slices.Contains(st.deferred, p) {
				best, least = p, rank
			}
		}
	}
	return best
}

func (w *worker) applyAll(st *stripe, p *predicate) error {
	for _, set := range st.sets {
		if !slices.Contains(set.pending, p) {
			continue
		}
		if err := w.applyPending(set, p); err != nil {
			return err
		}
		w.applyOnSameColumn(st, set, p.columns)
	}
	return nil
}

// applyOnSameColumn applies the predicates on a column whose entries are at hand, since they would
// be decoded anew in their own turn. One that fails stays pending.
func (w *worker) applyOnSameColumn(st *stripe, set *blockSet, column []int) {
	if len(column) != 1 || w.columns[column[0]].of != set || w.columns[column[0]].block.EntryCount() == 0 {
		return
	}
	for _, p := range slices.Clone(set.pending) {
		if set.count > 0 && slices.Equal(p.columns, column) && !slices.Contains(st.deferred, p) {
			_ = w.applyPending(set, p)
		}
	}
}

// applyPending applies one of a set's pending predicates.
func (w *worker) applyPending(set *blockSet, p *predicate) error {
	start, before := time.Now(), set.count
	err := w.apply(set, p)
	set.recount()
	if err != nil {
		return err
	}
	set.pending = slices.DeleteFunc(set.pending, func(q *predicate) bool { return q == p })
	p.meter.record(set, before, start)
	w.scan.noteProgress(set)
	if set.count == 0 {
		w.reclaimMask(set)
	}
	return nil
}

// apply narrows the set's mask by the cheapest means that suits p and the blocks.
func (w *worker) apply(set *blockSet, p *predicate) error {
	w.lendMask(set)
	set.selection()
	if p.keys != nil && p.span == nil {
		if done, err := w.keepByWindow(set, p); done || err != nil {
			return err
		}
	}
	switch {
	case p.volatile || slices.ContainsFunc(p.columns, w.scan.isPosition) || slices.ContainsFunc(p.columns, set.isComputed):
		return w.keepByRows(set, p)
	case set.isSortedFor(p):
		return w.keepBySearch(set, p)
	case p.ranges != nil:
		if done, err := w.keepByRanges(set, p); done || err != nil {
			return err
		}
	}
	return w.applyToBlocks(set, p)
}

// applyToBlocks is apply for stored blocks that no search has answered for.
func (w *worker) applyToBlocks(set *blockSet, p *predicate) error {
	switch e := p.condition; {
	case p.span != nil && isNarrow(set.Blocks[p.columns[0]]):
		return w.keepSpan(set, p.columns[0], *p.span)
	case p.keys != nil:
	case e == nil:
		return w.keepSpan(set, p.columns[0], *w.scan.bound.Load())
	case (e.Op == expr.IsNull || e.Op == expr.IsNotNull) && e.Args[0].Op == expr.Column:
		block, err := w.open(set, p.columns[0])
		if err != nil {
			return err
		}
		return w.unreadable(block.KeepNulls(set.mask, e.Op == expr.IsNull))
	case p.relation != 0:
		if done, err := w.keepByFrames(set, p); done || err != nil {
			return err
		}
	case e.Op == expr.Eq && onConstants(e) && e.Args[0].Type.IsBytes():
		if err := w.keepCandidates(set, p.columns[0], e.Args[1].Value.Text); err != nil {
			return err
		}
	case p.text != nil:
		return w.keepBySubstrings(set, p)
	}
	return w.keepDecoded(set, p)
}

func (w *worker) keepSpan(set *blockSet, input int, s span) error {
	if s.lo > s.hi {
		clear(set.mask)
		return nil
	}
	block, err := w.open(set, input)
	if err != nil {
		return err
	}
	return w.unreadable(block.KeepRange(set.mask, s.lo, s.hi))
}

func (w *worker) keepCandidates(set *blockSet, input int, text string) error {
	block, err := w.open(set, input)
	if err != nil {
		return err
	}
	defer set.recount()
	return w.unreadable(block.KeepCandidates(set.mask, text))
}

func (w *worker) keepByRows(set *blockSet, p *predicate) error {
	if !p.volatile && set.lacksFewRows() && w.keepByAllRows(set, p) == nil {
		return nil // otherwise the row that failed may be a deleted one
	}
	return w.narrow(set, p.columns, func(sel vector.Selection, kept vector.Bitmap) error {
		if err := w.decode(set, p.columns, sel); err != nil {
			return err
		}
		return w.test(p, w.batch, kept)
	})
}

// narrow shows test the selected rows of some inputs a batch at a time, with a full bitmap of
// them from which it clears those that fail.
func (w *worker) narrow(set *blockSet, inputs []int, test func(sel vector.Selection, kept vector.Bitmap) error) error {
	rows, err := w.batchRows(set, inputs, len(inputs))
	if err != nil {
		return err
	}
	for sel := set.next(0, rows); sel.Count > 0; sel = set.next(sel.To, rows) {
		kept := w.masks[0].Full(sel.Count)
		w.masks[0] = kept
		if err := test(sel, kept); err != nil {
			return err
		}
		if sel.Mask == nil {
			copy(set.mask[sel.From/64:], kept)
		} else {
			kernel.Narrow(sel.Mask, kept)
		}
	}
	return nil
}
