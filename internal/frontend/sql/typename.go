package sql

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// typeWords has the kind of each word that starts a type.
var typeWords = func() map[string]types.Kind {
	words := map[string]types.Kind{}
	for kind, names := range map[types.Kind]string{
		types.Boolean: "boolean bool logical", types.TinyInt: "tinyint int1", types.SmallInt: "smallint int2 int16 short",
		types.Integer: "integer int int4 int32 signed", types.BigInt: "bigint int8 int64 long oid", types.HugeInt: "hugeint int128",
		types.UTinyInt: "utinyint uint8", types.USmallInt: "usmallint uint16", types.UInteger: "uinteger uint32", types.UBigInt: "ubigint uint64",
		types.Decimal: "decimal dec numeric", types.Real: "float real float4", types.Double: "double float8",
		types.Date: "date", types.Time: "time", types.Timestamp: "timestamp datetime", types.TimestampTZ: "timestamptz", types.Interval: "interval",
		types.Text: "varchar char character nchar text string nvarchar bpchar name", types.Blob: "blob bytea binary varbinary",
		types.UUID: "uuid guid", types.Inet: "inet", types.JSON: "json", types.Struct: "struct", types.Map: "map",
	} {
		for name := range strings.FieldsSeq(names) {
			words[name] = kind
		}
	}
	return words
}()

// standardTypes are the words that DuckDB replaces by the type's own name when it names a
// result column. It leaves the others as they were written.
var standardTypes = wordSet("boolean smallint integer int bigint decimal dec numeric float real time timestamp interval varchar char character nchar")

// unsupportedTypes gives the nearest type that there is, if any.
var unsupportedTypes = map[string]string{
	"uhugeint": "HUGEINT", "uint128": "HUGEINT", "bignum": "HUGEINT", "varint": "HUGEINT", "enum": "VARCHAR", "timetz": "TIME", "time_ns": "TIME",
	"timestamp_s": "TIMESTAMP", "timestamp_ms": "TIMESTAMP", "timestamp_ns": "TIMESTAMP", "jsonb": "JSON", "variant": "JSON", "cidr": "INET",
	"bit": "", "bitstring": "", "union": "", "geometry": "",
}

// typeName parses a type, and also returns its spelling in the name of a result column.
func (p *parser) typeName() (types.Type, string) {
	p.enter()
	defer p.leave()
	at := p.token.at
	t, spelling := p.elementType()
	for p.err == nil && t.Validate() == nil && (p.accept("array") || p.listBrackets()) {
		t, spelling = types.ListOf(t), spelling+"[]"
	}
	if p.err != nil {
		return types.Of(types.Integer), ""
	}
	if err := t.Validate(); err != nil {
		p.failAt(at, "%w", err)
	}
	return t, spelling
}

func (p *parser) listBrackets() bool {
	if !p.accept("[") {
		return false
	}
	if p.token.kind == tokenNumber {
		p.refuse("an array of a fixed length")
	}
	p.expect("]")
	return true
}

// elementType parses a type up to any brackets.
func (p *parser) elementType() (types.Type, string) {
	p.acceptPair(catalogSchema, ".")
	first := p.token
	if first.kind == tokenQuoted {
		first.key = types.FoldName(first.text)
	}
	kind, ok := typeWords[first.key]
	if !ok {
		p.refuseType()
		return types.Type{}, ""
	}
	p.advance()
	if kind == types.Struct || kind == types.Map {
		return p.members(kind)
	}
	t, spelling := types.Of(kind), first.text
	if kind == types.JSON {
		spelling = `"` + spelling + `"`
	}
	if first.key == "double" && p.accept("precision") || standardTypes[first.key] {
		spelling, _, _ = strings.Cut(t.String(), "(")
	}
	if kind == types.Text {
		p.accept("varying")
	}
	var parameters []int
	if p.at("(") {
		parameters = parenthesized(p, p.typeParameter)
		spelling += "(" + strings.ReplaceAll(strings.Trim(fmt.Sprint(parameters), "[]"), " ", ", ") + ")"
	}
	if (kind == types.Timestamp || kind == types.Time) && p.withTimeZone(kind) {
		t = types.Of(types.TimestampTZ)
		spelling = t.String()
	}
	if t, ok = withParameters(t, parameters); !ok {
		p.failAt(first.at, "the type %s is not supported", spelling)
	}
	return t, spelling
}

// members parses what follows STRUCT or MAP.
func (p *parser) members(kind types.Kind) (types.Type, string) {
	var spellings []string
	member := func(prefix string) types.Type {
		t, spelling := p.typeName()
		spellings = append(spellings, prefix+spelling)
		return t
	}
	if kind == types.Struct {
		fields := parenthesized(p, func() types.Column {
			name := p.label("the name of a field").Name
			return types.Column{Name: name, Type: member(QuoteName(name) + " ")}
		})
		return types.StructOf(fields...), "STRUCT(" + strings.Join(spellings, ", ") + ")"
	}
	p.expect("(")
	key := member("")
	p.expect(",")
	value := member("")
	p.expect(")")
	return types.MapOf(key, value), "MAP(" + strings.Join(spellings, ", ") + ")"
}

func (p *parser) refuseType() {
	switch instead, known := unsupportedTypes[p.token.key]; {
	case instead != "":
		p.failAt(p.token.at, "the type %s is not supported; use %s", strings.ToUpper(p.token.key), instead)
	case known:
		p.refuse("the type " + strings.ToUpper(p.token.key))
	default:
		p.expected("a type")
	}
}

func (p *parser) typeParameter() int {
	n, err := strconv.Atoi(p.token.text)
	if err != nil || p.token.kind != tokenNumber {
		p.expected("a whole number")
	}
	p.advance()
	return n
}

// withTimeZone parses WITH or WITHOUT TIME ZONE, if either follows.
func (p *parser) withTimeZone(kind types.Kind) bool {
	with := p.atPair("with", "time")
	if with && kind == types.Time {
		p.refuse("TIME WITH TIME ZONE")
	}
	if with || p.at("without") {
		p.advance()
		p.expect("time", "zone")
	}
	return with
}

// The bits in the fractions of a FLOAT and of a DOUBLE, and the digits in that of a second.
const realBits, doubleBits, secondDigits = 24, 53, 6

func withParameters(t types.Type, parameters []int) (types.Type, bool) {
	switch n := len(parameters); {
	case t.Kind == types.Decimal && n == 0:
		return types.DecimalOf(18, 3), true
	case t.Kind == types.Decimal && n == 1:
		return types.DecimalOf(parameters[0], 0), true
	case t.Kind == types.Decimal && n == 2:
		return types.DecimalOf(parameters[0], parameters[1]), true
	case n != 1:
		return t, n == 0
	}
	switch n := parameters[0]; t.Kind {
	case types.Integer:
		kind, ok := map[int]types.Kind{8: types.TinyInt, 16: types.SmallInt, 32: types.Integer, 64: types.BigInt, 128: types.HugeInt}[n]
		return types.Of(kind), ok
	case types.Real:
		if n > realBits {
			t = types.Of(types.Double)
		}
		return t, n >= 1 && n <= doubleBits
	case types.Time, types.Timestamp, types.TimestampTZ:
		return t, n == secondDigits
	}
	return t, t.Kind == types.Text
}
