// Package tojson writes values of any type as JSON text. A LIST is an array, a STRUCT and
// a MAP are objects, and a STRUCT without names is an array. A Style spells the rest.
package tojson

import (
	"bytes"
	"math"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Style is one of the ways to spell what is not nested.
type Style struct {
	// Value appends a row that is not NULL, of a number, a BOOLEAN or JSON.
	Value func(dst []byte, v *vector.Vector, row int) []byte
	// String appends a key, or the text of any other value, in quotes.
	String func(dst, text []byte) []byte
}

// Encoder writes the values of one type. It is for one goroutine.
type Encoder struct {
	style   Style
	codec   *nested.Codec
	members []*Encoder    // the fields, the element, or the key and the value
	key     []byte        // with its colon, if this is a field with a name
	scratch vector.Vector // an element
	text    []byte
}

// NewEncoder returns an encoder for a valid type.
func NewEncoder(t types.Type, style Style) *Encoder { return newEncoder(nested.For(t), style) }

func newEncoder(c *nested.Codec, style Style) *Encoder {
	e := &Encoder{style: style, codec: c}
	for _, m := range c.Members() {
		member := newEncoder(m, style)
		if c.Type.Kind == types.Struct && m.Name != "" {
			member.key = append(style.String(nil, []byte(m.Name)), ':')
		}
		e.members = append(e.members, member)
	}
	return e
}

// Append appends a row of v, which has the encoder's type. A NULL is null.
func (e *Encoder) Append(dst []byte, v *vector.Vector, row int) []byte {
	switch t := v.Type; {
	case v.IsNull(row):
		return append(dst, "null"...)
	case t.IsNumeric(), t.Kind == types.Boolean, t.Kind == types.JSON:
		return e.style.Value(dst, v, row)
	case t.Kind == types.List:
		return e.appendList(dst, v.Text(row))
	case t.Kind == types.Struct:
		return e.appendStruct(dst, v.Text(row))
	case t.Kind == types.Map:
		return e.appendMap(dst, v.Text(row))
	}
	return e.appendText(dst, v, row)
}

func (e *Encoder) appendText(dst []byte, v *vector.Vector, row int) []byte {
	if v.Type.Kind == types.Text {
		return e.style.String(dst, v.Text(row))
	}
	e.text = literal.Format(e.text[:0], v, row)
	return e.style.String(dst, e.text)
}

// decode returns a vector whose one row is an element.
func (e *Encoder) decode(element []byte) *vector.Vector {
	e.scratch.Reset(e.codec.Type)
	e.codec.Decode(&e.scratch, element)
	return &e.scratch
}

func (e *Encoder) appendElement(dst, element []byte) []byte {
	return append(e.Append(append(dst, e.key...), e.decode(element), 0), ',')
}

// closeWith puts a bracket in place of the comma after the last member.
func closeWith(dst []byte, bracket byte) []byte {
	return append(bytes.TrimSuffix(dst, []byte{','}), bracket)
}

func (e *Encoder) appendList(dst, value []byte) []byte {
	dst = append(dst, '[')
	for element := range e.codec.Elements(value) {
		dst = e.members[0].appendElement(dst, element)
	}
	return closeWith(dst, ']')
}

func (e *Encoder) appendStruct(dst, value []byte) []byte {
	brackets := "{}"
	if e.members[0].key == nil {
		brackets = "[]"
	}
	dst = append(dst, brackets[0])
	for _, field := range e.members {
		var element []byte
		element, value = field.codec.Cut(value)
		dst = field.appendElement(dst, element)
	}
	return closeWith(dst, brackets[1])
}

func (e *Encoder) appendMap(dst, value []byte) []byte {
	keys, values := e.members[0], e.members[1]
	dst = append(dst, '{')
	for entry := range e.codec.Elements(value) {
		key, rest := keys.codec.Cut(nested.Value(entry))
		if nested.IsNull(key) {
			continue
		}
		element, _ := values.codec.Cut(rest)
		dst = append(keys.appendText(dst, keys.decode(key), 0), ':')
		dst = values.appendElement(dst, element)
	}
	return closeWith(dst, '}')
}

// doubleDigits is the precision up to which to_json writes a DECIMAL as a DOUBLE.
const doubleDigits = 15

// AppendValue is the Value of to_json, except that it leaves a JSON value as it is spelled.
func AppendValue(dst []byte, v *vector.Vector, row int) []byte {
	switch t := v.Type; {
	case t.Kind == types.JSON:
		return append(dst, v.Text(row)...)
	case t.IsFloat():
		return jsontext.AppendReal(dst, v.Floats[row])
	case t.Kind == types.Decimal && t.Precision <= doubleDigits:
		return jsontext.AppendReal(dst, float64(v.Ints[row])/math.Pow10(t.Scale))
	}
	return AppendExact(dst, v, row)
}

// AppendExact appends the text of a finite number or a BOOLEAN.
func AppendExact(dst []byte, v *vector.Vector, row int) []byte {
	start := len(dst)
	dst = literal.Format(dst, v, row)
	if dst[start] == '-' {
		start++
	}
	if dst[start] == '.' {
		// SQL writes .5, but JSON needs the zero.
		dst = append(dst, 0)
		copy(dst[start+1:], dst[start:])
		dst[start] = '0'
	}
	return dst
}
