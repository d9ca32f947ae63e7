// Package pgvalue writes and reads values as PostgreSQL spells them, in text and in binary.
// It knows nothing of messages, or of NULL outside an array.
package pgvalue

import (
	"fmt"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/tojson"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/pgtype"
	"github.com/scand-db/scand/internal/frontend/render"
)

// Format is one of the two spellings, with its number in the protocol.
type Format int16

// The formats.
const (
	Text   Format = 0
	Binary Format = 1
)

// spelling appends a row of v that is not NULL.
type spelling func(dst []byte, v *vector.Vector, row int) []byte

// Encoder writes the values of one type as those of pgtype.Of that type. It is for one goroutine.
type Encoder struct {
	// Append appends a row that is not NULL, of a vector that Check has passed.
	Append func(dst []byte, v *vector.Vector, row int) []byte

	oid    pgtype.OID
	format Format
	array  *arrayEncoder
}

// NewEncoder returns an encoder for a valid type.
func NewEncoder(t types.Type, format Format) *Encoder {
	as := pgtype.Of(t)
	e := &Encoder{oid: as.OID, format: format}
	switch {
	case as.Element != 0:
		e.array = &arrayEncoder{codec: nested.For(t), element: NewEncoder(t.Element(), format)}
		e.Append = e.array.appendText
		if format == Binary {
			e.Append = e.array.appendBinary
		}
	case t.IsNested():
		e.Append = tojson.NewEncoder(t, tojson.Style{Value: render.AppendJSON, String: render.AppendJSONString}).Append
	case format == Binary:
		e.Append = binarySpellings[as.OID]
	case textSpellings[as.OID] != nil:
		e.Append = textSpellings[as.OID]
	default:
		e.Append = literal.Format
	}
	return e
}

// Check refuses the first thirty years of our dates and timestamps in binary, which counts from 2000.
func (e *Encoder) Check(v *vector.Vector) error {
	if e.array != nil && e.array.element.hasLeast() {
		return e.array.check(v)
	}
	if !e.hasLeast() {
		return nil
	}
	least := leastBinary[e.oid]
	for row, n := range v.Ints {
		if n < least && !v.IsNull(row) {
			return fmt.Errorf("%s is out of range in PostgreSQL's binary format", literal.Format(nil, v, row))
		}
	}
	return nil
}

func (e *Encoder) hasLeast() bool { return e.format == Binary && leastBinary[e.oid] != 0 }
