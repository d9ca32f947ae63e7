package render

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/escape"
)

// jsonArray is an array with an object on each line.
type jsonArray struct {
	objects *objects
	hasRows bool
}

func newJSON(out *output, columns []types.Column) Writer {
	return &stream{output: out, encoder: &jsonArray{objects: newObjects(columns)}}
}

func (*jsonArray) begin(dst []byte) []byte { return append(dst, '[') }

func (a *jsonArray) row(dst []byte, b *vector.Batch, row int) []byte {
	if a.hasRows {
		dst = append(dst, ',')
	}
	a.hasRows = true
	return a.objects.append(append(dst, '\n'), b, row)
}

func (a *jsonArray) end(dst []byte) []byte {
	if a.hasRows {
		dst = append(dst, '\n')
	}
	return append(dst, "]\n"...)
}

// jsonLines is an object on each line, and nothing around them.
type jsonLines struct{ objects *objects }

func newJSONLines(out *output, columns []types.Column) Writer {
	return &stream{output: out, encoder: jsonLines{newObjects(columns)}}
}

func (jsonLines) begin(dst []byte) []byte { return dst }

func (l jsonLines) row(dst []byte, b *vector.Batch, row int) []byte {
	return append(l.objects.append(dst, b, row), '\n')
}

func (jsonLines) end(dst []byte) []byte { return dst }

// objects spells rows as JSON objects.
type objects struct {
	keys [][]byte // quoted, with the colon and any comma before
}

func newObjects(columns []types.Column) *objects {
	o := &objects{}
	for i, name := range distinctNames(columns) {
		var key []byte
		if i > 0 {
			key = append(key, ',')
		}
		o.keys = append(o.keys, append(AppendJSONString(key, []byte(name)), ':'))
	}
	return o
}

// distinctNames numbers a repeated name, since a reader would keep one of its values.
func distinctNames(columns []types.Column) (names []string) {
	taken, used := map[string]bool{}, map[string]bool{}
	for _, c := range columns {
		taken[c.Name] = true
	}
	for _, c := range columns {
		name := c.Name
		for n := 1; used[c.Name] && taken[name]; n++ {
			name = fmt.Sprintf("%s_%d", c.Name, n)
		}
		taken[name], used[name] = true, true
		names = append(names, name)
	}
	return names
}

func (o *objects) append(dst []byte, b *vector.Batch, row int) []byte {
	dst = append(dst, '{')
	for i, v := range b.Columns {
		dst = AppendJSON(append(dst, o.keys[i]...), v, row)
	}
	return append(dst, '}')
}

// AppendJSON appends a row of v as a JSON value.
func AppendJSON(dst []byte, v *vector.Vector, row int) []byte {
	switch kind := v.Type.Kind; {
	case v.IsNull(row):
		return append(dst, "null"...)
	case kind == types.Text:
		return AppendJSONString(dst, v.Text(row))
	case kind == types.Date, kind == types.Timestamp, kind == types.Interval,
		kind == types.Double && (math.IsNaN(v.Floats[row]) || math.IsInf(v.Floats[row], 0)):
		return append(literal.Format(append(dst, '"'), v, row), '"')
	case kind == types.Decimal && v.Type.Scale == v.Type.Precision:
		// SQL writes .5, but JSON needs the zero.
		dst = literal.Format(dst, v, row)
		return slices.Insert(dst, bytes.LastIndexByte(dst, '.'), '0')
	default:
		return literal.Format(dst, v, row)
	}
}

// AppendJSONString appends text in quotes, escaping also what could steer a terminal.
func AppendJSONString(dst, text []byte) []byte {
	dst = append(dst, '"')
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		switch {
		case r == '"' || r == '\\':
			dst = append(dst, '\\', byte(r))
		case escape.ShortEscape(r) != "":
			dst = append(dst, escape.ShortEscape(r)...)
		case escape.IsUnsafe(r):
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = utf8.AppendRune(dst, r)
		}
		text = text[size:]
	}
	return append(dst, '"')
}
