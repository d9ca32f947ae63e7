// Package pgtype is the table of PostgreSQL's types, and tells which of them stands for each
// of ours. The wire and pg_catalog both read it, so they agree. It knows nothing of values.
package pgtype

import (
	"github.com/scand-db/scand/internal/data/types"
)

// OID is the number by which PostgreSQL's clients know a type.
type OID uint32

// The OIDs of the types that are no arrays.
const (
	Bool        OID = 16
	Bytea       OID = 17
	Char        OID = 18
	Name        OID = 19
	Int8        OID = 20
	Int2        OID = 21
	Int4        OID = 23
	Text        OID = 25
	ObjectID    OID = 26
	JSON        OID = 114
	Cidr        OID = 650
	Float4      OID = 700
	Float8      OID = 701
	Unknown     OID = 705
	Inet        OID = 869
	Bpchar      OID = 1042
	Varchar     OID = 1043
	Date        OID = 1082
	Time        OID = 1083
	Timestamp   OID = 1114
	TimestampTZ OID = 1184
	Interval    OID = 1186
	Numeric     OID = 1700
	UUID        OID = 2950
	JSONB       OID = 3802
)

// Type is a type of PostgreSQL.
type Type struct {
	OID      OID
	Name     string // as in pg_type: int4, _int4
	SQLName  string // as format_type gives it: integer, integer[]
	Size     int16  // in bytes, or negative if that varies
	Category byte   // pg_type.typcategory
	// Kind is what a value of this type is read as.
	Kind    types.Kind
	Array   OID // whose elements have this type, or 0
	Element OID // of an array, or 0
}

var scalars = []Type{
	{Bool, "bool", "boolean", 1, 'B', types.Boolean, 1000, 0},
	{Bytea, "bytea", "bytea", -1, 'U', types.Blob, 1001, 0},
	{Char, "char", `"char"`, 1, 'Z', types.Text, 1002, 0},
	{Name, "name", "name", 64, 'S', types.Text, 1003, 0},
	{Int8, "int8", "bigint", 8, 'N', types.BigInt, 1016, 0},
	{Int2, "int2", "smallint", 2, 'N', types.SmallInt, 1005, 0},
	{Int4, "int4", "integer", 4, 'N', types.Integer, 1007, 0},
	{Text, "text", "text", -1, 'S', types.Text, 1009, 0},
	{ObjectID, "oid", "oid", 4, 'N', types.UInteger, 1028, 0},
	{JSON, "json", "json", -1, 'U', types.JSON, 199, 0},
	{Cidr, "cidr", "cidr", -1, 'I', types.Inet, 651, 0},
	{Float4, "float4", "real", 4, 'N', types.Real, 1021, 0},
	{Float8, "float8", "double precision", 8, 'N', types.Double, 1022, 0},
	{Unknown, "unknown", "unknown", -2, 'X', types.Text, 0, 0},
	{Inet, "inet", "inet", -1, 'I', types.Inet, 1041, 0},
	{Bpchar, "bpchar", "character", -1, 'S', types.Text, 1014, 0},
	{Varchar, "varchar", "character varying", -1, 'S', types.Text, 1015, 0},
	{Date, "date", "date", 4, 'D', types.Date, 1182, 0},
	{Time, "time", "time without time zone", 8, 'D', types.Time, 1183, 0},
	{Timestamp, "timestamp", "timestamp without time zone", 8, 'D', types.Timestamp, 1115, 0},
	{TimestampTZ, "timestamptz", "timestamp with time zone", 8, 'D', types.TimestampTZ, 1185, 0},
	{Interval, "interval", "interval", 16, 'T', types.Interval, 1187, 0},
	{Numeric, "numeric", "numeric", -1, 'N', types.Decimal, 1231, 0},
	{UUID, "uuid", "uuid", 16, 'U', types.UUID, 2951, 0},
	{JSONB, "jsonb", "jsonb", -1, 'U', types.JSON, 3807, 0},
}

// All lists the types, and then their arrays.
var All = withArrays(scalars)

var byOID = index(All)

func withArrays(elements []Type) []Type {
	all := append([]Type(nil), elements...)
	for _, e := range elements {
		if e.Array != 0 {
			all = append(all, Type{OID: e.Array, Name: "_" + e.Name, SQLName: e.SQLName + "[]", Size: -1, Category: 'A', Kind: types.List, Element: e.OID})
		}
	}
	return all
}

func index(all []Type) map[OID]Type {
	found := make(map[OID]Type, len(all))
	for _, t := range all {
		found[t.OID] = t
	}
	return found
}

// ByOID finds a type.
func ByOID(oid OID) (Type, bool) {
	t, ok := byOID[oid]
	return t, ok
}

// nearest has the smallest type that holds every value of a kind.
var nearest = map[types.Kind]OID{
	types.Boolean: Bool,
	types.TinyInt: Int2, types.UTinyInt: Int2, types.SmallInt: Int2,
	types.USmallInt: Int4, types.Integer: Int4,
	types.UInteger: Int8, types.BigInt: Int8,
	types.UBigInt: Numeric, types.HugeInt: Numeric, types.Decimal: Numeric,
	types.Real: Float4, types.Double: Float8,
	types.Date: Date, types.Time: Time, types.Timestamp: Timestamp, types.TimestampTZ: TimestampTZ, types.Interval: Interval,
	types.Text: Text, types.Blob: Bytea, types.UUID: UUID, types.Inet: Inet,
	types.JSON: JSON, types.List: JSON, types.Struct: JSON, types.Map: JSON,
}

// Of returns the type that stands for t. A list of lists is json, like a STRUCT and a MAP,
// since the rows of an array must all have one length.
func Of(t types.Type) Type {
	if t.Kind == types.List && !t.Element().IsNested() {
		return byOID[Of(t.Element()).Array]
	}
	return byOID[nearest[t.Kind]]
}

// Modifier returns the atttypmod of a column of type t, which is -1 unless that is a numeric
// or an array of them.
func Modifier(t types.Type) int32 {
	const header, hugeIntDigits = 4, 39
	switch {
	case t.Kind == types.List && !t.Element().IsNested():
		return Modifier(t.Element())
	case t.Kind == types.HugeInt:
		return hugeIntDigits<<16 + header
	case nearest[t.Kind] == Numeric:
		return int32(t.Digits()<<16|t.Scale) + header
	}
	return -1
}
