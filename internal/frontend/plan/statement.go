package plan

import (
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
)

// Statement is one of *Query, *Explain, *CreateTable, *CreateView, *CreateCategory,
// *CreateProjection, *Drop, *DropProjection, *Insert, *Delete, *AddColumn, *AlterStorage,
// *SetTimeZone, *SetDefaultReplicas and *ShowDefaultReplicas.
// The names of tables in it are as the text spells them.
type Statement interface{ statement() }

// Explain shows a query's plan, and with Analyze what running it took.
type Explain struct {
	Query   *Query
	Analyze bool
}

// CreateTable creates a table, and fills it from As unless that is nil.
type CreateTable struct {
	Name        string
	Columns     []types.Column
	IfNotExists bool
	As          *Query
	Layout      types.Layout
	Replicas    int64 // zero if the text does not say
}

// CreateView stores the text of a SELECT under a name. Columns renames its result.
type CreateView struct {
	Name                   string
	Columns                []types.Column
	Text                   string
	OrReplace, IfNotExists bool
}

// CreateCategory stores the rows of a query, which has the types of Columns, once
// CheckCategory has accepted them.
type CreateCategory struct {
	Name        string
	Columns     []types.Column
	As          *Query
	Replicas    int64
	IfNotExists bool
}

// Drop removes a table, a view or a category.
type Drop struct {
	Kind     types.RelationKind
	Name     string
	IfExists bool
}

// Insert adds either Rows or the result of Query. Both have every column of the
// table, in its order and of its type.
type Insert struct {
	Table string
	Rows  *vector.Batch
	Query *Query
}

// Delete removes the rows for which Condition is true, or all if it is nil. Its
// columns are positions in the table.
type Delete struct {
	Table     string
	Condition *expr.Expr
}

// AddColumn adds a column that is NULL in the rows that there are.
type AddColumn struct {
	Table       string
	Column      types.Column
	IfNotExists bool
}

// AlterStorage sets how a table's later rows are stored: their Layout, unless that is nil,
// or else their number of Replicas.
type AlterStorage struct {
	Table    string
	Layout   *types.Layout
	Replicas int64
}

// CreateProjection keeps another copy of some of a table's columns.
type CreateProjection struct {
	Name, Table string
	Columns     []int        // positions in the table
	Layout      types.Layout // whose keys are positions in Columns
	IfNotExists bool
}

// DropProjection removes a projection.
type DropProjection struct {
	Name, Table string
	IfExists    bool
}

// SetTimeZone sets the session's zone, or resets it if Zone is nil.
type SetTimeZone struct{ Zone *timezone.Zone }

// SetDefaultReplicas sets how many replicas new tables get.
type SetDefaultReplicas struct{ Replicas int64 }

// ShowDefaultReplicas returns that number as one row.
type ShowDefaultReplicas struct{}

func (*Query) statement()               {}
func (*Explain) statement()             {}
func (*CreateTable) statement()         {}
func (*CreateView) statement()          {}
func (*CreateCategory) statement()      {}
func (*Drop) statement()                {}
func (*Insert) statement()              {}
func (*Delete) statement()              {}
func (*AddColumn) statement()           {}
func (*SetDefaultReplicas) statement()  {}
func (*ShowDefaultReplicas) statement() {}
func (*AlterStorage) statement()        {}
func (*CreateProjection) statement()    {}
func (*DropProjection) statement()      {}
func (*SetTimeZone) statement()         {}
