package ingest

import (
	"bytes"
	"math"
)

// Escape is the character before a quote that is within quotes.
type Escape byte

// The escapes. RFC 4180 doubles the quote; MySQL and Spark write a backslash.
const (
	DoubledQuote Escape = '"'
	Backslash    Escape = '\\'
)

// withEscape returns d with the escape that the user gives, or else with a backslash if
// more of head then splits evenly. A path such as "C:\" splits well without one.
func (d dialect) withEscape(given Escape, head []byte, final bool) dialect {
	d.backslash = given == Backslash
	if given != 0 || d.unquoted || !bytes.Contains(head, []byte(`\"`)) {
		return d
	}
	escaped := d
	escaped.backslash = true
	plainFits, plainMisfits := countFits(head, d, final)
	fits, misfits := countFits(head, escaped, final)
	if misfits < plainMisfits && fits >= plainFits {
		return escaped
	}
	return d
}

// countFits returns how many records have the usual number of fields, and how many do not.
func countFits(head []byte, d dialect, final bool) (fits, misfits int) {
	records := sampleUpTo(math.MaxInt, head, d, final, false)
	_, fits = usualWidth(records, 1)
	return fits, len(records) - fits
}

// closingEscapedQuote is closingQuote where a backslash escapes a quote or a backslash.
func closingEscapedQuote(data []byte, open int) (at int, escapes bool) {
	for at = open + 1; at < len(data); at++ {
		if isEscape(data, at, true) {
			at, escapes = at+1, true
		} else if data[at] == '"' {
			break
		}
	}
	return at, escapes
}

// isEscape reports whether the byte at offset at, within quotes, only escapes the next.
func isEscape(data []byte, at int, backslash bool) bool {
	if at+1 == len(data) {
		return false
	}
	c, next := data[at], data[at+1]
	return c == '"' && next == '"' || backslash && c == '\\' && (next == '"' || next == '\\')
}
