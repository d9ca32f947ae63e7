// Package plan turns parsed SQL into typed pipelines. It reads no data itself and
// knows nothing of NATS. Where each step runs is settled later, when the sizes of
// the joins' build sides are known.
package plan

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/window"
)

// Query is a pipeline: a source, and steps that each work on the rows of the one before.
type Query struct {
	Source Source
	Steps  []Step
	// Columns describes the rows that leave the last step.
	Columns []types.Column
	// Rows is the planner's estimate of their number.
	Rows float64
}

// Source is one of *Scan, *SourceScan, *Values, *Union, *Shared, *Recursion and *Working.
type Source interface{ source() }

// Scan reads a table. Its rows are Outputs.
type Scan struct {
	Table   string
	Columns []fragment.Column // those that Filter and Outputs use, and their input
	Filter  *expr.Expr        // may be nil
	Outputs []*expr.Expr
	// Summary, unless empty, names the table's summary whose rows are read. Columns are then the summary's.
	Summary string
	// Projection names the one to read in place of the table. The engine chooses it.
	Projection string
	// Pruning, unless nil, says for EXPLAIN what partitions and a TTL leave to read. The engine sets it.
	Pruning func() string
}

// Values is rows that the text gives. Without FROM, it is one row of no columns.
type Values struct{ Rows *vector.Batch }

// Union is all the rows of queries whose columns have the same types.
type Union struct{ Inputs []*Query }

// Shared is the rows of a query that is run once, however many pipelines read it.
type Shared struct{ Input *Query }

func (*Shared) source() {}
func (*Scan) source()   {}
func (*Values) source() {}
func (*Union) source()  {}

// Step is one of Filter, Project, Unnest, Join, Aggregate, Window, Sort and Limit.
type Step interface{ step() }

// Filter keeps the rows for which Condition is true.
type Filter struct{ Condition *expr.Expr }

// Project computes new columns.
type Project struct{ Outputs []*expr.Expr }

// CannotFail reports whether p is sure to raise no error, whatever its rows.
func (p Project) CannotFail() bool { return all(p.Outputs, cannotFail) }

// Unnest takes lists apart.
type Unnest struct{ fragment.Unnest }

// Join probes the result of another query with the pipeline's rows.
type Join struct {
	fragment.Join
	Input *Query
	Width float64 // the planner's estimate of the bytes in a row of Input
	// ProbeRows estimates the rows that reach the join, and ProbeWidth the bytes of each.
	ProbeRows, ProbeWidth float64
}

// Aggregate groups rows by their first Keys columns. Its rows are the keys, then the
// aggregates, then the position in Sets of the row's grouping set as a BIGINT. A key
// outside that set is NULL.
type Aggregate struct {
	fragment.Grouping
	Sets [][]int // positions of keys; a plain GROUP BY has one set of all of them
	// InputRows estimates the rows that enter, and Groups the groups of all the sets. Where both
	// the groups and their states are sure to be small, InputRows rests on a guess of what filters keep.
	InputRows, Groups float64
}

// Window appends a column for each of its functions. It partitions and sorts the rows itself.
type Window struct {
	window.Spec
	InputRows float64 // an estimate
}

// Sort orders the rows and keeps the first Limit, unless that is fragment.NoLimit.
type Sort struct {
	Keys  []fragment.SortKey
	Limit int64
}

// Limit skips Offset rows and passes on Count, unless that is fragment.NoLimit.
type Limit struct{ Offset, Count int64 }

func (Filter) step()    {}
func (Project) step()   {}
func (Unnest) step()    {}
func (Join) step()      {}
func (Aggregate) step() {}
func (Window) step()    {}
func (Sort) step()      {}
func (Limit) step()     {}

// Walk visits q and the pipelines under it, each once and after those that it takes rows from.
func (q *Query) Walk(visit func(*Query)) { q.walk(visit, map[*Query]bool{}) }

func (q *Query) walk(visit func(*Query), seen map[*Query]bool) {
	if seen[q] {
		return
	}
	seen[q] = true
	for _, input := range q.inputs() {
		input.walk(visit, seen)
	}
	visit(q)
}

// joined lists the build sides of q's own joins.
func (q *Query) joined() (list []*Query) {
	for _, step := range q.Steps {
		if j, ok := step.(Join); ok {
			list = append(list, j.Input)
		}
	}
	return list
}

// inputs lists the pipelines that q takes rows from.
func (q *Query) inputs() []*Query {
	switch s := q.Source.(type) {
	case *Union:
		return append(q.joined(), s.Inputs...)
	case *Shared:
		return append(q.joined(), s.Input)
	case *Recursion:
		return append(q.joined(), s.inputs()...)
	}
	return q.joined()
}

// HasJoins reports whether one of q's own steps is a join.
func (q *Query) HasJoins() bool { return len(q.joined()) != 0 }
