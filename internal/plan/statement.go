package plan

import (
	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

// Statement is one of *Query, *Explain, *CreateTable, *DropTable, *Insert, *Delete
// and *AddColumn. The names of tables in it are as the text spells them.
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
}

// DropTable removes a table.
type DropTable struct {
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

func (*Query) statement()       {}
func (*Explain) statement()     {}
func (*CreateTable) statement() {}
func (*DropTable) statement()   {}
func (*Insert) statement()      {}
func (*Delete) statement()      {}
func (*AddColumn) statement()   {}
