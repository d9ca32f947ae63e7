// Package escape makes users' text safe to show on a terminal.
package escape

import (
	"fmt"
	"unicode"
	"unicode/utf8"
)

// Escape returns text with a visible escape in place of each character that could
// command a terminal, break a line or reorder what follows, and of each byte that
// is not UTF-8.
func Escape(text string) string { return string(AppendEscaped(nil, []byte(text))) }

// AppendEscaped appends what Escape returns.
func AppendEscaped(dst, text []byte) []byte {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		switch {
		case ShortEscape(r) != "":
			dst = append(dst, ShortEscape(r)...)
		case size == 1 && (r == utf8.RuneError || IsUnsafe(r)):
			dst = fmt.Appendf(dst, `\x%02x`, text[0])
		case IsUnsafe(r):
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = append(dst, text[:size]...)
		}
		text = text[size:]
	}
	return dst
}

// ShortEscape returns the escape of a line break or a tab, and nothing for another character.
func ShortEscape(r rune) string {
	switch r {
	case '\n':
		return `\n`
	case '\r':
		return `\r`
	case '\t':
		return `\t`
	}
	return ""
}

// IsUnsafe reports whether a character could command a terminal, break a line or reorder text.
func IsUnsafe(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
