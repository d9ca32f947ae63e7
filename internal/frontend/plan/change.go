package plan

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// Change changes or removes rows.
type Change interface {
	Statement
	change()
}

func (*Delete) change() {}

// Delete removes the rows for which Condition is true, or all if it is nil. Its
// columns are positions in the table.
type Delete struct {
	Table     string
	Condition *expr.Expr
}

func (*Delete) statement() {}

func (p *planner) change(stmt sql.Change) (Statement, error) {
	return p.delete(stmt.(*sql.Delete))
}

func (p *planner) delete(s *sql.Delete) (*Delete, error) {
	table, columns, err := p.targetTable(s.From)
	if err != nil {
		return nil, err
	}
	scope := p.constantScope("DELETE")
	scope.from = table
	condition, err := scope.clause("WHERE", s.Where)
	if err != nil || condition == nil {
		return &Delete{Table: table.table}, err
	}
	if condition.IsVolatile() {
		// The rows are counted, and then removed from the table and from each projection.
		return nil, errorAt(s.Where.Pos(), "DELETE with random() or uuid() is not supported")
	}
	if err := expr.Validate([]*expr.Expr{condition}, types.OfColumns(columns)); err != nil {
		return nil, err
	}
	return &Delete{Table: table.table, Condition: condition.Renumber(same)}, nil
}
