// Package nested holds a LIST, a STRUCT or a MAP in one string of bytes. Two values compare
// as their bytes do, so they are stored, filtered, grouped, joined and sorted just as text is.
//
// A STRUCT is an element for each field. A LIST is its elements and then End, and a MAP is
// a LIST of its entries, each a STRUCT of a key and a value. An element is Null, or else
// Present and then its value:
//
//	Ints     0x80+n, or 0x7F-n if negative, and then the n bytes that matter, the highest first
//	Floats   8 bytes that sort as the number does; there is only one zero, and one NaN
//	Bytes    with 0 written as 1 1, and 1 as 1 2, and then a 0
//	nested   as above
//
// Nothing here panics on malformed bytes, which is what the slot of a NULL may hold.
package nested

import (
	"bytes"
	"encoding/binary"
	"iter"
	"math/bits"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The bytes that start an element or end a list. A shorter list sorts first, and NULL last.
const (
	End     byte = 0
	Present byte = 1
	Null    byte = 2
)

const (
	escape     = 1
	zeroHeader = 0x80
	floatBytes = 8
	signBit    = 1 << 63
)

// Codec reads and writes the elements of one type. It can be shared between goroutines.
type Codec struct {
	Type    types.Type
	Name    string   // if it is a field
	Fields  []*Codec // of a STRUCT
	Element *Codec   // of a LIST, or for the entries of a MAP
}

// For returns the codec of any valid type.
func For(t types.Type) *Codec {
	c := &Codec{Type: t}
	switch t.Kind {
	case types.List, types.Map:
		c.Element = For(t.Element())
	case types.Struct:
		for _, m := range t.Members() {
			field := For(m.Type)
			field.Name = m.Name
			c.Fields = append(c.Fields, field)
		}
	}
	return c
}

// Members returns the codecs of the fields, of the element, or of the key and the value.
func (c *Codec) Members() []*Codec {
	switch c.Type.Kind {
	case types.List:
		return []*Codec{c.Element}
	case types.Map:
		return c.Element.Fields
	}
	return c.Fields
}

// Append appends a row of v to dst, as an element.
func Append(dst []byte, v *vector.Vector, row int) []byte {
	switch t := v.Type; {
	case v.IsNull(row):
		return append(dst, Null)
	case t.IsNested():
		return append(append(dst, Present), v.Text(row)...)
	case t.IsBytes():
		return AppendBytes(dst, v.Text(row))
	case t.IsFloat():
		return AppendFloat(dst, v.Floats[row])
	}
	return AppendInt(dst, v.Int128(row))
}

// AppendInt appends an element of an integral type.
func AppendInt(dst []byte, n int128.Int) []byte {
	sign := n.Hi >> 63
	size := (bits.Len64(uint64(n.Lo^sign)) + 7) / 8
	if n.Hi != sign {
		size = 8 + (bits.Len64(uint64(n.Hi^sign))+7)/8
	}
	var all [16]byte
	binary.BigEndian.PutUint64(all[:], uint64(n.Hi))
	binary.BigEndian.PutUint64(all[8:], uint64(n.Lo))
	dst = append(dst, Present, byte(zeroHeader+size)^byte(sign))
	return append(dst, all[len(all)-size:]...)
}

// AppendFloat appends an element of a type that is held as Floats.
func AppendFloat(dst []byte, f float64) []byte {
	return binary.BigEndian.AppendUint64(append(dst, Present), uint64(types.FloatKey(f))^signBit)
}

// AppendBytes appends an element of a type that is held as Bytes and is not nested.
func AppendBytes(dst, text []byte) []byte {
	dst = append(dst, Present)
	if bytes.IndexByte(text, End) < 0 && bytes.IndexByte(text, escape) < 0 {
		return append(append(dst, text...), End)
	}
	for _, c := range text {
		if c <= escape {
			dst = append(dst, escape, c+1)
		} else {
			dst = append(dst, c)
		}
	}
	return append(dst, End)
}

// IsNull reports whether an element is NULL, or missing.
func IsNull(element []byte) bool { return len(element) == 0 || element[0] != Present }

// Value returns what a vector holds for an element of a nested type.
func Value(element []byte) []byte { return element[min(1, len(element)):] }

// Cut returns the element of c's type that starts data, and what follows it. The element
// is empty at the end of a list, and where data is malformed.
func (c *Codec) Cut(data []byte) (element, rest []byte) {
	n := c.size(data)
	if n <= 0 || n > len(data) {
		return nil, nil
	}
	return data[:n], data[n:]
}

// size is 0 or more than len(data) if no element starts data.
func (c *Codec) size(data []byte) int {
	switch {
	case len(data) > 0 && data[0] == Null:
		return 1
	case len(data) < 2 || data[0] != Present:
		return 0
	case c.Type.IsIntegral():
		return 2 + intSize(data[1])
	case c.Type.IsFloat():
		return 1 + floatBytes
	case c.Type.IsNested():
		return c.nestedSize(data)
	}
	return bytes.IndexByte(data, End) + 1
}

func intSize(header byte) int { return int(max(header, ^header)) - zeroHeader }

func (c *Codec) nestedSize(data []byte) int {
	rest := data[1:]
	for _, field := range c.Fields {
		var element []byte
		element, rest = field.Cut(rest)
		if element == nil {
			return 0
		}
	}
	if c.Element == nil {
		return len(data) - len(rest)
	}
	for len(rest) > 0 && rest[0] != End {
		_, rest = c.Element.Cut(rest)
	}
	return len(data) - len(rest) + 1
}

// Elements visits the elements of a LIST or the entries of a MAP.
func (c *Codec) Elements(value []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for {
			element, rest := c.Element.Cut(value)
			if element == nil || !yield(element) {
				return
			}
			value = rest
		}
	}
}

// Len returns the length of a LIST or a MAP.
func (c *Codec) Len(value []byte) (n int) {
	for range c.Elements(value) {
		n++
	}
	return n
}

// Field returns the element of a STRUCT's field at a position.
func (c *Codec) Field(value []byte, position int) (element []byte) {
	for _, field := range c.Fields[:position+1] {
		element, value = field.Cut(value)
	}
	return element
}

// Int returns the number in an element that Cut has given and that is not NULL.
func Int(element []byte) int128.Int {
	var n int128.Int
	if element[1] < zeroHeader {
		n = int128.From(-1)
	}
	for _, b := range element[2:] {
		n = int128.Int{Hi: n.Hi<<8 | int64(uint64(n.Lo)>>56), Lo: n.Lo<<8 | int64(b)}
	}
	return n
}

// Float is Int for Floats.
func Float(element []byte) float64 {
	return types.FloatOfKey(int64(binary.BigEndian.Uint64(element[1:]) ^ signBit))
}

// Bytes is Int for any type that is held as Bytes. It returns a part of the element where it can.
func (c *Codec) Bytes(element []byte) []byte {
	if c.Type.IsNested() {
		return Value(element)
	}
	escaped := element[1 : len(element)-1]
	if bytes.IndexByte(escaped, escape) < 0 {
		return escaped
	}
	text := make([]byte, 0, len(escaped))
	for i := 0; i < len(escaped); i++ {
		b := escaped[i]
		if b == escape && i+1 < len(escaped) {
			i++
			b = escaped[i] - 1
		}
		text = append(text, b)
	}
	return text
}

// Decode appends an element that Cut has given to a flat vector of c's type.
func (c *Codec) Decode(dst *vector.Vector, element []byte) {
	switch {
	case IsNull(element):
		dst.AppendNull()
	case c.Type.IsIntegral():
		dst.AppendInt128(Int(element))
	case c.Type.IsFloat():
		dst.AppendFloat(Float(element))
	default:
		dst.AppendText(c.Bytes(element))
	}
}
