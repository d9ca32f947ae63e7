// Package fragment defines the typed part of a plan that a node runs over a list
// of extents. It is part of the wire format, and knows nothing of SQL text.
package fragment

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

// NoLimit stands for the absence of a LIMIT.
const NoLimit = -1

// Fragment reads columns, filters rows, computes outputs and passes them through its
// operations. It then groups them, keeps the first in an order, or sends them all.
type Fragment struct {
	// Columns are those that Filter and Outputs use, and their input.
	Columns []Column     `msgpack:"columns"`
	Filter  *expr.Expr   `msgpack:"filter,omitempty"`
	Outputs []*expr.Expr `msgpack:"outputs"`
	// TableRows, unless 0, is how many rows the scanned table has. No result depends on it.
	TableRows int64 `msgpack:"table_rows,omitempty"`
	// Union, unless empty, numbers from 1 the request's inputs whose rows take the place of a
	// scan's. Outputs are then their columns as they are.
	Union []int `msgpack:"union,omitempty"`
	// Operations are followed by nothing if the last is a join that gives build rows, unless
	// one node has all its probe rows.
	Operations []Operation `msgpack:"operations,omitempty"`
	// Grouping makes the node send partial groups in place of rows.
	Grouping *Grouping `msgpack:"grouping,omitempty"`
	// LocalFinalAgg, with a Grouping, lets the node send some groups finished.
	LocalFinalAgg *LocalFinalAgg `msgpack:"finishing,omitempty"`
	// Limit lets a node leave out every row but the first so many by Order, or any so many
	// without one. With a Grouping, Order is by keys, and it is groups that are counted.
	Limit int64     `msgpack:"limit"`
	Order []SortKey `msgpack:"order,omitempty"`
	// AnyOrder lets threads send rows as they find them.
	AnyOrder bool `msgpack:"any_order,omitempty"`
	// Sample, if set, scans only one in so many of the block sets that statistics leave.
	Sample int64 `msgpack:"sample,omitempty"`
	// StatsOnly has a node read nothing. It groups rows that it makes up from the statistics of
	// the block sets that those leave, so that min and max give bounds on the true ones.
	StatsOnly bool `msgpack:"rough,omitempty"`
}

// These stand for the Position of BIGINT columns that no extent stores.
const (
	RowPosition    = -1 // numbers the rows of the query's version of the table
	ExtentPosition = -2 // the RowPosition of the first row of the row's extent
	SetPosition    = -3 // and of its block set
)

// NumbersRows reports whether f reads any of those columns.
func (f *Fragment) NumbersRows() bool {
	return slices.ContainsFunc(f.Columns, func(c Column) bool { return c.Position < 0 })
}

// Column is a column of the table.
type Column struct {
	Position int        `msgpack:"position"`
	Type     types.Type `msgpack:"type"`
	// ID and Absent are those of types.Column. A plan leaves them to the engine.
	ID     int          `msgpack:"id,omitempty"`
	Absent *types.Value `msgpack:"absent,omitempty"`
}

// ColumnAt returns one of a table's columns as a node must be asked for it.
func ColumnAt(columns []types.Column, position int) Column {
	c := columns[position]
	return Column{Position: position, Type: c.Type, ID: c.ID, Absent: c.Absent}
}

// StoredID returns the ID of a column that extents store.
func (c Column) StoredID() int { return max(c.ID, c.Position) }

// SortKey orders rows by one of their columns.
type SortKey = types.SortKey

// InputTypes lists the types of the columns that f reads.
func (f *Fragment) InputTypes() []types.Type {
	list := make([]types.Type, len(f.Columns))
	for i, c := range f.Columns {
		list[i] = c.Type
	}
	return list
}

// OutputTypes lists the types of the rows that leave a valid fragment's last operation.
func (f *Fragment) OutputTypes() []types.Type {
	list := TypesOf(f.Outputs)
	for _, o := range f.Operations {
		list = o.OutputTypes(list)
	}
	return list
}

// InputOf follows a column that enters an operation, or leaves the last, back to the
// input that it copies. The operations need not be valid.
func (f *Fragment) InputOf(operation, column int) (input int, ok bool) {
	inputs := copied(f.Outputs, func(input int) int { return input })
	for _, o := range f.Operations[:operation] {
		before := inputs
		source := func(column int) int {
			if column < 0 || column >= len(before) {
				return -1
			}
			return before[column]
		}
		switch {
		case !o.Streams():
			return 0, false
		case o.Project != nil:
			inputs = copied(o.Project.Outputs, source)
		case o.Unnest != nil:
			inputs = nil
			for _, column := range o.Unnest.Kept {
				inputs = append(inputs, source(column))
			}
		case o.Join != nil:
			inputs = nil
			for _, column := range o.Join.Outputs {
				inputs = append(inputs, source(column))
			}
		}
	}
	if column < 0 || column >= len(inputs) {
		return 0, false
	}
	return inputs[column], inputs[column] >= 0
}

// copied returns the source of each expression that is a bare column, and -1 for the others.
func copied(exprs []*expr.Expr, source func(column int) int) []int {
	sources := make([]int, len(exprs))
	for i, e := range exprs {
		sources[i] = -1
		if e != nil && e.Op == expr.Column {
			sources[i] = source(e.Column)
		}
	}
	return sources
}

// TypesOf lists the types of expressions.
func TypesOf(exprs []*expr.Expr) []types.Type {
	list := make([]types.Type, len(exprs))
	for i, e := range exprs {
		list[i] = e.Type
	}
	return list
}

// ScanPart returns what f's scan may know of the steps after it: those up to the first that
// does not stream, and that one's grouping if it has one.
func (f *Fragment) ScanPart() *Fragment {
	at := slices.IndexFunc(f.Operations, func(o Operation) bool { return !o.Streams() })
	if at < 0 {
		return f
	}
	part := &Fragment{Columns: f.Columns, Filter: f.Filter, Outputs: f.Outputs, Operations: f.Operations[:at], Limit: NoLimit, AnyOrder: f.AnyOrder}
	if a := f.Operations[at].Aggregate; a != nil {
		part.Grouping = &a.Grouping
	}
	return part
}

// IsTop reports whether f keeps the first rows in an order.
func (f *Fragment) IsTop() bool { return f.Grouping == nil && len(f.Order) > 0 && f.Limit != NoLimit }

// KeepsOrder reports whether a node sends f's rows in the order in which they are stored.
func (f *Fragment) KeepsOrder() bool { return f.Grouping == nil && !f.IsTop() && !f.AnyOrder }

// Whole returns the fragment that gives the rows of a table that pass a filter, which
// may be nil and refers to columns by their positions in the table.
func Whole(columns []types.Column, filter *expr.Expr) *Fragment {
	f := &Fragment{Filter: filter, Limit: NoLimit}
	for i, c := range columns {
		f.Columns = append(f.Columns, ColumnAt(columns, i))
		f.Outputs = append(f.Outputs, &expr.Expr{Op: expr.Column, Type: c.Type, Column: i})
	}
	return f
}
