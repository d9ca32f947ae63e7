package literal

import (
	"bytes"
	"sync"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file writes the text of nested values: [a, b], {'name': a}, (a, b) and {key=value}.

func init() {
	for _, kind := range []types.Kind{types.List, types.Struct, types.Map} {
		forms[kind] = form{appendNested, formatNested}
	}
}

const (
	// maxNestedText is where the text of a nested value is cut off. It repeats the names
	// of fields, so it can be hundreds of times as long as the value.
	maxNestedText = 16 * types.MaxText
	// maxKeptCodecs and maxKeptBytes bound what a nestedText keeps between values.
	maxKeptCodecs = 256
	maxKeptBytes  = 64 << 10
)

// nestedText is the scratch for writing or reading one value.
type nestedText struct {
	codecs map[types.Type]*nested.Codec
	leaf   vector.Vector
	buffer []byte
	limit  int // of the length of what is written

	exact, lenient bool
}

var nestedTexts = sync.Pool{New: func() any { return &nestedText{codecs: map[types.Type]*nested.Codec{}} }}

func (s *nestedText) codec(t types.Type) *nested.Codec {
	if s.codecs[t] == nil {
		s.codecs[t] = nested.For(t)
	}
	return s.codecs[t]
}

func (s *nestedText) release() {
	if len(s.codecs) <= maxKeptCodecs && cap(s.buffer)+cap(s.leaf.Data) <= maxKeptBytes {
		nestedTexts.Put(s)
	}
}

func formatNested(dst []byte, v *vector.Vector, row int) []byte {
	return FormatNested(dst, v, row, maxNestedText)
}

// FormatNested is Format for a nested type. Once the text has passed a limit, it ends with "…".
func FormatNested(dst []byte, v *vector.Vector, row, limit int) []byte {
	s := nestedTexts.Get().(*nestedText)
	defer s.release()
	s.limit = len(dst) + limit
	dst = s.format(dst, s.codec(v.Type), v.Text(row))
	if len(dst) > s.limit {
		return append(dst, "…"...)
	}
	return dst
}

func (s *nestedText) format(dst []byte, c *nested.Codec, value []byte) []byte {
	if c.Type.Kind == types.Struct {
		return s.formatStruct(dst, c, value)
	}
	brackets := bracketsOf(c)
	dst = append(dst, brackets[0])
	start := len(dst)
	for element := range c.Elements(value) {
		if len(dst) > s.limit {
			return dst
		}
		if len(dst) > start {
			dst = append(dst, ", "...)
		}
		switch {
		case c.Type.Kind == types.Map:
			dst = s.formatEntry(dst, c.Element, nested.Value(element))
		case c.Element.Type.Kind == types.JSON && !nested.IsNull(element):
			dst = append(dst, c.Element.Bytes(element)...)
		default:
			dst = s.formatElement(dst, c.Element, element)
		}
	}
	return append(dst, brackets[1])
}

func bracketsOf(c *nested.Codec) string {
	switch {
	case c.Type.Kind == types.List:
		return "[]"
	case c.Type.Kind == types.Struct && c.Fields[0].Name == "":
		return "()"
	}
	return "{}"
}

func (s *nestedText) formatEntry(dst []byte, entry *nested.Codec, value []byte) []byte {
	dst = s.formatElement(dst, entry.Fields[0], entry.Field(value, 0))
	return s.formatElement(append(dst, '='), entry.Fields[1], entry.Field(value, 1))
}

func (s *nestedText) formatStruct(dst []byte, c *nested.Codec, value []byte) []byte {
	brackets := bracketsOf(c)
	dst = append(dst, brackets[0])
	for i, field := range c.Fields {
		if i > 0 {
			dst = append(dst, ", "...)
		}
		if field.Name != "" {
			dst = append(appendQuoted(dst, []byte(field.Name)), ": "...)
		}
		var element []byte
		element, value = field.Cut(value)
		dst = s.formatElement(dst, field, element)
	}
	if len(c.Fields) == 1 && c.Fields[0].Name == "" {
		dst = append(dst, ',')
	}
	return append(dst, brackets[1])
}

func (s *nestedText) formatElement(dst []byte, c *nested.Codec, element []byte) []byte {
	switch {
	case nested.IsNull(element):
		return append(dst, "NULL"...)
	case c.Type.IsNested():
		return s.format(dst, c, nested.Value(element))
	}
	s.leaf.Reset(c.Type)
	c.Decode(&s.leaf, element)
	s.buffer = Format(s.buffer[:0], &s.leaf, 0)
	if needsQuotes(s.buffer) {
		return appendQuoted(dst, s.buffer)
	}
	return append(dst, s.buffer...)
}

func needsQuotes(text []byte) bool {
	return len(text) == 0 || isSpace(text[0]) || isSpace(text[len(text)-1]) || IsWord(text, "null") || bytes.ContainsAny(text, `"'\(),:=[]{}`)
}

func appendQuoted(dst, text []byte) []byte {
	dst = append(dst, '\'')
	for _, c := range text {
		if c == '\'' || c == '\\' {
			dst = append(dst, '\\')
		}
		dst = append(dst, c)
	}
	return append(dst, '\'')
}
