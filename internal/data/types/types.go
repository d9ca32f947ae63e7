// Package types names the SQL types and holds single values of them. It knows
// nothing of vectors, storage or SQL text.
package types

import (
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/data/timezone"
)

// Limits on what a table can hold.
const (
	// MaxPrecision is the number of decimal digits that always fit 128 bits.
	MaxPrecision = 38
	// NarrowDigits is the precision up to which a DECIMAL always fits 64 bits.
	NarrowDigits = 18
	// MaxText is the longest text value in bytes: a vector gives a length 24 bits.
	MaxText = 1<<24 - 1
	// MaxColumns keeps a table's catalog record within one NATS message.
	MaxColumns = 2000
	// MaxColumnID bounds the columns that a table can ever have had, since nodes describe them by ID.
	MaxColumnID = 1<<14 - 1
	// MaxName is the longest table or column name in bytes.
	MaxName = 255
)

// Type is a SQL type. Every type admits NULL.
type Type struct {
	Kind      Kind `msgpack:"kind"`
	Precision int  `msgpack:"precision,omitempty"` // of a Decimal
	Scale     int  `msgpack:"scale,omitempty"`     // of a Decimal
	// Param describes the members of a nested type. Of a TimestampTZ, it names the zone in
	// which values are shown and taken apart; that is UTC if it is empty, as it is in a table.
	Param string `msgpack:"param,omitempty"`
}

// Of returns the type of a kind that has no parameters.
func Of(k Kind) Type { return Type{Kind: k} }

// DecimalOf returns DECIMAL(precision, scale).
func DecimalOf(precision, scale int) Type {
	return Type{Kind: Decimal, Precision: precision, Scale: scale}
}

// Validate checks a type that came from a user, a file or a message.
func (t Type) Validate() error { return t.validate(0) }

func (t Type) validate(depth int) error {
	switch {
	case !t.Kind.isKnown():
		return fmt.Errorf("unknown type number %d", t.Kind)
	case t.Kind != Decimal && (t.Precision != 0 || t.Scale != 0):
		return fmt.Errorf("%s has no precision or scale", t.Kind.describe().name)
	case t.IsNested():
		return t.validateMembers(depth)
	case t.Kind == TimestampTZ && t.Param != "":
		_, err := timezone.Find(t.Param)
		return err
	case t.Param != "":
		return fmt.Errorf("%s has no such parameter", t)
	case t.Kind == Decimal && (t.Precision < 1 || t.Precision > MaxPrecision):
		return fmt.Errorf("the precision of a DECIMAL must be from 1 to %d", MaxPrecision)
	case t.Scale < 0 || t.Scale > t.Precision:
		return errors.New("the scale of a DECIMAL must be from 0 to its precision")
	}
	return nil
}

func (t Type) String() string {
	switch {
	case !t.Kind.isKnown():
		return fmt.Sprintf("type %d", t.Kind)
	case t.Kind == Decimal:
		return fmt.Sprintf("DECIMAL(%d,%d)", t.Precision, t.Scale)
	case t.IsNested():
		return t.nestedName()
	}
	return t.Kind.describe().name
}
