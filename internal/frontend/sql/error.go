package sql

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"
)

// Error is an error at a place in SQL text.
type Error struct {
	Line, Column int // from 1; a column is a code point
	Err          error
	// Excerpt is the text around the place, and a second line with a caret under it.
	Excerpt string
}

func (e *Error) Error() string {
	return fmt.Sprintf("line %d, column %d: %v\n%s", e.Line, e.Column, e.Err, e.Excerpt)
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// source is the place of a statement in its script.
type source struct {
	script     string
	start, end Pos
}

func (s *source) setSource(to source) { *s = to }

func (s *source) Text() string { return s.script[s.start:s.end] }

func (s *source) Pos() Pos { return s.start }

func (s *source) ErrorAt(at Pos, err error) error { return errorAt(s.script, at, err) }

// The code points that an excerpt shows on each side, so that it fits 100 columns.
const (
	excerptBefore = 60
	excerptAfter  = 30
)

func errorAt(script string, at Pos, err error) *Error {
	before := script[strings.LastIndexByte(script[:at], '\n')+1 : at]
	after, _, _ := strings.Cut(script[at:], "\n")
	left := printable(tail(before, excerptBefore))
	right := printable(Shorten(strings.TrimSuffix(after, "\r"), excerptAfter))
	return &Error{
		Line:    strings.Count(script[:at], "\n") + 1,
		Column:  utf8.RuneCountInString(before) + 1,
		Err:     err,
		Excerpt: "  " + left + right + "\n  " + strings.Repeat(" ", runewidth.StringWidth(left)) + "^",
	}
}

// Shorten cuts text to its first n code points.
func Shorten(text string, n int) string {
	for i := range text {
		n--
		if n < 0 {
			return text[:i] + "…"
		}
	}
	return text
}

// tail shortens text to its last n code points.
func tail(text string, n int) string {
	start := len(text)
	for ; n > 0; n-- {
		_, size := utf8.DecodeLastRuneInString(text[:start])
		start -= size
	}
	if start > 0 {
		return "…" + text[start:]
	}
	return text
}

// printable escapes whatever could move a terminal's cursor or change its state.
func printable(text string) string {
	var b strings.Builder
	for len(text) != 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == '\t':
			b.WriteByte(' ')
		case unicode.IsGraphic(r) && (r != utf8.RuneError || size > 1):
			b.WriteRune(r)
		default:
			b.WriteString(strings.Trim(strconv.Quote(text[:size]), `"`))
		}
		text = text[size:]
	}
	return b.String()
}
