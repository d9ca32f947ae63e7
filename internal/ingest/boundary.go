package ingest

import "bytes"

// boundaries finds where records end without looking at their fields. It must
// agree with splitter: a quote opens only at the start of a field, and LF, CRLF
// and CR each end a line.
type boundaries struct {
	dialect
	data  []byte
	final bool // nothing follows data
	// The next of each byte, or len(data). One that is absent is searched for once.
	lf, cr, quote int
}

func newBoundaries(data []byte, d dialect, final bool) boundaries {
	b := boundaries{data: data, dialect: d, final: final, lf: -1, cr: -1, quote: -1}
	if d.unquoted {
		b.quote = len(data)
	}
	return b
}

func (b *boundaries) next(cached *int, c byte, from int) int {
	if *cached < from {
		*cached = len(b.data)
		if i := bytes.IndexByte(b.data[from:], c); i >= 0 {
			*cached = from + i
		}
	}
	return *cached
}

// end returns the offset after the record at start, or false if data lacks its end.
func (b *boundaries) end(start int) (int, bool) {
	for at := start; ; {
		lineEnd := min(b.next(&b.lf, '\n', at), b.next(&b.cr, '\r', at))
		quote := b.next(&b.quote, '"', at)
		switch {
		case quote >= lineEnd && lineEnd == len(b.data):
			return lineEnd, b.final && start < lineEnd
		case quote >= lineEnd:
			// A CR at the very end may be half of a CRLF.
			return afterBreak(b.data, lineEnd), b.final || b.data[lineEnd] == '\n' || lineEnd+1 < len(b.data)
		case quote == start || b.data[quote-1] == b.delimiter,
			b.padded && quote-start > 1 && b.data[quote-1] == ' ' && b.data[quote-2] == b.delimiter:
			closing, _ := closingQuote(b.data, quote)
			at = min(closing+1, len(b.data))
		default:
			at = quote + 1
		}
	}
}

// closingQuote returns the offset of the quote that closes the one at open, or
// len(data), and whether doubled quotes lie between them.
func closingQuote(data []byte, open int) (at int, doubled bool) {
	for at = open + 1; ; at, doubled = at+2, true {
		i := bytes.IndexByte(data[at:], '"')
		if i < 0 {
			return len(data), doubled
		}
		if at += i; at+1 == len(data) || data[at+1] != '"' {
			return at, doubled
		}
	}
}

func isBreak(c byte) bool { return c == '\n' || c == '\r' }

// blankEnd returns where the line at start ends, if it holds nothing but spaces.
func blankEnd(data []byte, start int, delimiter byte) (end int, blank bool) {
	end = start
	for end < len(data) && data[end] == ' ' && delimiter != ' ' {
		end++
	}
	return end, end == len(data) || isBreak(data[end])
}

// afterBreak returns the offset after the line break at at.
func afterBreak(data []byte, at int) int {
	if data[at] == '\r' && at+1 < len(data) && data[at+1] == '\n' {
		return at + 2
	}
	return at + 1
}

func countBreaks(data []byte) int {
	n := bytes.Count(data, []byte("\n"))
	if returns := bytes.Count(data, []byte("\r")); returns > 0 {
		n += returns - bytes.Count(data, []byte("\r\n"))
	}
	return n
}
