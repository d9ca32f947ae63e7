package jsontext

import (
	"bytes"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// AppendCompact appends a value in its one spelling, which is DuckDB's: without space, with
// only the escapes that are needed, and with each fraction in the fewest digits that keep its
// value as a double. Members keep their order, and repeated keys stay. Stored columns of paths
// depend on this spelling, so it never changes.
func AppendCompact(dst, text []byte) []byte {
	for at := skipSpace(text, 0); at < len(text); at = skipSpace(text, at) {
		end := at + 1
		switch b := text[at]; b {
		case '"':
			end = skipString(text, at)
			dst = appendRequoted(dst, text[at:end])
		case ',':
			if next := byteAt(text, skipSpace(text, end)); next != '}' && next != ']' {
				dst = append(dst, b)
			}
		case '{', '}', '[', ']', ':':
			dst = append(dst, b)
		default:
			end = skipToken(text, end)
			dst = appendToken(dst, text[at:end])
		}
		at = end
	}
	return dst
}

// AppendText appends what ->> gives for a value: a string's contents, or else its compact spelling.
func AppendText(dst, value []byte) []byte {
	if KindOf(value) == String {
		return AppendUnquoted(dst, value)
	}
	return AppendCompact(dst, value)
}

func appendToken(dst, token []byte) []byte {
	if string(token) == "-0" {
		return append(dst, '0')
	}
	if f, ok := Real(token); ok {
		return AppendReal(dst, f)
	}
	return append(dst, token...)
}

// IsInteger reports whether a value is a number without a fraction or an exponent.
func IsInteger(value []byte) bool {
	digits := bytes.TrimPrefix(value, []byte("-"))
	return len(digits) > 0 && skipDigits(digits, 0) == len(digits)
}

// Integer returns a value that is an integer of 64 bits.
func Integer(value []byte) (int64, bool) {
	if len(value) > len("-9223372036854775808") || !IsInteger(value) {
		return 0, false
	}
	n, err := strconv.ParseInt(string(value), 10, 64)
	return n, err == nil
}

// Real returns a value that is a finite number with a fraction or an exponent.
func Real(value []byte) (float64, bool) {
	if len(value) == 0 || !isDigit(value[len(value)-1]) || IsInteger(value) {
		return 0, false
	}
	f, err := strconv.ParseFloat(string(value), 64)
	return f, err == nil
}

// AppendReal appends a double. It always has a point or an exponent, unless it is not finite.
func AppendReal(dst []byte, f float64) []byte {
	switch size := math.Abs(f); {
	case math.IsNaN(f):
		return append(dst, "NaN"...)
	case math.IsInf(f, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(f, -1):
		return append(dst, "-Infinity"...)
	case size == 0 || size >= 1e-6 && size < 1e21:
		dst = strconv.AppendFloat(dst, f, 'f', -1, 64)
		if f == math.Trunc(f) {
			dst = append(dst, ".0"...)
		}
		return dst
	}
	dst = strconv.AppendFloat(dst, f, 'e', -1, 64)
	at := bytes.LastIndexByte(dst, 'e') + 1
	exponent, _ := strconv.Atoi(string(dst[at:]))
	return strconv.AppendInt(dst[:at], int64(exponent), 10)
}

// AppendUnquoted appends the contents of a string.
func AppendUnquoted(dst, quoted []byte) []byte {
	return appendDecoded(dst, inside(quoted), utf8.AppendRune)
}

func appendRequoted(dst, quoted []byte) []byte { return appendDecoded(dst, quoted, appendEscaped) }

// appendDecoded copies text, and has each escaped character appended by add.
func appendDecoded(dst, text []byte, add func([]byte, rune) []byte) []byte {
	for {
		at := bytes.IndexByte(text, '\\')
		if at < 0 {
			return append(dst, text...)
		}
		r, size := unescape(text[at:])
		dst = add(append(dst, text[:at]...), r)
		text = text[at+max(size, 1):]
	}
}

// AppendQuoted appends UTF-8 text as a string.
func AppendQuoted(dst, text []byte) []byte {
	dst = append(dst, '"')
	for {
		at := skipPlain(text, 0)
		for at < len(text) && text[at] >= utf8.RuneSelf {
			at = skipPlain(text, at+1)
		}
		dst = append(dst, text[:at]...)
		if at == len(text) {
			return append(dst, '"')
		}
		dst = appendEscaped(dst, rune(text[at]))
		text = text[at+1:]
	}
}

func appendEscaped(dst []byte, r rune) []byte {
	const hex = "0123456789ABCDEF"
	if r >= ' ' && r != '"' && r != '\\' {
		return utf8.AppendRune(dst, r)
	}
	if i := strings.IndexByte(escapedBytes, byte(r)); i >= 0 {
		return append(dst, '\\', escapeLetters[i])
	}
	return append(dst, '\\', 'u', '0', '0', hex[r>>4], hex[r&0xf])
}
