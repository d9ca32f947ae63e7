// Package casefold maps text to one case, so that a search can rule text out whichever way it
// ignores case. It joins all characters that lower, upper or a regular expression takes for the
// same, and so a few more than each of them does.
//
// The n-gram filters of extents hold folded text, which makes the mapping part of their format.
package casefold

import (
	"encoding/binary"
	"unicode"
	"unicode/utf8"
)

// Rune returns the character that stands for r in all its cases.
func Rune(r rune) rune {
	// These are equal under Unicode's folding, though neither is a case of the other.
	switch r {
	case '\u1fd3':
		return '\u0390'
	case '\u1fe3':
		return '\u03b0'
	case '\ufb05':
		return '\ufb06'
	}
	return unicode.ToLower(unicode.ToUpper(r))
}

// Append appends text with each character folded.
func Append(dst, text []byte) []byte {
	const eachByte, caseBit = 0x0101010101010101, 0x20
	for len(text) != 0 {
		if len(text) >= 8 {
			if word := binary.LittleEndian.Uint64(text); word&(utf8.RuneSelf*eachByte) == 0 {
				// The sums set a byte's top bit from 'A' on, and past 'Z'.
				capitals := (word + (utf8.RuneSelf-'A')*eachByte) &^ (word + (utf8.RuneSelf-'Z'-1)*eachByte)
				dst = binary.LittleEndian.AppendUint64(dst, word|capitals>>2&(caseBit*eachByte))
				text = text[8:]
				continue
			}
		}
		if text[0] < utf8.RuneSelf {
			dst = append(dst, Byte(text[0]))
			text = text[1:]
			continue
		}
		r, size := utf8.DecodeRune(text)
		dst = utf8.AppendRune(dst, Rune(r))
		text = text[size:]
	}
	return dst
}

// Byte folds an ASCII character, and leaves other bytes as they are.
func Byte(c byte) byte {
	if c-'A' <= 'Z'-'A' {
		return c + ('a' - 'A')
	}
	return c
}

// Substring is text that a search needs to find.
type Substring struct {
	Text []byte
	// Folded says that Text is folded, and is to be found in folded text.
	Folded bool
}
