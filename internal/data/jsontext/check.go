// Package jsontext checks JSON text, finds values in it and respells them, without building
// a tree. It knows nothing of SQL or of vectors.
//
// As in DuckDB, a comma may end an array or an object, and NaN and Infinity are numbers.
// Only Check and Valid look at every byte. The other functions expect checked text; given
// anything else they return something of no meaning, but never panic.
package jsontext

import (
	"bytes"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"
)

// MaxDepth is how deeply arrays and objects may nest. It bounds recursion.
const MaxDepth = 1000

// SyntaxError says where text stops being JSON.
type SyntaxError struct {
	Offset int
	Reason string
}

func (e *SyntaxError) Error() string { return fmt.Sprintf("%s at byte %d", e.Reason, e.Offset) }

var tooDeep = fmt.Sprintf("it is nested more than %d levels deep", MaxDepth)

// Check returns a *SyntaxError unless text is one JSON value, with any space around it.
func Check(text []byte) error {
	c := checker{text: text}
	if !c.whole() {
		return c.failure()
	}
	return nil
}

// Valid is Check without the reason.
func Valid(text []byte) bool {
	c := checker{text: text}
	return c.whole()
}

type checker struct {
	text   []byte
	at     int
	reason string
}

func (c *checker) whole() bool {
	if !c.value(0) {
		return false
	}
	c.at = skipSpace(c.text, c.at)
	return c.at == len(c.text) || c.fail("more follows the value")
}

func (c *checker) failure() error {
	if c.at >= len(c.text) {
		c.reason = "it ends early"
	}
	return &SyntaxError{Offset: c.at, Reason: c.reason}
}

func (c *checker) fail(reason string) bool {
	c.reason = reason
	return false
}

// peek skips space, and returns 0 at the end.
func (c *checker) peek() byte {
	c.at = skipSpace(c.text, c.at)
	return byteAt(c.text, c.at)
}

func (c *checker) value(depth int) bool {
	switch c.peek() {
	case '"':
		return c.quoted()
	case '{':
		return c.container(depth, '}')
	case '[':
		return c.container(depth, ']')
	}
	token := c.text[c.at:skipToken(c.text, c.at)]
	if !isNumber(token) && !isWord(token) {
		return c.fail("a value is expected")
	}
	c.at += len(token)
	return true
}

func (c *checker) container(depth int, closer byte) bool {
	if depth == MaxDepth {
		return c.fail(tooDeep)
	}
	c.at++
	for c.peek() != closer {
		if closer == '}' && !c.key() || !c.value(depth+1) {
			return false
		}
		switch c.peek() {
		case ',':
			c.at++
		case closer:
		default:
			return c.fail("a comma or a closing bracket is expected")
		}
	}
	c.at++
	return true
}

func (c *checker) key() bool {
	switch {
	case c.peek() != '"':
		return c.fail("a key in double quotes is expected")
	case !c.quoted():
		return false
	case c.peek() != ':':
		return c.fail("a colon is expected")
	}
	c.at++
	return true
}

func (c *checker) quoted() bool {
	for c.at++; ; {
		c.at = skipPlain(c.text, c.at)
		switch b := byteAt(c.text, c.at); {
		case b == '"':
			c.at++
			return true
		case b == '\\':
			_, size := unescape(c.text[c.at:])
			if size == 0 {
				return c.fail("an escape is not valid")
			}
			c.at += size
		case b < ' ':
			return c.fail("a string has a control character")
		default:
			r, size := utf8.DecodeRune(c.text[c.at:])
			if r == utf8.RuneError && size == 1 {
				return c.fail("a string is not UTF-8")
			}
			c.at += size
		}
	}
}

// The letters that may follow a backslash, and what each stands for.
const (
	escapeLetters = `"\bfnrt/`
	escapedBytes  = "\"\\\b\f\n\r\t/"
)

// unescape decodes the escape that starts text. Its size is 0 if it is not valid.
func unescape(text []byte) (r rune, size int) {
	if i := bytes.IndexByte([]byte(escapeLetters), byteAt(text, 1)); i >= 0 {
		return rune(escapedBytes[i]), 2
	}
	r = codeUnit(text)
	switch {
	case r < 0:
		return 0, 0
	case !utf16.IsSurrogate(r):
		return r, unitSize
	}
	r = utf16.DecodeRune(r, codeUnit(text[unitSize:]))
	if r == utf8.RuneError {
		return 0, 0
	}
	return r, 2 * unitSize
}

const unitSize = len(`\u0000`)

// codeUnit returns -1 unless text starts with a \u escape.
func codeUnit(text []byte) (r rune) {
	if len(text) < unitSize || text[0] != '\\' || text[1] != 'u' {
		return -1
	}
	for _, b := range text[2:unitSize] {
		switch lower := b | 0x20; {
		case isDigit(b):
			r = r<<4 | rune(b-'0')
		case lower >= 'a' && lower <= 'f':
			r = r<<4 | rune(lower-'a'+10)
		default:
			return -1
		}
	}
	return r
}

func isNumber(token []byte) bool {
	start := 0
	if byteAt(token, 0) == '-' {
		start++
	}
	at := skipDigits(token, start)
	if at == start || token[start] == '0' && at > start+1 {
		return false
	}
	if byteAt(token, at) == '.' {
		start = at + 1
		at = skipDigits(token, start)
	}
	if at > start && byteAt(token, at)|0x20 == 'e' {
		start = at + 1
		if sign := byteAt(token, start); sign == '+' || sign == '-' {
			start++
		}
		at = skipDigits(token, start)
	}
	return at > start && at == len(token)
}

func isWord(token []byte) bool {
	switch string(token) {
	case "true", "false", "null":
		return true
	}
	token = bytes.TrimPrefix(token, []byte("-"))
	return bytes.EqualFold(token, []byte("nan")) || bytes.EqualFold(token, []byte("inf")) || bytes.EqualFold(token, []byte("infinity"))
}
