// Package types names the SQL types and holds single values of them. It knows
// nothing of vectors, storage or SQL text.
package types

import (
	"errors"
	"fmt"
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
	// MaxName is the longest table or column name in bytes.
	MaxName = 255
)

// Kind is a type without its parameters. The numbers are stored in extents and
// in the catalog and are sent to nodes, so they never change.
type Kind int64

// The kinds, each with the meaning of its stored number.
const (
	Boolean   Kind = 1 // 0 or 1
	Integer   Kind = 2 // 32 bits
	BigInt    Kind = 3
	Decimal   Kind = 4 // the value times 10^Scale
	Double    Kind = 5
	Date      Kind = 6 // days since 1970-01-01
	Timestamp Kind = 7 // microseconds since 1970-01-01 00:00, without a zone
	Text      Kind = 8 // UTF-8, ordered by its bytes
	Interval  Kind = 9 // 128 bits; see calendar.Interval.Pack
)

var kindNames = map[Kind]string{
	Boolean: "BOOLEAN", Integer: "INTEGER", BigInt: "BIGINT", Decimal: "DECIMAL",
	Double: "DOUBLE", Date: "DATE", Timestamp: "TIMESTAMP", Text: "VARCHAR", Interval: "INTERVAL",
}

// Type is a SQL type. Every type admits NULL.
type Type struct {
	Kind      Kind `msgpack:"kind"`
	Precision int  `msgpack:"precision,omitempty"` // of a Decimal
	Scale     int  `msgpack:"scale,omitempty"`     // of a Decimal
}

// Of returns the type of a kind that has no parameters.
func Of(k Kind) Type { return Type{Kind: k} }

// DecimalOf returns DECIMAL(precision, scale).
func DecimalOf(precision, scale int) Type {
	return Type{Kind: Decimal, Precision: precision, Scale: scale}
}

// IsIntegral reports whether values of t are held as integers, which is so for
// everything but DOUBLE and text.
func (t Type) IsIntegral() bool { return t.Kind != Double && t.Kind != Text }

// IsWide reports whether a value of t may need more than 64 bits.
func (t Type) IsWide() bool { return t.Precision > NarrowDigits || t.Kind == Interval }

// IsNumeric reports whether arithmetic applies to t.
func (t Type) IsNumeric() bool { return t.Kind >= Integer && t.Kind <= Double }

// Validate checks a type that came from a user, a file or a message.
func (t Type) Validate() error {
	switch {
	case kindNames[t.Kind] == "":
		return fmt.Errorf("unknown type number %d", t.Kind)
	case t.Kind != Decimal && t != Of(t.Kind):
		return fmt.Errorf("%s has no precision or scale", t)
	case t.Kind == Decimal && (t.Precision < 1 || t.Precision > MaxPrecision):
		return fmt.Errorf("the precision of a DECIMAL must be from 1 to %d", MaxPrecision)
	case t.Scale < 0 || t.Scale > t.Precision:
		return errors.New("the scale of a DECIMAL must be from 0 to its precision")
	}
	return nil
}

func (t Type) String() string {
	if t.Kind == Decimal {
		return fmt.Sprintf("DECIMAL(%d,%d)", t.Precision, t.Scale)
	}
	if name, ok := kindNames[t.Kind]; ok {
		return name
	}
	return fmt.Sprintf("type %d", t.Kind)
}
