package pushdown

import (
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// need is how much the aggregates must know of an input.
type need int

const (
	needsNulls    need = iota // count(x)
	needsExtremes             // min(x), max(x)
	needsValues               // anything else
)

// needsOf returns the need for each input, or nil if the fragment does not group.
func needsOf(f *fragment.Fragment) []need {
	if f.Grouping == nil {
		return nil
	}
	byOutput := make([]need, len(f.Outputs))
	for _, a := range f.Grouping.Aggregates {
		switch {
		case a.Function == fragment.CountRows || a.Input < 0 || a.Input >= len(byOutput):
		case a.Function == fragment.Min || a.Function == fragment.Max:
			byOutput[a.Input] = max(byOutput[a.Input], needsExtremes)
		case a.Function != fragment.Count || a.Distinct:
			byOutput[a.Input] = needsValues
		}
	}
	needs := make([]need, len(f.Columns))
	for i, e := range f.Outputs {
		if i < f.Grouping.Keys || e.Op != expr.Column {
			byOutput[i] = needsValues
		}
		for _, input := range e.Columns() {
			needs[input] = max(needs[input], byOutput[i])
		}
	}
	return needs
}

// summarises reports whether the set's statistics tell the aggregates all they need.
func (s *Scan) summarises(set *blockSet) bool { return s.summarisesRows(set, set.count < set.Rows) }

// summarisesRows is summarises for all the set's rows, or for any part of them.
func (s *Scan) summarisesRows(set *blockSet, isPartial bool) bool {
	if s.fragment.StatsOnly {
		return true
	}
	if s.summary == nil || set.outputs != s.outputs {
		return false
	}
	for _, i := range set.outputs.inputs {
		b := set.Blocks[i]
		// Statistics do not tell -0 from 0, so they never show a DOUBLE to be constant.
		constant := b.Nulls == set.Rows || b.Nulls == 0 && b.Min == b.Max && !s.inputs[i].IsFloat()
		if set.isUnknown(i) || s.summary[i] >= needsExtremes && !b.Exact || s.summary[i] == needsValues && !constant {
			return false
		}
		// Any of the rows that are out may be those with the NULLs or with the extremes.
		hasValues := b.Nulls < set.Rows
		if isPartial && hasValues && (b.Nulls > 0 || s.summary[i] == needsExtremes && !constant && !set.isInner) {
			return false
		}
	}
	return true
}

// emitBounds makes up two rows, with the bounds of each column.
func (w *worker) emitBounds(set *blockSet) error {
	w.kept.Reset()
	w.kept.Rows = 2
	for _, i := range set.outputs.inputs {
		b := set.Blocks[i]
		for _, bound := range []types.Value{b.Min, b.Max} {
			bound.Null = b.Nulls == set.Rows
			w.kept.Columns[i].AppendValue(bound)
		}
	}
	return w.deliver(set, w.kept, nil, time.Now())
}

// emitSummary makes up a few weighted rows with the set's statistics: each column is
// its minimum once, then its maximum, and then its NULLs.
func (w *worker) emitSummary(set *blockSet) error {
	start, ends := time.Now(), []int{1, set.count}
	for _, i := range set.outputs.inputs {
		ends = append(ends, min(max(1, set.Rows-set.Blocks[i].Nulls), set.count))
	}
	slices.Sort(ends)
	w.kept.Reset()
	w.weights = w.weights[:0]
	from := 0
	for _, end := range slices.Compact(ends) {
		for _, i := range set.outputs.inputs {
			switch b, v := set.Blocks[i], w.kept.Columns[i]; {
			case from >= set.Rows-b.Nulls:
				v.AppendNull()
			case from == 0:
				v.AppendValue(b.Min)
			default:
				v.AppendValue(b.Max)
			}
		}
		w.kept.Rows++
		w.weights, from = append(w.weights, int64(end-from)), end
	}
	return w.deliver(set, w.kept, w.weights, start)
}
