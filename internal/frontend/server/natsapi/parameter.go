package natsapi

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/sql"
)

func readParameters(array json.RawMessage) ([]sql.Parameter, error) {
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
		err = errors.New("a value is null, a boolean, a number or a string")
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
	if decode(text, &typed) != nil || typed.Type == "" || typed.Value == nil {
		return v, errors.New(`an object has a type and a value, as in {"type": "DATE", "value": "2026-01-31"}`)
	}
	if v, err = readScalar(typed.Value); err != nil {
		return v, err
	}
	if v.Type, err = sql.ParseType(typed.Type); err != nil {
		return v, fmt.Errorf("its type: %w", err)
	}
	return v, nil
}
