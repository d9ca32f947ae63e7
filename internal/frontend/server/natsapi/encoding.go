package natsapi

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math"
	"slices"

	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/server/jsonwire"
)

type jsonFormat struct{}

// jsonResult is the format for the rows of one result.
type jsonResult struct {
	jsonFormat
	rows jsonwire.Rows
}

func (f *jsonResult) row(dst []byte, b *vector.Batch, row int) []byte {
	if len(dst) > 0 {
		dst = append(dst, ',')
	}
	return f.rows.Append(dst, b, row)
}

func (jsonFormat) array(rows []byte, _ int) encoded {
	return slices.Concat([]byte("["), rows, []byte("]"))
}

func (jsonFormat) message(m *message) ([]byte, error) {
	var out bytes.Buffer
	e := json.NewEncoder(&out)
	e.SetEscapeHTML(false)
	err := e.Encode(m)
	return bytes.TrimSpace(out.Bytes()), err
}

// msgpackFormat gives each type one width, so that a reader which goes by the width, as
// in JavaScript, makes one type of a whole column.
type msgpackFormat struct {
	codecs  []*nested.Codec // by column
	scratch []byte
	element vector.Vector
}

func (f *msgpackFormat) row(dst []byte, b *vector.Batch, row int) []byte {
	dst = binary.BigEndian.AppendUint16(append(dst, msgpcode.Array16), uint16(len(b.Columns)))
	for i, v := range b.Columns {
		if i == len(f.codecs) {
			f.codecs = append(f.codecs, nested.For(v.Type))
		}
		if v.Type.IsNested() && !v.IsNull(row) {
			dst = f.nested(dst, f.codecs[i], v.Text(row))
		} else {
			dst = f.value(dst, v, row)
		}
	}
	return dst
}

func (f *msgpackFormat) value(dst []byte, v *vector.Vector, row int) []byte {
	switch kind := v.Type.Kind; {
	case v.IsNull(row):
		return append(dst, msgpcode.Nil)
	case kind == types.Boolean && v.Ints[row] == 0:
		return append(dst, msgpcode.False)
	case kind == types.Boolean:
		return append(dst, msgpcode.True)
	case kind == types.UInteger:
		return binary.BigEndian.AppendUint32(append(dst, msgpcode.Uint32), uint32(v.Ints[row]))
	case jsonwire.IsSmallInteger(v.Type):
		return binary.BigEndian.AppendUint32(append(dst, msgpcode.Int32), uint32(v.Ints[row]))
	case kind == types.BigInt:
		return binary.BigEndian.AppendUint64(append(dst, msgpcode.Int64), uint64(v.Ints[row]))
	case kind == types.UBigInt:
		return binary.BigEndian.AppendUint64(append(dst, msgpcode.Uint64), uint64(v.Ints[row]))
	case kind == types.Real:
		return binary.BigEndian.AppendUint32(append(dst, msgpcode.Float), math.Float32bits(float32(v.Floats[row])))
	case kind == types.Double:
		return binary.BigEndian.AppendUint64(append(dst, msgpcode.Double), math.Float64bits(v.Floats[row]))
	case kind == types.Blob:
		return append(appendHeader(dst, msgpcode.Bin32, len(v.Text(row))), v.Text(row)...)
	}
	return f.text(dst, v, row)
}

func (f *msgpackFormat) text(dst []byte, v *vector.Vector, row int) []byte {
	f.scratch = literal.Format(f.scratch[:0], v, row)
	return appendString(dst, f.scratch)
}

func appendString(dst, text []byte) []byte {
	if len(text) <= int(msgpcode.FixedStrMask) {
		return append(append(dst, msgpcode.FixedStrLow|byte(len(text))), text...)
	}
	return append(appendHeader(dst, msgpcode.Str32, len(text)), text...)
}

func appendHeader(dst []byte, code byte, length int) []byte {
	return binary.BigEndian.AppendUint32(append(dst, code), uint32(length))
}

// nested gives a value the shape that it has in JSON, so the keys of a MAP are text.
func (f *msgpackFormat) nested(dst []byte, c *nested.Codec, value []byte) []byte {
	switch {
	case c.Type.Kind == types.List:
		dst = appendHeader(dst, msgpcode.Array32, c.Len(value))
		for element := range c.Elements(value) {
			dst = f.member(dst, c.Element, element)
		}
	case c.Type.Kind == types.Map:
		dst = appendHeader(dst, msgpcode.Map32, c.Len(value))
		for entry := range c.Elements(value) {
			dst = f.text(dst, f.decode(c.Element.Fields[0], c.Element.Field(nested.Value(entry), 0)), 0)
			dst = f.member(dst, c.Element.Fields[1], c.Element.Field(nested.Value(entry), 1))
		}
	case c.Fields[0].Name == "":
		dst = appendHeader(dst, msgpcode.Array32, len(c.Fields))
	default:
		dst = appendHeader(dst, msgpcode.Map32, len(c.Fields))
	}
	for _, field := range c.Fields {
		if field.Name != "" {
			dst = appendString(dst, []byte(field.Name))
		}
		var element []byte
		element, value = field.Cut(value)
		dst = f.member(dst, field, element)
	}
	return dst
}

func (f *msgpackFormat) member(dst []byte, c *nested.Codec, element []byte) []byte {
	if c.Type.IsNested() && !nested.IsNull(element) {
		return f.nested(dst, c, nested.Value(element))
	}
	return f.value(dst, f.decode(c, element), 0)
}

func (f *msgpackFormat) decode(c *nested.Codec, element []byte) *vector.Vector {
	f.element.Reset(c.Type)
	c.Decode(&f.element, element)
	return &f.element
}

func (*msgpackFormat) array(rows []byte, count int) encoded {
	return slices.Concat(appendHeader(nil, msgpcode.Array32, count), rows)
}

func (*msgpackFormat) message(m *message) ([]byte, error) { return msgpack.Marshal(m) }
