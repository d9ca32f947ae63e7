package types

import (
	"cmp"
	"math"

	"github.com/scand-db/scand/internal/data/int128"
)

// Value is one value, such as a constant or a block's minimum. Its type is known
// from where it stands and says which field counts; the others are zero.
type Value struct {
	Null  bool       `msgpack:"null,omitempty"`
	Int   int128.Int `msgpack:"int"`
	Float float64    `msgpack:"float"`
	Text  string     `msgpack:"text,omitempty"`
}

// IntValue returns n as a value of an integral type.
func IntValue(n int64) Value { return Value{Int: int128.From(n)} }

// TextValue returns s as a text value.
func TextValue(s string) Value { return Value{Text: s} }

// Compare orders two values of type t, neither of which is NULL.
func (t Type) Compare(a, b Value) int {
	switch t.Physical() {
	case Bytes:
		return cmp.Compare(a.Text, b.Text)
	case Floats:
		return cmp.Compare(FloatKey(a.Float), FloatKey(b.Float))
	default:
		return a.Int.Cmp(b.Int)
	}
}

// FloatKey maps a double to an integer with the order and the equality of SQL:
// -0 equals 0, and NaN equals itself and is greater than everything else.
func FloatKey(f float64) int64 {
	switch {
	case f == 0:
		return 0
	case math.IsNaN(f):
		return math.MaxInt64
	}
	key := int64(math.Float64bits(f))
	return key ^ (key >> 63 & math.MaxInt64)
}

// FloatOfKey is the inverse of FloatKey.
func FloatOfKey(key int64) float64 {
	return math.Float64frombits(uint64(key ^ (key >> 63 & math.MaxInt64)))
}
