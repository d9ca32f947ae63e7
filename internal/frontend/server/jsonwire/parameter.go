package jsonwire

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// Parameters reads an array of values, which may be nil.
func Parameters(array json.RawMessage) ([]sql.Parameter, error) {
	var raw []json.RawMessage
	if array != nil && json.Unmarshal(array, &raw) != nil {
		return nil, errcode.New(errcode.BadRequest, "params must be an array")
	}
	values := make([]sql.Parameter, len(raw))
	for i, text := range raw {
		read := readScalar
		if text[0] == '{' {
			read = readTyped
		}
		var err error
		if values[i], err = read(text); err != nil {
			return nil, errcode.New(errcode.BadRequest, "parameter $%d: %v", i+1, err)
		}
	}
	return values, nil
}

// readScalar keeps the digits of a number, which a float64 would round.
func readScalar(text json.RawMessage) (v sql.Parameter, err error) {
	switch text[0] {
	case 'n':
		v.Kind = sql.Null
	case 't', 'f':
		v.Kind, v.Text = sql.Boolean, string(text)
	case '"':
		v.Kind, err = sql.String, json.Unmarshal(text, &v.Text)
	case '[', '{':
		err = errors.New(`an array or an object needs a type, as in {"type": "INTEGER[]", "value": [1, 2]}`)
	default:
		v.Kind, v.Text = sql.Number, string(text)
	}
	return v, err
}

func readTyped(text json.RawMessage) (v sql.Parameter, err error) {
	var typed struct {
		Type  string          `json:"type"`
		Value json.RawMessage `json:"value"`
	}
	if Decode(text, &typed) != nil || typed.Type == "" || typed.Value == nil {
		return v, errors.New(`an object has a type and a value, as in {"type": "DATE", "value": "2026-01-31"}`)
	}
	if typed.Value[0] == '[' || typed.Value[0] == '{' {
		return readNested(typed.Type, typed.Value)
	}
	if v, err = readScalar(typed.Value); err != nil {
		return v, err
	}
	if v.Type, err = sql.ParseType(typed.Type); err != nil {
		return v, fmt.Errorf("its type: %w", err)
	}
	return v, nil
}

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
