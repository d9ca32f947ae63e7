package render

import (
	"fmt"
	"unicode"
	"unicode/utf8"
)

// Escape returns text with a visible escape in place of each character that could
// command a terminal, break a line or reorder what follows, and of each byte that
// is not UTF-8.
func Escape(text string) string { return string(appendEscaped(nil, []byte(text))) }

func appendEscaped(dst, text []byte) []byte {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		switch {
		case shortEscape(r) != "":
			dst = append(dst, shortEscape(r)...)
		case size == 1 && (r == utf8.RuneError || isUnsafe(r)):
			dst = fmt.Appendf(dst, `\x%02x`, text[0])
		case isUnsafe(r):
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = append(dst, text[:size]...)
		}
		text = text[size:]
	}
	return dst
}

func shortEscape(r rune) string {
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

func isUnsafe(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
