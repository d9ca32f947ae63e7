package sql

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// typeWord is a word that starts a type.
type typeWord struct {
	kind types.Kind
	// standard is set for the words that DuckDB replaces by the type's own name when it
	// names a result column. It leaves the others as they were written.
	standard bool
}

var typeWords = map[string]typeWord{
	"boolean": {types.Boolean, true}, "bool": {types.Boolean, false}, "logical": {types.Boolean, false},
	"integer": {types.Integer, true}, "int": {types.Integer, true},
	"int4": {types.Integer, false}, "int32": {types.Integer, false}, "signed": {types.Integer, false},
	"bigint": {types.BigInt, true}, "int8": {types.BigInt, false}, "int64": {types.BigInt, false}, "long": {types.BigInt, false},
	"decimal": {types.Decimal, true}, "dec": {types.Decimal, true}, "numeric": {types.Decimal, true},
	"double": {types.Double, false}, "float8": {types.Double, false},
	"date": {types.Date, false}, "timestamp": {types.Timestamp, true}, "datetime": {types.Timestamp, false}, "interval": {types.Interval, true},
	"varchar": {types.Text, true}, "char": {types.Text, true}, "character": {types.Text, true}, "nchar": {types.Text, true},
	"text": {types.Text, false}, "string": {types.Text, false}, "nvarchar": {types.Text, false}, "bpchar": {types.Text, false},
}

// typeName parses a type, and also returns its spelling in the name of a result column.
func (p *parser) typeName() (types.Type, string) {
	first := p.token
	word, ok := typeWords[first.key]
	if !ok {
		p.refuseType()
		return types.Type{}, ""
	}
	p.advance()
	t, spelling := types.Of(word.kind), first.text
	if first.key == "double" && p.accept("precision") || word.standard {
		spelling, _, _ = strings.Cut(t.String(), "(")
	}
	if t.Kind == types.Text {
		p.accept("varying")
	}
	var parameters []int
	if p.at("(") {
		parameters = parenthesized(p, p.typeParameter)
		spelling += "(" + strings.ReplaceAll(strings.Trim(fmt.Sprint(parameters), "[]"), " ", ", ") + ")"
	}
	if t.Kind == types.Timestamp {
		p.timeZone()
	}
	if t, ok = withParameters(t, parameters); !ok {
		p.failAt(first.at, "the type %s is not supported", spelling)
	} else if err := t.Validate(); err != nil {
		p.failAt(first.at, "%w", err)
	}
	return t, spelling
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

func (p *parser) timeZone() {
	if p.atPair("with", "time") {
		p.refuse("TIMESTAMP WITH TIME ZONE")
	}
	if p.accept("without") {
		p.expect("time", "zone")
	}
}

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
	case t.Kind == types.Integer && parameters[0] == 64:
		return types.Of(types.BigInt), true
	}
	return t, t.Kind == types.Text || t.Kind == types.Integer && parameters[0] == 32 || t.Kind == types.Timestamp && parameters[0] == 6
}
