package window

import (
	"math"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/sys/errkind"
)

// multisetBytes is what a row takes in a multiset, beside its value.
const multisetBytes = rowsort.BytesPerRow + 4*4

// multiset is the method for aggregates that keep their values. It sorts a partition's values once,
// and counts those of the frame by their places in that order. A row enters or leaves, and the value
// of any rank is found, in logarithmic time.
type multiset struct {
	required
	source   *column
	summary  aggregates.Summary
	distinct bool

	first   int // the row of the partition
	values  *vector.Vector
	sorter  rowsort.Sorter
	places  []int32 // by row, among the distinct values; none for NULL
	rows    []int32 // by place, one that has the value
	counts  []int32 // by place, the rows of the frame
	sums    []int32 // a Fenwick tree of the weights of the places
	total   int64
	changes []int // scratch
}

func newMultiset(a fragment.Aggregate, source *column, memory required) *multiset {
	m := &multiset{required: memory, source: source, distinct: a.Distinct, values: vector.New(source.t)}
	if a.Function.IsHolistic() {
		m.summary = aggregates.NewSummary(a, source.t)
	} else {
		m.summary = newAccumulator(a, source).summarize
	}
	return m
}

// summarize is an [aggregates.Summary] of distinct values.
func (a *accumulator) summarize(dst *vector.Vector, values aggregates.Sorted) error {
	a.state.Reset()
	for run := range aggregates.EachRun(values) {
		if err := a.take(aggregates.State.Add, run.Values, run.Row, run.Row+1); err != nil {
			return err
		}
	}
	return aggregates.Result(a.state, dst, 0, 1)
}

func (m *multiset) begin(partition stretch) error {
	rows := partition.to - partition.from
	if err := m.load(partition); err != nil {
		return err
	}
	m.first, m.total, m.places, m.rows = partition.from, 0, vector.Sized(m.places, rows), m.rows[:0]
	for _, row := range m.sorter.Sort(&vector.Batch{Rows: rows, Columns: []*vector.Vector{m.values}}, []fragment.SortKey{{}}) {
		if m.values.IsNull(int(row)) {
			m.places[row] = none
			continue
		}
		if len(m.rows) == 0 || vector.IsDistinct(m.values, int(m.rows[len(m.rows)-1]), m.values, int(row)) {
			m.rows = append(m.rows, row)
		}
		m.places[row] = int32(len(m.rows) - 1)
	}
	m.counts, m.sums = vector.Zeroed(m.counts, len(m.rows)), vector.Zeroed(m.sums, len(m.rows)+1)
	return nil
}

// load copies the values of a partition.
func (m *multiset) load(partition stretch) error {
	if partition.to-partition.from > math.MaxInt32 {
		return errkind.Query.Errorf("this aggregate takes a window of at most %d rows", math.MaxInt32)
	}
	m.values.Reset(m.values.Type)
	indexBytes := multisetBytes * max(partition.to-partition.from, len(m.places))
	for source, from := m.source.cursor(), partition.from; from < partition.to; {
		v, i := source.seek(from)
		n := min(partition.to-from, source.rows-i)
		m.values.AppendRange(v, i, i+n)
		if err := m.resize(indexBytes + m.values.Footprint()); err != nil {
			return err
		}
		from += n
	}
	return nil
}

func (m *multiset) aggregate(dst *vector.Vector, frame, last []stretch) error {
	m.changes = m.changes[:0]
	for _, list := range [...][]stretch{frame, last} {
		for _, s := range list {
			m.changes = append(m.changes, s.from, s.to)
		}
	}
	slices.Sort(m.changes)
	for i := 1; i < len(m.changes); i++ {
		from, to := m.changes[i-1], m.changes[i]
		step := timesIn(frame, from) - timesIn(last, from)
		for row := from; row < to && step != 0; row++ {
			m.count(int(m.places[row-m.first]), step)
		}
	}
	dst.Reset(dst.Type)
	return m.summary(dst, m)
}

// timesIn returns 1 if a frame has a row, and otherwise 0.
func timesIn(frame []stretch, row int) int32 {
	for _, s := range frame {
		if s.from <= row && row < s.to {
			return 1
		}
	}
	return 0
}

func (m *multiset) count(place int, step int32) {
	if place == none {
		return
	}
	before := m.weight(place)
	m.counts[place] += step
	change := m.weight(place) - before
	m.total += int64(change)
	for i := place + 1; i < len(m.sums) && change != 0; i += i & -i {
		m.sums[i] += change
	}
}

// weight returns how often the aggregate sees the value at a place.
func (m *multiset) weight(place int) int32 {
	if m.distinct {
		return min(m.counts[place], 1)
	}
	return m.counts[place]
}

func (m *multiset) Len() int64 { return m.total }

func (m *multiset) At(rank int64) aggregates.Run {
	place, before := 0, int64(0)
	for step := 1 << (bits.Len(uint(len(m.rows))) - 1); step > 0; step /= 2 {
		if next := place + step; next < len(m.sums) && before+int64(m.sums[next]) <= rank {
			place, before = next, before+int64(m.sums[next])
		}
	}
	return aggregates.Run{Values: m.values, Row: int(m.rows[place]), End: before + int64(m.weight(place))}
}
