package pushdown

import (
	"cmp"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/pushdown/internal/cost"
)

// choosesEarly asks the cost model about the stripe's first block set.
func (w *worker) choosesEarly(st *stripe) bool {
	s := w.scan
	switch {
	case len(st.sets) == 0 || s.fragment.Filter == nil || s.json != nil:
		return false
	case s.options.Materialisation != ByCost:
		return s.options.Materialisation == Early
	case s.fragment.Grouping == nil:
		// Rows in order are emitted by one thread at a time, which would then also
		// filter them; and a top-k needs few of the blocks that survive.
		return false
	}
	set := st.sets[0]
	columns := make([]cost.Column, len(s.inputs))
	for i, b := range set.Blocks[:len(s.inputs)] {
		columns[i] = cost.Column{BytesPerRow: float64(b.Range.Length) / float64(set.Rows), Output: slices.Contains(s.outputs.inputs, i)}
	}
	ranked := slices.SortedFunc(slices.Values(set.pending), func(p, q *predicate) int { return cmp.Compare(p.rank(set), q.rank(set)) })
	predicates := make([]cost.Predicate, len(ranked))
	for i, p := range ranked {
		if p.meter.sets.Load() == 0 || p.condition == nil || set.isSortedFor(p) {
			return false // only a late scan shows what a predicate keeps, searches, or uses a join's keys or a cutoff
		}
		predicates[i] = cost.Predicate{Columns: p.columns, Encoded: !p.decodes(s.inputs), Size: size(p.condition), Rows: p.meter.keptRows(), Sets: p.meter.keptSets()}
	}
	return len(predicates) > 0 && cost.Early(columns, predicates) < cost.Late(columns, predicates)
}

func size(e *expr.Expr) int {
	n := 1
	for _, arg := range e.Args {
		n += size(arg)
	}
	return n
}

// decodes guesses whether p needs its columns' rows. Text is either coded, or so
// dear to decode that the late plan should have the benefit of the doubt.
func (p *predicate) decodes(inputs []types.Type) bool {
	if p.span != nil || p.onFrames.Load() || p.condition.Op == expr.IsNull || p.condition.Op == expr.IsNotNull {
		return false
	}
	return slices.ContainsFunc(p.columns, func(i int) bool { return !inputs[i].IsBytes() })
}

// emitEarly decodes every input once, and then filters and projects the vectors.
func (w *worker) emitEarly(set *blockSet) error {
	survivors, start, projecting := 0, time.Now(), time.Duration(0)
	rows, err := w.batchRows(set, w.scan.all, len(set.outputs.exprs))
	if err != nil {
		return err
	}
	for sel := set.next(0, rows); sel.Count > 0; sel = set.next(sel.To, rows) {
		if err := w.decode(set, w.scan.all, sel); err != nil {
			return err
		}
		w.masks[0] = w.masks[0].Full(sel.Count)
		if err := w.keep(w.scan.fragment.Filter, w.batch, w.masks[0]); err != nil {
			return err
		}
		kept := w.compress(w.masks[0])
		if kept.Rows == 0 {
			continue
		}
		filtered := time.Now()
		if err := w.deliver(set, kept, nil, filtered); err != nil {
			return err
		}
		survivors, projecting = survivors+kept.Rows, projecting+time.Since(filtered)
	}
	before := set.count
	set.count = survivors
	w.scan.meters.early.record(set, before, start.Add(projecting))
	return nil
}

// compress returns the rows of w.batch that mask has.
func (w *worker) compress(mask vector.Bitmap) *vector.Batch {
	w.kept.Rows = mask.Count()
	if w.kept.Rows == w.batch.Rows {
		return w.batch
	}
	for _, i := range w.scan.outputs.inputs {
		w.kept.Columns[i].Compress(w.batch.Columns[i], mask, w.kept.Rows)
	}
	return w.kept
}
