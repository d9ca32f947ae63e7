package jsontext

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

// Kind is the sort of a value.
type Kind uint8

// The kinds. Missing is that of an empty slice, which stands for a value that is not there.
const (
	Missing Kind = iota
	Null
	Boolean
	Number
	String
	Array
	Object
)

// KindOf returns the kind of a value that has no space before it.
func KindOf(value []byte) Kind {
	switch byteAt(value, 0) {
	case 0:
		return Missing
	case '"':
		return String
	case '{':
		return Object
	case '[':
		return Array
	case 't', 'f':
		return Boolean
	}
	if string(value) == "null" {
		return Null
	}
	return Number
}

// Trim returns a document's value, without the space around it.
func Trim(text []byte) []byte {
	end := len(text)
	for end > 0 && text[end-1] <= ' ' {
		end--
	}
	return text[skipSpace(text[:end], 0):end]
}

func byteAt(text []byte, at int) byte {
	if at < len(text) {
		return text[at]
	}
	return 0
}

func isDigit(b byte) bool { return b-'0' <= 9 }

func skipDigits(text []byte, at int) int {
	for at < len(text) && isDigit(text[at]) {
		at++
	}
	return at
}

func skipSpace(text []byte, at int) int {
	for at < len(text) && text[at] <= ' ' && (text[at] == ' ' || text[at] == '\n' || text[at] == '\t' || text[at] == '\r') {
		at++
	}
	return at
}

var endsToken = [256]bool{',': true, '}': true, ']': true, ' ': true, '\n': true, '\t': true, '\r': true}

// skipToken passes a number or a word.
func skipToken(text []byte, at int) int {
	for at < len(text) && !endsToken[text[at]] {
		at++
	}
	return at
}

const (
	eachByte = 0x0101010101010101
	highBits = 0x80 * eachByte
)

// skipPlain passes printable ASCII other than quotes and backslashes, eight bytes at a time.
// A subtraction sets the high bit of the first byte that is below what is taken from it.
func skipPlain(text []byte, at int) int {
	for ; at+8 <= len(text); at += 8 {
		word := binary.LittleEndian.Uint64(text[at:])
		special := word | (word - ' '*eachByte) | (word ^ '"'*eachByte - eachByte) | (word ^ '\\'*eachByte - eachByte)
		if special&highBits != 0 {
			return at + bits.TrailingZeros64(special&highBits)/8
		}
	}
	for at < len(text) && text[at] >= ' ' && text[at] < 0x80 && text[at] != '"' && text[at] != '\\' {
		at++
	}
	return at
}

// skipString passes the string whose quote is at a position.
func skipString(text []byte, at int) int {
	for at++; at < len(text); at++ {
		at = skipPlain(text, at)
		for at < len(text) && text[at] >= 0x80 {
			at++
		}
		switch byteAt(text, at) {
		case '"':
			return at + 1
		case '\\':
			at++
		}
	}
	return len(text)
}

// skipValue passes at least one byte, unless it starts at the end.
func skipValue(text []byte, at int) int {
	switch byteAt(text, at) {
	case '"':
		return skipString(text, at)
	case '{', '[':
	default:
		return skipToken(text, min(at+1, len(text)))
	}
	for depth := 0; at < len(text); {
		switch text[at] {
		case '"':
			at = skipString(text, at)
			continue
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		}
		at++
		if depth == 0 {
			break
		}
	}
	return at
}

// Cursor goes through the members of an object or the elements of an array.
type Cursor struct {
	// Key is the current member's key, with its quotes. An element has none.
	Key []byte
	// Value is the current value, and starts at Offset in the container.
	Value  []byte
	Offset int

	text []byte
}

// Enter returns a cursor before the first item of a value. A scalar has no items.
func Enter(value []byte) Cursor {
	if KindOf(value) < Array {
		return Cursor{}
	}
	return Cursor{text: value, Offset: 1}
}

// Next moves to the next item, and reports whether there is one.
func (c *Cursor) Next() bool {
	text := c.text
	at := skipSpace(text, c.Offset+len(c.Value))
	if byteAt(text, at) == ',' {
		at = skipSpace(text, at+1)
	}
	if at >= len(text)-1 {
		return false
	}
	if text[0] == '{' {
		end := skipString(text, at)
		c.Key = text[at:end]
		at = skipSpace(text, min(skipSpace(text, end)+1, len(text)))
	}
	c.Offset, c.Value = at, text[at:skipValue(text, at)]
	return len(c.Value) > 0
}

// HasKey reports whether the current member has a key, which is given without escapes.
func (c *Cursor) HasKey(key string) bool {
	spelled := inside(c.Key)
	switch {
	case len(spelled) < len(key):
		return false
	case len(spelled) == len(key):
		return string(spelled) == key && bytes.IndexByte(spelled, '\\') < 0
	case bytes.IndexByte(spelled, '\\') < 0:
		return false
	}
	var short [64]byte
	return string(AppendUnquoted(short[:0], c.Key)) == key
}

// inside returns what lies between a string's quotes.
func inside(quoted []byte) []byte {
	if len(quoted) < 2 {
		return nil
	}
	return quoted[1 : len(quoted)-1]
}

// Len returns the number of a value's items.
func Len(value []byte) (n int) {
	for c := Enter(value); c.Next(); {
		n++
	}
	return n
}
