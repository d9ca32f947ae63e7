package pgvalue

import (
	"bytes"
	"errors"
	"math"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/pgtype"
)

// A binary array is 32-bit numbers: its dimensions, whether it has a NULL, the OID of its
// elements, and the length and the first index of each dimension. The elements follow as fields.
const (
	arrayHeader     = 12
	dimensionHeader = 8
	// nullLength is -1, the length of a field that is NULL.
	nullLength = math.MaxUint32
	spaces     = " \t\n\r\v\f"
)

var (
	errDimensions = errors.New("an array of several dimensions is not supported; send a list of lists as JSON")
	errArrayText  = errors.New(`an array is written as {1,NULL,"a b"}`)
)

type arrayEncoder struct {
	codec    *nested.Codec
	element  *Encoder
	elements vector.Vector
	text     []byte
}

func (a *arrayEncoder) unpack(v *vector.Vector, row int) *vector.Vector {
	a.elements.Reset(a.codec.Element.Type)
	for element := range a.codec.Elements(v.Text(row)) {
		a.codec.Element.Decode(&a.elements, element)
	}
	return &a.elements
}

func (a *arrayEncoder) check(v *vector.Vector) error {
	for row := range v.Len() {
		if v.IsNull(row) {
			continue
		}
		if err := a.element.Check(a.unpack(v, row)); err != nil {
			return err
		}
	}
	return nil
}

func (a *arrayEncoder) appendText(dst []byte, v *vector.Vector, row int) []byte {
	elements := a.unpack(v, row)
	dst = append(dst, '{')
	for i := range elements.Len() {
		if i > 0 {
			dst = append(dst, ',')
		}
		if elements.IsNull(i) {
			dst = append(dst, "NULL"...)
			continue
		}
		a.text = a.element.Append(a.text[:0], elements, i)
		dst = appendElement(dst, a.text)
	}
	return append(dst, '}')
}

func appendElement(dst, text []byte) []byte {
	if len(text) > 0 && !literal.IsWord(text, "null") && !bytes.ContainsAny(text, `{},"\`+spaces) {
		return append(dst, text...)
	}
	dst = append(dst, '"')
	for _, c := range text {
		if c == '"' || c == '\\' {
			dst = append(dst, '\\')
		}
		dst = append(dst, c)
	}
	return append(dst, '"')
}

func (a *arrayEncoder) appendBinary(dst []byte, v *vector.Vector, row int) []byte {
	elements := a.unpack(v, row)
	n, hasNull := uint32(elements.Len()), uint32(0)
	if elements.HasNulls() {
		hasNull = 1
	}
	dst = be.AppendUint32(be.AppendUint32(be.AppendUint32(dst, min(n, 1)), hasNull), uint32(a.element.oid))
	if n > 0 {
		dst = be.AppendUint32(be.AppendUint32(dst, n), 1)
	}
	for i := range elements.Len() {
		dst = a.element.appendField(dst, elements, i)
	}
	return dst
}

// arrayDecoder builds a LIST.
type arrayDecoder struct {
	element *Decoder
	scratch vector.Vector
	value   []byte
	text    []byte
}

func (a *arrayDecoder) add(data []byte, null bool) error {
	a.scratch.Reset(a.element.to)
	if null {
		a.scratch.AppendNull()
	} else if err := a.element.Append(&a.scratch, data); err != nil {
		return err
	}
	a.value = nested.Append(a.value, &a.scratch, 0)
	if len(a.value) >= types.MaxText {
		return nested.ErrTooLarge
	}
	return nil
}

func (a *arrayDecoder) finish(v *vector.Vector) {
	a.value = append(a.value, nested.End)
	v.AppendText(a.value)
}

func (a *arrayDecoder) readBinary(v *vector.Vector, data []byte) error {
	if len(data) < arrayHeader {
		return errMalformed
	}
	dimensions, rest := be.Uint32(data), data[arrayHeader:]
	if of, _ := pgtype.ByOID(pgtype.OID(be.Uint32(data[8:]))); of.Kind != a.element.from.Kind {
		return errors.New("the elements of the array are not of type " + a.element.from.SQLName)
	}
	n := uint32(0)
	switch {
	case dimensions > 1:
		return errDimensions
	case dimensions == 1 && len(rest) >= dimensionHeader:
		n, rest = be.Uint32(rest), rest[dimensionHeader:]
	case dimensions == 1:
		return errMalformed
	}
	a.value = a.value[:0]
	for range n {
		field, after, ok := cutField(rest)
		if !ok {
			return errMalformed
		}
		if err := a.add(field, field == nil); err != nil {
			return err
		}
		rest = after
	}
	if len(rest) > 0 {
		return errMalformed
	}
	a.finish(v)
	return nil
}

// cutField cuts off a value that follows its length. It is nil if it is NULL.
func cutField(data []byte) (field, rest []byte, ok bool) {
	if len(data) < 4 {
		return nil, nil, false
	}
	size, rest := be.Uint32(data), data[4:]
	switch {
	case size == nullLength:
		return nil, rest, true
	case int(size) > len(rest):
		return nil, nil, false
	}
	return rest[:size], rest[size:], true
}

// readText also takes a list as we spell it.
func (a *arrayDecoder) readText(v *vector.Vector, text []byte) error {
	rest, ok := bytes.CutPrefix(bytes.Trim(text, spaces), []byte("{"))
	if !ok {
		return appendChecked(v, text)
	}
	a.value = a.value[:0]
	rest = bytes.TrimLeft(rest, spaces)
	for more := string(rest) != "}"; more; {
		after, null, err := a.cutElement(bytes.TrimLeft(rest, spaces))
		if err != nil {
			return err
		}
		if err := a.add(a.text, null); err != nil {
			return err
		}
		rest, more = bytes.CutPrefix(bytes.TrimLeft(after, spaces), []byte(","))
	}
	if string(rest) != "}" {
		return errArrayText
	}
	a.finish(v)
	return nil
}

// cutElement puts the element that starts text in a.text.
func (a *arrayDecoder) cutElement(text []byte) (rest []byte, null bool, _ error) {
	if bytes.HasPrefix(text, []byte("{")) {
		return nil, false, errDimensions
	}
	text, quoted := bytes.CutPrefix(text, []byte(`"`))
	a.text = a.text[:0]
	escapedTo := 0 // spaces up to here are kept
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\' && i+1 < len(text):
			i++
			a.text = append(a.text, text[i])
			escapedTo = len(a.text)
		case quoted && c == '"':
			return text[i+1:], false, nil
		case quoted:
			a.text = append(a.text, c)
		case c == '"' || c == '{' || i == 0 && (c == ',' || c == '}'):
			return nil, false, errArrayText
		case c == ',' || c == '}':
			a.text = a.text[:max(escapedTo, len(bytes.TrimRight(a.text, spaces)))]
			return text[i:], escapedTo == 0 && literal.IsWord(a.text, "null"), nil
		default:
			a.text = append(a.text, c)
		}
	}
	return nil, false, errArrayText
}
