package engine

import (
	"context"

	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// ExecuteOver is Execute for a statement that may read some rows which are in no table, as InputName.
func (e *Engine) ExecuteOver(ctx context.Context, statement sql.Statement, rows source.Source, out Output) (Stats, error) {
	return e.Execute(context.WithValue(ctx, inputKey{}, &input{given: rows}), statement, out)
}
