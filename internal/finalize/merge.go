package finalize

import (
	"slices"

	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/plan"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
	"github.com/scand-db/scand/preagg"
)

// merge has a table for each grouping set, and merges every partial group into all
// of them: subtotals cost the nodes nothing.
type merge struct {
	tables  []*preagg.Table
	outputs []types.Type
	part    int // of the batch being added
	next    emitter
}

func newMerge(f *fragment.Fragment, step plan.Merge, next emitter) (*merge, error) {
	inputs := f.OutputTypes()
	m := &merge{next: next, outputs: slices.Clone(inputs[:f.Grouping.Keys])}
	for _, set := range step.Sets {
		table, err := preagg.NewTable(f.Grouping, inputs, set)
		if err != nil {
			return nil, err
		}
		m.tables = append(m.tables, table)
	}
	for _, a := range f.Grouping.Aggregates {
		var input types.Type
		if a.Function != fragment.CountRows {
			input = inputs[a.Input]
		}
		result, _ := a.Function.ResultType(input)
		m.outputs = append(m.outputs, result)
	}
	m.outputs = append(m.outputs, types.Of(types.BigInt))
	return m, nil
}

func (m *merge) add(batch *vector.Batch) error {
	for _, table := range m.tables {
		if err := table.Merge(m.part, batch); err != nil {
			return err
		}
	}
	return nil
}

func (m *merge) finish() error {
	var number vector.Vector
	var numbered vector.Batch
	for set, table := range m.tables {
		err := table.Finish(func(groups *vector.Batch) error {
			number.Resize(types.Of(types.BigInt), groups.Rows)
			for i := range number.Ints {
				number.Ints[i] = int64(set)
			}
			numbered.Rows, numbered.Columns = groups.Rows, append(append(numbered.Columns[:0], groups.Columns...), &number)
			return m.next(&numbered)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (m *merge) footprint() (total int) {
	for _, table := range m.tables {
		total += table.Footprint()
	}
	return total
}
