package pushdown

import (
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/sys/invariant"
)

// rowsPerRun is how many selected rows a run must stand for, on average, before
// runs are aggregated in place of rows.
const rowsPerRun = 16

// emit sends a block set's surviving rows to the sink, in the shortest form it takes.
func (w *worker) emit(set *blockSet) error {
	if invariant.Enabled {
		invariant.Check(set.mask == nil || set.mask.Count() == set.count, "a block set's count differs from its mask")
	}
	defer w.reclaimMask(set)
	switch {
	case len(set.pending) > 0:
		return w.emitEarly(set)
	case w.scan.fragment.StatsOnly:
		return w.emitBounds(set)
	case w.scan.summarises(set):
		return w.emitSummary(set)
	}
	weights, err := w.collapseRuns(set)
	if err != nil {
		return err
	}
	if err := w.expect(set); err != nil {
		return err
	}
	rows, err := w.outputRows(set)
	if err != nil {
		return err
	}
	for sel := set.next(0, rows); sel.Count > 0; sel = set.next(sel.To, rows) {
		start := time.Now()
		if err := w.decode(set, set.outputs.inputs, sel); err != nil {
			return err
		}
		var these []int64
		if weights != nil {
			these, weights = weights[:sel.Count], weights[sel.Count:]
		}
		if err := w.deliver(set, w.batch, these, start); err != nil {
			return err
		}
	}
	return nil
}

// expect tells the blocks of text which of their rows the outputs need.
func (w *worker) expect(set *blockSet) error {
	if set.count == set.Rows {
		return nil
	}
	start := time.Now()
	for _, i := range set.outputs.inputs {
		if !w.scan.inputs[i].IsBytes() || set.isComputed(i) {
			continue
		}
		block, err := w.open(set, i)
		if err != nil {
			return err
		}
		if err := block.Expect(set.selection()); err != nil {
			return w.unreadable(err)
		}
	}
	w.projected.Nanos += int64(time.Since(start))
	return nil
}

// deliver computes the outputs of inputs that the worker began to make at start.
func (w *worker) deliver(set *blockSet, inputs *vector.Batch, weights []int64, start time.Time) (err error) {
	program := w.outputs[set.outputs]
	if program == nil {
		if program, err = expr.Compile(w.ctx, set.outputs.exprs, w.scan.inputs); err != nil {
			return err
		}
		w.outputs[set.outputs] = program
	}
	w.sortedLimit.count(inputs)
	w.projected.RowsOut += int64(inputs.Rows)
	w.projected.RowsIn += int64(inputs.Rows)
	for _, weight := range weights {
		w.projected.RowsIn += weight - 1
	}
	if invariant.Enabled {
		invariant.Check(weights == nil || len(weights) == inputs.Rows, "rows and their weights differ in number")
	}
	return program.Each(inputs, func(outputs *vector.Batch, from int) error {
		w.projected.Nanos += int64(time.Since(start))
		these := weights
		if weights != nil {
			these = weights[from : from+outputs.Rows]
		}
		err := w.sink(outputs, these)
		if from+outputs.Rows < inputs.Rows {
			start = time.Now()
		}
		return err
	})
}

// collapseRuns selects only one row of each stretch in which every needed column is
// constant, and returns the number of selected rows in each. It returns nil, and
// changes nothing, unless the rows are to be grouped and the stretches are long.
func (w *worker) collapseRuns(set *blockSet) ([]int64, error) {
	if f := w.scan.fragment; f.Grouping == nil || len(f.Operations) > 0 || f.NumbersRows() {
		return nil, nil
	}
	if set.outputs.volatile || slices.ContainsFunc(set.outputs.inputs, set.isComputed) {
		return nil, nil
	}
	lasts := w.masks[0].Empty(set.Rows)
	w.masks[0] = lasts
	lasts.Set(set.Rows - 1)
	for _, i := range set.outputs.inputs {
		block, err := w.open(set, i)
		// A block has at least as many runs as entries.
		if err != nil || block.EntryCount()*rowsPerRun > set.count {
			return nil, err
		}
		if w.rows, err = block.Runs(w.rows[:0]); err != nil || len(w.rows) == 0 || len(w.rows)*rowsPerRun > set.count {
			return nil, w.unreadable(err)
		}
		for _, end := range w.rows {
			lasts.Set(int(end - 1))
		}
	}
	w.rows, w.weights = lasts.AppendRows(w.rows[:0]), w.weights[:0]
	chosen, from := lasts.Empty(set.Rows), 0
	for _, last := range w.rows {
		if first, count := set.selection().Within(from, int(last)+1); count > 0 {
			chosen.Set(first)
			w.weights = append(w.weights, int64(count))
		}
		from = int(last) + 1
	}
	copy(set.mask, chosen)
	set.recount()
	return w.weights, nil
}
