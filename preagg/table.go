// Package preagg reduces rows: to groups with aggregates, or to the first few in an
// order. Nodes reduce what they scan, and the frontend merges their results with the
// same code. It knows nothing of storage or of the network.
package preagg

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/grouptable"
	"github.com/scand-db/scand/internal/sys/invariant"
)

const (
	// maxGroups keeps group numbers within 32 bits, with room for one more batch.
	maxGroups = 1 << 30
	// recentGroups is as many as clustered keys come back to, and cachedGroups about
	// as many as stay in the second-level cache.
	recentGroups = 4 * vector.Size
	cachedGroups = 16 * vector.Size
)

var errTooManyGroups = fmt.Errorf("the query has more than %d groups or distinct values", maxGroups)

// Table holds groups and their aggregates.
//
// Its partial form comes in numbered streams, each with the keys as its first columns.
// Stream 0 has a row per group, with the state of each aggregate that keeps no values.
// Stream n has a row per group and distinct value of the n-th aggregate that does: a
// DISTINCT one or a holistic one. The latter, without DISTINCT, adds how often the value occurs,
// and may have several rows for one value.
type Table struct {
	keyTypes   []types.Type // of all the grouping's keys
	set        []int        // the keys that this table groups by
	index      *grouptable.Index
	aggregates []*aggregate
	countsLast []*aggregate // the same; a sum counts the rows as it goes
	plain      []*aggregate
	distinct   []*aggregate

	rows aggregates.Rows
	keys []*vector.Vector
	ids  []int64      // of the last batch
	view vector.Batch // of what Add and Merge hand to Update

	passer   *passer   // made by the first Pass
	finished *exported // made by the first Finish, since a table may finish many partitions

	revisited bool // a row has fallen in a group older than the recent ones
	clustered bool // none had by the last flush
}

type aggregate struct {
	fragment.Aggregate
	column        int // in a batch for Update
	input, result types.Type
	state         aggregates.State
	values        *distinctValues // for DISTINCT and holistic functions
}

// NewTable returns an empty table for rows of the given types. It groups by those
// of g's keys that set lists, so tables for subtotals can merge the same streams.
func NewTable(g *fragment.Grouping, inputs []types.Type, set []int) (*Table, error) {
	if g.Keys < 0 || g.Keys > len(inputs) {
		return nil, fmt.Errorf("cannot group %d columns by %d of them", len(inputs), g.Keys)
	}
	t := &Table{keyTypes: inputs[:g.Keys:g.Keys], set: set, keys: make([]*vector.Vector, len(set))}
	setTypes := make([]types.Type, len(set))
	for i, k := range set {
		setTypes[i] = t.keyTypes[k]
	}
	if len(g.Aggregates) == 0 {
		t.index = grouptable.NewSet(setTypes)
	} else {
		t.index = grouptable.New(setTypes)
	}
	for i, spec := range g.Aggregates {
		a, err := newAggregate(spec, inputs)
		if err != nil {
			return nil, err
		}
		a.column = g.Keys + i
		t.aggregates = append(t.aggregates, a)
		if a.values != nil {
			t.distinct = append(t.distinct, a)
		} else {
			t.plain = append(t.plain, a)
		}
	}
	t.countsLast = slices.SortedStableFunc(slices.Values(t.aggregates), func(a, b *aggregate) int {
		return cmp.Compare(kernel.Bit(a.counts()), kernel.Bit(b.counts()))
	})
	return t, nil
}

func newAggregate(spec fragment.Aggregate, inputs []types.Type) (a *aggregate, err error) {
	a = &aggregate{Aggregate: spec}
	if spec.Function != fragment.CountRows {
		if spec.Input < 0 || spec.Input >= len(inputs) {
			return nil, fmt.Errorf("%q takes column %d of %d", spec.Function, spec.Input, len(inputs))
		}
		a.input = inputs[spec.Input]
	}
	if spec.KeepsValues() {
		a.values = newDistinctValues(spec, a.input)
	}
	if a.state, err = aggregates.New(spec, a.input); err != nil {
		return nil, err
	}
	a.result = spec.ResultType(a.input)
	return a, nil
}

func (a *aggregate) counts() bool {
	return a.Function == fragment.Count || a.Function == fragment.CountRows
}

func (t *Table) assign(batch *vector.Batch, weights []int64) error {
	for i, k := range t.set {
		t.keys[i] = batch.Columns[k]
	}
	before := t.index.Len()
	t.ids = t.index.Assign(t.keys, batch.Rows)
	if invariant.Enabled && len(t.ids) > 0 {
		invariant.Check(slices.Min(t.ids) >= 0 && slices.Max(t.ids) < int64(t.index.Len()), "a row has been given a group that does not exist")
	}
	switch {
	case len(t.aggregates) == 0:
	case t.index.InRuns():
		t.rows.SetRuns(t.ids, weights, before, t.index.Len())
	default:
		t.rows.Set(t.ids, weights, before, t.index.Len())
	}
	size := t.index.Len()
	for _, a := range t.distinct {
		size = max(size, a.values.pairs.Len())
	}
	if size > maxGroups {
		return errTooManyGroups
	}
	if !t.revisited && !t.index.InRuns() && t.index.Len() > recentGroups {
		oldest, _ := kernel.MinMax(t.ids)
		t.revisited = int(oldest) < t.index.Len()-recentGroups
	}
	return nil
}

// Add takes in rows. weights, unless nil, says how many equal rows each stands for.
func (t *Table) Add(batch *vector.Batch, weights []int64) error {
	view := t.keysOf(batch)
	for _, a := range t.aggregates {
		view.Columns[a.column] = aggregates.NoInput
		if a.Function != fragment.CountRows {
			view.Columns[a.column] = batch.Columns[a.Input]
		}
	}
	return t.Update(view, weights, false)
}

// Merge takes in a batch that Flush gave.
func (t *Table) Merge(stream int, batch *vector.Batch) error {
	view, rest := t.keysOf(batch), batch.Columns[len(t.keyTypes):]
	if stream == 0 {
		for i, a := range t.plain {
			view.Columns[a.column] = rest[i]
		}
		return t.Update(view, nil, true)
	}
	view.Columns[t.distinct[stream-1].column] = rest[0]
	if len(rest) > 1 {
		return t.Update(view, rest[1].Ints, false)
	}
	return t.Update(view, nil, false)
}

// keysOf returns a batch for Update that has only keys.
func (t *Table) keysOf(batch *vector.Batch) *vector.Batch {
	t.view.Rows, t.view.Columns = batch.Rows, vector.Zeroed(t.view.Columns, len(t.keyTypes)+len(t.aggregates))
	copy(t.view.Columns, batch.Columns[:len(t.keyTypes)])
	return &t.view
}

// Update takes in rows for some of the aggregates. After the keys, the batch has a column
// for each aggregate: nil to leave it alone, and otherwise its input or, with states, its
// partial states. The input of count(*) is any vector without NULLs.
func (t *Table) Update(batch *vector.Batch, weights []int64, states bool) error {
	if err := t.assign(batch, weights); err != nil {
		return err
	}
	for _, a := range t.countsLast {
		if err := a.update(&t.rows, t.ids, batch.Columns[a.column], weights, states); err != nil {
			return err
		}
	}
	return nil
}

func (a *aggregate) update(rows *aggregates.Rows, ids []int64, v *vector.Vector, weights []int64, states bool) error {
	switch {
	case v == nil:
		return nil
	case a.values != nil:
		return a.values.add(ids, v, weights)
	case states:
		return a.state.Merge(rows, v)
	default:
		return a.state.Add(rows, v)
	}
}

// Absorb takes in the groups of another table like t, and empties that.
func (t *Table) Absorb(other *Table) error {
	defer other.reset()
	var groups []int32 // in t, by those of other
	err := other.export(func(batch *vector.Batch) error {
		err := t.Merge(0, batch)
		for i := 0; len(t.distinct) > 0 && i < len(t.ids); i++ {
			groups = append(groups, int32(t.ids[i]))
		}
		return err
	})
	for i := 0; err == nil && i < len(t.distinct); i++ {
		err = t.distinct[i].values.absorb(other.distinct[i].values, groups)
	}
	return err
}

// PartTypes returns the column types of each stream.
func (t *Table) PartTypes() [][]types.Type {
	streams := [][]types.Type{slices.Clone(t.keyTypes)}
	for _, a := range t.plain {
		streams[0] = append(streams[0], aggregates.PartialType(a.Function, a.input))
	}
	for _, a := range t.distinct {
		streams = append(streams, slices.Concat(t.keyTypes, a.values.columns()))
	}
	return streams
}

func (t *Table) withKeys(states []*aggregate) []types.Type {
	list := t.keyTypes
	for _, a := range states {
		list = append(list, a.result)
	}
	return list
}

// Len returns the number of groups, and that of the entries in their largest hash table.
// Groups that are indexed directly, or that come in order, need none.
func (t *Table) Len() (groups, hashed int) { return t.index.Len(), t.index.Hashed() }

// LimitDirect makes the table ask before it lays out a direct index, which can take many
// times the bytes of its groups.
func (t *Table) LimitDirect(allow func(bytes int) bool) {
	t.index.LimitDirect(allow)
	for _, a := range t.distinct {
		a.values.pairs.LimitDirect(allow)
	}
}

// ExpectRuns says that the rows to come are in the order of a key, so that the table
// need not fill up once to find that out.
func (t *Table) ExpectRuns() { t.clustered = true }

// Full reports whether the table should be flushed, given a limit on its footprint.
// If it has once filled up without a row returning to an old group, as when keys are
// sorted or unique, holding on to groups gains nothing, and it keeps to the cache.
func (t *Table) Full(limit int) bool {
	return t.Footprint() >= limit || t.clustered && !t.revisited && t.index.Len() >= cachedGroups
}

// Footprint returns the bytes that the groups take. Spare capacity can double that.
func (t *Table) Footprint() int {
	total := t.index.Footprint()
	for _, a := range t.aggregates {
		total += a.state.Footprint()
	}
	for _, a := range t.distinct {
		total += a.values.pairs.Footprint() + 8*len(a.values.counts) + a.values.list.Footprint() + a.values.resultBytes
		if a.Function.IsHolistic() && !a.values.listable {
			total += sortedBytes * a.values.pairs.Len()
		}
	}
	return total
}
