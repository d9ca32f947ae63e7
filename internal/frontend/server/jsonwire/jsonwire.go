// Package jsonwire is the JSON that the NATS service and the HTTP API share: requests,
// parameters, and the parts of a result. It knows neither protocol.
package jsonwire

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
)

// Decode reads one JSON object. A field that T lacks is an error: it is misspelt or from
// a later release, and to ignore it could give a wrong answer.
func Decode[T any](data []byte, into *T) error {
	if !utf8.Valid(data) {
		return errcode.New(errcode.BadRequest, "the request is not valid UTF-8")
	}
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	err := d.Decode(into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return errcode.New(errcode.BadRequest, "the field %q cannot be this %s", wrong.Field, wrong.Value)
	} else if ok {
		err = errors.New("it is not an object")
	} else if err == nil && len(bytes.TrimSpace(data[d.InputOffset():])) > 0 {
		err = errors.New("text follows its end")
	}
	if err != nil {
		return errcode.New(errcode.BadRequest, "the request is malformed: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}

// Column is one of a result.
type Column struct {
	Name string `json:"name" msgpack:"name"`
	Type string `json:"type" msgpack:"type"`
}

// Describe names the columns and their types.
func Describe(columns []types.Column) []Column {
	list := make([]Column, len(columns))
	for i, c := range columns {
		list[i] = Column{Name: c.Name, Type: c.Type.String()}
	}
	return list
}

// Done ends a result that is whole.
type Done struct {
	Rows        int64    `json:"rows" msgpack:"rows"`
	Elapsed     float64  `json:"elapsed_ms" msgpack:"elapsed_ms"`
	RowsScanned int64    `json:"rows_scanned" msgpack:"rows_scanned"`
	BytesRead   int64    `json:"bytes_read" msgpack:"bytes_read"`
	Warnings    []string `json:"warnings,omitempty" msgpack:"warnings,omitempty"`
	Repeated    bool     `json:"repeated,omitempty" msgpack:"-"`
}

// DoneOf returns the end of a statement's result.
func DoneOf(s engine.Stats) *Done {
	return &Done{Rows: s.Rows, Elapsed: Milliseconds(s.Elapsed), RowsScanned: s.RowsScanned, BytesRead: s.BytesRead, Warnings: s.Warnings}
}

// Milliseconds is the unit of every time in a message.
func Milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
