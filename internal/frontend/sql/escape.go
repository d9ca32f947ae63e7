package sql

import (
	"strconv"
	"strings"
)

// This file reads the strings that are not written in plain quotes.

var escapes = map[byte]byte{'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// escaped reads E'…', in which a backslash starts an escape.
func (l *lexer) escaped() token {
	var text []byte
	rest := l.rest()
	for i := len("E'"); i < len(rest); {
		c, size := rest[i], 1
		switch {
		case strings.HasPrefix(rest[i:], "''"):
			size = 2
		case c == '\'':
			l.offset += i + 1
			return stringToken(string(text))
		case c == '\\' && i+1 < len(rest):
			c, size = unescape(rest[i+1:])
			size++
		}
		text = append(text, c)
		i += size
	}
	l.offset = len(l.script)
	return invalid("this quote is never closed")
}

// unescape reads what follows a backslash: a letter, x and a byte in hexadecimal, or a byte in octal.
func unescape(text string) (c byte, size int) {
	const longest = 3
	for size = min(longest, len(text)); size > 0; size-- {
		digits, base := text[:size], 8
		if text[0] == 'x' {
			digits, base = text[1:size], 16
		}
		if n, err := strconv.ParseUint(digits, base, 16); err == nil {
			return byte(n), size
		}
	}
	if c, ok := escapes[text[0]]; ok {
		return c, 1
	}
	return text[0], 1
}

// dollarQuote returns the $$ or $tag$ that starts text, if one does.
func dollarQuote(text string) string {
	if text[0] != '$' || isDigit(text, 1) {
		return ""
	}
	tag, _, found := strings.Cut(text[1:min(len(text), maxTag)], "$")
	if !found || wordLength(tag) != len(tag) {
		return ""
	}
	return text[:len(tag)+2]
}

const maxTag = 256

func (l *lexer) dollarQuoted(quote string) token {
	text, _, found := strings.Cut(l.rest()[len(quote):], quote)
	if !found {
		l.offset = len(l.script)
		return invalid("this quote is never closed")
	}
	l.offset += len(text) + 2*len(quote)
	return stringToken(text)
}
