// Package summary says what a materialized view stores: a row for each group, with its keys and the
// partial states of its aggregates. A group may have several rows, which readers and compaction merge.
// The package also tells which groupings of the table follow from those rows. It knows nothing of SQL
// text, of the catalog or of extents.
package summary

import (
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Format is the version of the stored states.
const Format = 1

var (
	bigint    = types.Of(types.BigInt)
	boolean   = types.Of(types.Boolean)
	date      = types.Of(types.Date)
	timestamp = types.Of(types.Timestamp)
	instant   = types.Of(types.TimestampTZ)
)

// Definition is a summary as the catalog stores it. Its expressions are canonical, and read a list of
// the table's columns that is kept beside it.
type Definition struct {
	Format int        `msgpack:"format"`
	Filter *expr.Expr `msgpack:"filter,omitempty"`
	// Outputs has the keys, and then the inputs of the aggregates.
	Outputs []*expr.Expr `msgpack:"outputs"`
	// Grouping has CountRows as its first aggregate.
	fragment.Grouping `msgpack:",inline"`
	// Columns has the keys and then the states. Their names are only for EXPLAIN.
	Columns []types.Column `msgpack:"columns"`
}

// CheckFormat refuses a summary whose states this release does not know.
func (d *Definition) CheckFormat() error {
	if d.Format != Format {
		return fmt.Errorf("its states have format version %d and this release knows %d; upgrade scand", d.Format, Format)
	}
	return nil
}

// Call is an aggregate of an expression, which is nil for CountRows.
type Call struct {
	fragment.Aggregate // without its Input
	Of                 *expr.Expr
}

// Type returns that of the call's result.
func (c Call) Type() types.Type {
	if c.Of == nil {
		return bigint
	}
	return c.ResultType(c.Of.Type)
}

// Partial returns the call that gives c's state in place of its result. For most they are the same.
func (c Call) Partial() Call {
	c.Stores = aggregates.IsPacked(c.Function)
	return c
}

// Merging returns the call that gives c's result from its states. That of counts is their sum, which
// Finish makes a count again.
func (c Call) Merging(states *expr.Expr) Call {
	switch {
	case aggregates.IsPacked(c.Function):
		c.Merges = new(c.ValueType(c.Of.Type).Stored())
	case c.isCount():
		c.Function = fragment.Sum
	}
	c.Of = states
	return c
}

func (c Call) isCount() bool { return c.Function == fragment.Count || c.Function == fragment.CountRows }

// Finish gives what c would, from the result of a call that stands for it.
func (c Call) Finish(result *expr.Expr) *expr.Expr {
	if c.isCount() && result.Type != bigint {
		return operation("coalesce", bigint, cast(result, bigint), expr.BigInt(0))
	}
	return inZoneOf(result, c.Type())
}

func (d *Definition) call(i int) Call {
	c := Call{Aggregate: d.Aggregates[i]}
	if c.Function != fragment.CountRows {
		c.Of = d.Outputs[c.Input]
	}
	c.Input = 0
	return c
}

func (d *Definition) column(position int) *expr.Expr {
	return expr.NewColumn(position, d.Columns[position].Type)
}

// Greatest returns the position of the state that is the greatest value of an input, or -1.
func (d *Definition) Greatest(input int) int {
	at := slices.IndexFunc(d.Aggregates, func(a fragment.Aggregate) bool {
		return a.Function == fragment.Max && d.Outputs[a.Input].Op == expr.Column && d.Outputs[a.Input].Column == input
	})
	if at < 0 {
		return -1
	}
	return d.Keys + at
}

// FilterWith returns the summary's filter and some more conjuncts, or nil if there are none.
func (d *Definition) FilterWith(conjuncts []*expr.Expr) *expr.Expr {
	if d.Filter != nil {
		conjuncts = append(operandsOf(d.Filter, expr.And), conjuncts...)
	}
	return conjunction(expr.And, conjuncts)
}

// Layout returns the order of the summary's rows.
func (d *Definition) Layout() (l types.Layout) {
	for key := range min(d.Keys, types.MaxLayoutKeys) {
		l.Kind = types.Sorted
		l.Keys = append(l.Keys, types.SortKey{Column: key})
	}
	return l
}

// Summarizing returns the operations that make the summary's rows from Outputs.
func (d *Definition) Summarizing() []fragment.Operation {
	g := fragment.Grouping{Keys: d.Keys}
	for i, a := range d.Aggregates {
		a.Stores = d.call(i).Partial().Stores
		g.Aggregates = append(g.Aggregates, a)
	}
	return d.operations(g, fragment.TypesOf(d.Outputs))
}

// Merging returns the operations that leave one of the summary's rows for each group.
func (d *Definition) Merging() []fragment.Operation {
	g := fragment.Grouping{Keys: d.Keys}
	for i := range d.Aggregates {
		a := d.call(i).Merging(nil).Partial().Aggregate
		a.Input = d.Keys + i
		g.Aggregates = append(g.Aggregates, a)
	}
	return d.operations(g, types.OfColumns(d.Columns))
}

func (d *Definition) operations(g fragment.Grouping, inputs []types.Type) []fragment.Operation {
	set := make([]int, d.Keys)
	for i := range set {
		set[i] = i
	}
	groups := g.GroupTypes(inputs)
	var stored []*expr.Expr
	for i, c := range d.Columns {
		stored = append(stored, cast(expr.NewColumn(i, groups[i]), c.Type))
	}
	return []fragment.Operation{
		{Aggregate: &fragment.Aggregation{Grouping: g, Sets: [][]int{set}}},
		{Project: &fragment.Project{Outputs: stored}},
		{Filter: operation(expr.Gt, boolean, d.column(d.Keys), expr.BigInt(0))}, // without keys, no rows make a group too
	}
}
