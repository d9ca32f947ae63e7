package render

import (
	"bytes"
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/tojson"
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
	keys   [][]byte // quoted, with the colon and any comma before
	values []*tojson.Encoder
}

func newObjects(columns []types.Column) *objects {
	o := &objects{}
	for i, name := range distinctNames(columns) {
		var key []byte
		if i > 0 {
			key = append(key, ',')
		}
		o.keys = append(o.keys, append(AppendJSONString(key, []byte(name)), ':'))
		o.values = append(o.values, tojson.NewEncoder(columns[i].Type, tojson.Style{Value: AppendJSON, String: AppendJSONString}))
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
		dst = o.values[i].Append(append(dst, o.keys[i]...), v, row)
	}
	return append(dst, '}')
}

// AppendJSON appends a row of v as a JSON value. For many nested values, a tojson.Encoder is faster.
func AppendJSON(dst []byte, v *vector.Vector, row int) []byte {
	switch t := v.Type; {
	case v.IsNull(row):
		return append(dst, "null"...)
	case t.Kind == types.Text:
		return AppendJSONString(dst, v.Text(row))
	case t.Kind == types.JSON:
		return appendDocument(dst, v.Text(row))
	case t.IsBytes():
		return tojson.NewEncoder(t, tojson.Style{Value: AppendJSON, String: AppendJSONString}).Append(dst, v, row)
	case t.IsFloat() && (math.IsNaN(v.Floats[row]) || math.IsInf(v.Floats[row], 0)), !t.IsNumeric() && t.Kind != types.Boolean:
		return append(literal.Format(append(dst, '"'), v, row), '"')
	}
	return tojson.AppendExact(dst, v, row)
}

// appendDocument appends a value of the type JSON on one line, and as any parser takes it:
// without trailing commas, and with NaN and Infinity in quotes.
func appendDocument(dst, text []byte) []byte {
	for len(text) > 0 {
		size := 1
		switch c := text[0]; c {
		case ' ', '\t', '\r', '\n':
		case '"':
			dst, size = appendQuoted(dst, text)
		case ']', '}':
			dst = append(bytes.TrimSuffix(dst, []byte{','}), c)
		case '[', '{', ',', ':':
			dst = append(dst, c)
		default:
			size = len(text)
			if end := bytes.IndexAny(text, ",]} \t\r\n"); end >= 0 {
				size = end
			}
			dst = appendBare(dst, text[:size])
		}
		text = text[size:]
	}
	return dst
}

// appendQuoted copies the JSON string that starts text, and returns its size.
func appendQuoted(dst, text []byte) (_ []byte, size int) {
	dst = append(dst, '"')
	size = 1
	for escaped := false; size < len(text); {
		r, n := utf8.DecodeRune(text[size:])
		size += n
		if escape.IsUnsafe(r) {
			dst = fmt.Appendf(dst, `\u%04x`, r)
		} else {
			dst = utf8.AppendRune(dst, r)
		}
		if r == '"' && !escaped {
			break
		}
		escaped = r == '\\' && !escaped
	}
	return dst, size
}

func appendBare(dst, word []byte) []byte {
	if literal.IsDigit(word[len(word)-1]) || literal.IsWord(word, "true", "false", "null") {
		return append(dst, word...)
	}
	return AppendJSONString(dst, word)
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
