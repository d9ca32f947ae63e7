// Package plan turns parsed SQL into a typed fragment for the nodes and the steps
// that the frontend takes afterwards. It reads no data and knows nothing of NATS.
package plan

import (
	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/types"
)

// Query is a planned SELECT.
type Query struct {
	// Table is the one that Fragment reads, as the statement spells it.
	Table string
	// Fragment runs on the nodes. It is nil without FROM, and the steps then start
	// from one row of no columns.
	Fragment *fragment.Fragment
	// Steps run on the frontend, each on the rows of the one before.
	Steps []Step
	// Columns describes the rows that leave the last step.
	Columns []types.Column
}

// Step is one of Merge, Filter, Project, Sort and Limit.
type Step interface{ step() }

// Merge finishes the aggregation that the fragment began, and is then the first
// step. Its rows are the fragment's keys, then its aggregates, then the position in
// Sets of the row's grouping set as a BIGINT. A key outside that set is NULL.
type Merge struct {
	Sets [][]int // positions of keys; a plain GROUP BY has one set of all of them
}

// Filter keeps the rows for which Condition is true.
type Filter struct{ Condition *expr.Expr }

// Project computes new columns.
type Project struct{ Outputs []*expr.Expr }

// Sort orders the rows and keeps the first Limit, unless that is fragment.NoLimit.
type Sort struct {
	Keys  []fragment.SortKey
	Limit int64
}

// Limit skips Offset rows and passes on Count, unless that is fragment.NoLimit.
type Limit struct{ Offset, Count int64 }

func (Merge) step()   {}
func (Filter) step()  {}
func (Project) step() {}
func (Sort) step()    {}
func (Limit) step()   {}
