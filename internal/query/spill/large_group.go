package spill

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/preagg"
)

// valueOverhead is about how many times its own size a value takes in a table.
const valueOverhead = 8

var byValue = []fragment.SortKey{{Column: 0}}

// finishLargeGroup hands out a group that has too many values for a table: those of its
// DISTINCT aggregates and quantiles. No hash of its key divides them, so they are sorted.
func (g *Groups) finishLargeGroup(f *file, records []record, emit func(*vector.Batch) error) (err error) {
	// A new table, since the sorts need the memory that the old one keeps.
	if g.table, err = preagg.NewTable(g.grouping, g.inputs, g.set); err != nil {
		return err
	}
	results, stream := map[int]*vector.Vector{}, 0
	for i, a := range g.grouping.Aggregates {
		if !a.KeepsValues() {
			continue
		}
		stream++
		if results[g.grouping.Keys+i], err = g.reduceValues(a, f, ofStream(records, stream)); err != nil {
			return err
		}
	}
	if err := g.reader.each(f, ofStream(records, 0), g.table.Merge); err != nil {
		return err
	}
	return g.table.Finish(func(group *vector.Batch) error {
		if group.Rows != 1 {
			return errIndivisible
		}
		whole := &vector.Batch{Rows: 1, Columns: slices.Clone(group.Columns)}
		for column, v := range results {
			whole.Columns[column] = v
		}
		return emit(whole)
	})
}

func ofStream(records []record, stream int) []record {
	return slices.DeleteFunc(slices.Clone(records), func(r record) bool { return int(r.stream) != stream })
}

// reduceValues returns an aggregate of the values in some records, as a vector of one row.
func (g *Groups) reduceValues(a fragment.Aggregate, f *file, records []record) (*vector.Vector, error) {
	input := g.inputs[a.Input]
	columns := []types.Type{input}
	if !a.Distinct {
		columns = append(columns, types.Of(types.BigInt))
	}
	half := Config{Dir: g.config.Dir, Memory: g.config.Memory / 2}
	sorter, err := NewSorter(half, columns, byValue, fragment.NoLimit)
	if err != nil {
		return nil, err
	}
	values := NewRows(Config{Dir: g.config.Dir, Memory: g.config.Memory / 8}, "a quantile", columns)
	defer func() {
		g.spilled += sorter.Spilled() + values.Spilled()
		sorter.Close()
		values.Close()
	}()
	err = g.reader.each(f, records, func(_ int, batch *vector.Batch) error {
		return sorter.Add(&vector.Batch{Rows: batch.Rows, Columns: batch.Columns[g.grouping.Keys:]})
	})
	if err != nil {
		return nil, err
	}
	s := valueFilter{distinct: a.Distinct, last: vector.NewBatch(columns), kept: vector.NewBatch(columns)}
	filtered := func(emit func(*vector.Batch) error) error {
		return sorter.Finish(func(batch *vector.Batch) error { return emit(s.apply(batch)) })
	}
	if !a.Function.IsQuantile() {
		return aggregateOf(a.Function, input, filtered)
	}
	// A quantile must know the number of values before it sees the first.
	if err := filtered(func(b *vector.Batch) error { return values.Add(0, b) }); err != nil {
		return nil, err
	}
	return quantileOf(a, input, s.total, values)
}

// valueFilter drops the NULLs from sorted values and, for DISTINCT, the repeats.
type valueFilter struct {
	distinct   bool
	total      int64 // the values that have passed, each as often as it counts
	last, kept *vector.Batch
	rows       []int32
}

func (s *valueFilter) apply(batch *vector.Batch) *vector.Batch {
	s.rows = s.rows[:0]
	before, at := s.last, s.last.Rows-1
	for row := range batch.Rows {
		repeat := s.distinct && at >= 0 && rowsort.Compare(byValue, before, at, batch, row) == 0
		before, at = batch, row
		if !repeat && !batch.Columns[0].IsNull(row) {
			s.rows, s.total = append(s.rows, int32(row)), s.total+countOf(batch, row)
		}
	}
	s.last.Reset()
	s.last.AppendRange(batch, batch.Rows-1, batch.Rows)
	s.kept.Gather(batch, s.rows)
	return s.kept
}

// countOf returns how often a value counts: once, unless a second column says otherwise.
func countOf(batch *vector.Batch, row int) int64 {
	if len(batch.Columns) == 1 {
		return 1
	}
	return batch.Columns[1].Ints[row]
}

func aggregateOf(f fragment.Function, input types.Type, source func(emit func(*vector.Batch) error) error) (*vector.Vector, error) {
	table, err := preagg.NewTable(&fragment.Grouping{Aggregates: []fragment.Aggregate{{Function: f}}}, []types.Type{input}, nil)
	if err != nil {
		return nil, err
	}
	err = source(func(batch *vector.Batch) error {
		if batch.Rows == 0 {
			return nil
		}
		return table.Add(batch, nil)
	})
	if err != nil {
		return nil, err
	}
	var result *vector.Vector
	err = table.Finish(func(batch *vector.Batch) error {
		result = vector.New(batch.Columns[0].Type)
		result.AppendRow(batch.Columns[0], 0)
		return nil
	})
	return result, err
}

func quantileOf(a fragment.Aggregate, input types.Type, total int64, sorted *Rows) (*vector.Vector, error) {
	q := rowsort.NewQuantile(a, total)
	err := sorted.Each(func(batch *vector.Batch) error {
		for row := range batch.Rows {
			q.Add(batch.Columns[0], row, countOf(batch, row))
		}
		return nil
	})
	result := vector.New(input)
	result.AppendValue(q.Value(input))
	return result, err
}
