package natsapi

import (
	"encoding/json"
	"fmt"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// readNested makes a parameter of an array or an object, which is read as an append reads it.
func readNested(typeName string, value json.RawMessage) (sql.Parameter, error) {
	t, err := sql.ParseType(typeName)
	if err != nil {
		return sql.Parameter{}, fmt.Errorf("its type: %w", err)
	}
	if !t.IsNested() && t.Kind != types.JSON {
		return sql.Parameter{}, fmt.Errorf("a value of type %s is not an array or an object", t)
	}
	v := vector.New(t)
	if err := ingest.AppendJSON(v, value); err != nil {
		return sql.Parameter{}, err
	}
	return sql.Parameter{Kind: sql.String, Text: string(literal.Format(nil, v, 0)), Type: t}, nil
}
