package types

import (
	"math"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
)

// Kind is a logical type without its parameters. The numbers are stored in extents and
// in the catalog and are sent to nodes, so they never change.
type Kind int64

// The kinds, each with the meaning of what is stored.
const (
	Boolean     Kind = 1 // 0 or 1
	Integer     Kind = 2 // 32 bits
	BigInt      Kind = 3
	Decimal     Kind = 4 // the value times 10^Scale
	Double      Kind = 5
	Date        Kind = 6 // days since 1970-01-01
	Timestamp   Kind = 7 // microseconds since 1970-01-01 00:00, without a zone
	Text        Kind = 8 // UTF-8, ordered by its bytes
	Interval    Kind = 9 // 128 bits; see calendar.Interval.Pack
	TinyInt     Kind = 10
	SmallInt    Kind = 11
	UTinyInt    Kind = 12
	USmallInt   Kind = 13
	UInteger    Kind = 14
	UBigInt     Kind = 15
	HugeInt     Kind = 16
	Real        Kind = 17 // a double that has the value of a float32
	Time        Kind = 18 // microseconds since midnight
	TimestampTZ Kind = 19 // microseconds since 1970-01-01 00:00 UTC
	UUID        Kind = 20 // its 128 bits with the first one flipped, so that they sort as its text does
	Blob        Kind = 21
	Inet        Kind = 22 // the family, the address and the length of the prefix
	JSON        Kind = 23 // checked text
	List        Kind = 24 // see package nested, for this and the next two
	Struct      Kind = 25
	Map         Kind = 26
)

// Physical is the form in which values are held. Codecs, statistics, hashing, sorting and
// the wire know only this of a type: the order and the equality of a type are those of its form.
type Physical uint8

// The physical types.
const (
	Ints   Physical = iota // signed, of up to 128 bits
	Floats                 // doubles
	Bytes                  // strings of up to MaxText bytes
)

// family groups the kinds that share rules.
type family uint8

const (
	other family = iota
	integers
	fractions
	nested
)

// descriptor is what the engine needs to know of a kind in order to store, filter, group, join
// and sort it. Its text is in package literal, and its functions are in package expr.
type descriptor struct {
	name     string
	physical Physical
	family   family
	lo, hi   int128.Int // the range of Ints, but for a DECIMAL
	digits   int        // of the DECIMAL that holds every value of an integer
}

func ints(name string, lo, hi int64) descriptor {
	return descriptor{name: name, lo: int128.From(lo), hi: int128.From(hi)}
}

func wideInts(name string) descriptor {
	return descriptor{name: name, lo: int128.Int{Hi: math.MinInt64}, hi: int128.Int{Hi: math.MaxInt64, Lo: -1}}
}

func (d descriptor) integer(digits int) descriptor {
	d.family, d.digits = integers, digits
	return d
}

var descriptors = [math.MaxUint8 + 1]descriptor{
	Boolean:     ints("BOOLEAN", 0, 1),
	TinyInt:     ints("TINYINT", math.MinInt8, math.MaxInt8).integer(3),
	SmallInt:    ints("SMALLINT", math.MinInt16, math.MaxInt16).integer(5),
	Integer:     ints("INTEGER", math.MinInt32, math.MaxInt32).integer(10),
	BigInt:      ints("BIGINT", math.MinInt64, math.MaxInt64).integer(19),
	HugeInt:     wideInts("HUGEINT").integer(MaxPrecision),
	UTinyInt:    ints("UTINYINT", 0, math.MaxUint8).integer(3),
	USmallInt:   ints("USMALLINT", 0, math.MaxUint16).integer(5),
	UInteger:    ints("UINTEGER", 0, math.MaxUint32).integer(10),
	UBigInt:     descriptor{name: "UBIGINT", hi: int128.Int{Lo: -1}}.integer(20),
	Decimal:     {name: "DECIMAL", family: fractions},
	Real:        {name: "FLOAT", physical: Floats, family: fractions},
	Double:      {name: "DOUBLE", physical: Floats, family: fractions},
	Date:        ints("DATE", calendar.MinDay, calendar.MaxDay),
	Time:        ints("TIME", 0, calendar.MicrosPerDay),
	Timestamp:   ints("TIMESTAMP", calendar.MinMoment, math.MaxInt64-1),
	TimestampTZ: ints("TIMESTAMP WITH TIME ZONE", calendar.MinMoment, math.MaxInt64-1),
	Interval:    wideInts("INTERVAL"),
	UUID:        wideInts("UUID"),
	Text:        {name: "VARCHAR", physical: Bytes},
	Blob:        {name: "BLOB", physical: Bytes},
	Inet:        {name: "INET", physical: Bytes},
	JSON:        {name: "JSON", physical: Bytes},
	List:        {name: "LIST", physical: Bytes, family: nested},
	Struct:      {name: "STRUCT", physical: Bytes, family: nested},
	Map:         {name: "MAP", physical: Bytes, family: nested},
}

// describe is on hot paths, so it leaves numbers beyond the table to Validate.
func (k Kind) describe() *descriptor { return &descriptors[uint8(k)] }

func (k Kind) isKnown() bool { return k == Kind(uint8(k)) && k.describe().name != "" }

// Physical returns the form in which values of t are held.
func (t Type) Physical() Physical { return t.Kind.describe().physical }

// IsIntegral reports whether values of t are held as Ints.
func (t Type) IsIntegral() bool { return t.Physical() == Ints }

// IsFloat reports whether values of t are held as Floats.
func (t Type) IsFloat() bool { return t.Physical() == Floats }

// IsBytes reports whether values of t are held as Bytes.
func (t Type) IsBytes() bool { return t.Physical() == Bytes }

// IsWide reports whether a value of an integral type may need more than 64 bits.
func (t Type) IsWide() bool { return t.Precision > NarrowDigits || !t.Kind.describe().hi.IsInt64() }

// IsInteger reports whether t is one of SQL's integers, from TINYINT to HUGEINT.
func (t Type) IsInteger() bool { return t.Kind.describe().family == integers }

// IsNumeric reports whether arithmetic applies to t.
func (t Type) IsNumeric() bool { return t.IsInteger() || t.Kind.describe().family == fractions }

// HasDate reports whether the values of t start with a date.
func (t Type) HasDate() bool { return t.Kind == Date || t.Kind == Timestamp || t.Kind == TimestampTZ }

// IsNested reports whether t is a LIST, a STRUCT or a MAP.
func (t Type) IsNested() bool { return t.Kind.describe().family == nested }

// Range returns the least and the greatest number that is stored for an integral type.
func (t Type) Range() (lo, hi int128.Int) {
	if t.Kind == Decimal {
		hi, _ = int128.Pow10(t.Precision).Sub(int128.From(1))
		return hi.Neg(), hi
	}
	d := t.Kind.describe()
	return d.lo, d.hi
}

// Digits returns the precision of the DECIMAL that stands for an integer or a DECIMAL.
func (t Type) Digits() int { return max(t.Kind.describe().digits, t.Precision) }

// ReadsAs reports whether whatever is stored as t, with its statistics and its Bloom filters, is
// right as it is for the same values of another type.
func (t Type) ReadsAs(wider Type) bool {
	isExact := func(t Type) bool { return t.IsInteger() || t.Kind == Decimal }
	if !isExact(t) || !isExact(wider) {
		return t == wider || t.Kind == Real && wider.Kind == Double
	}
	lo, hi := t.Range()
	widerLo, widerHi := wider.Range()
	return t.Scale == wider.Scale && widerLo.Cmp(lo) <= 0 && hi.Cmp(widerHi) <= 0
}
