package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// chunker divides a stream into runs of whole records.
type chunker struct {
	name    string
	stream  io.Reader
	pending []byte  // read but not yet taken; starts at a record
	line    int     // the line on which pending starts
	ended   bool    // stream has no more
	ends    finder  // scratch
	records []int32 // where those end that measure has just passed
	// measured is the start of pending that measure has passed, whose lines need no second count.
	measured struct{ bytes, breaks int }
}

// read adds about n bytes to pending.
func (c *chunker) read(n int) error {
	if cap(c.pending)-len(c.pending) < n {
		c.pending = slices.Grow(c.pending, max(n, min(len(c.pending), chunkBytes/4)))
	}
	for end := len(c.pending) + n; len(c.pending) < end && !c.ended; {
		got, err := c.stream.Read(c.pending[len(c.pending):end])
		c.pending = c.pending[:len(c.pending)+got]
		c.ended = errors.Is(err, io.EOF)
		if err != nil && !c.ended {
			return readError(c.name, err)
		}
	}
	return nil
}

// measure reads until pending starts with records up to a limit, or holds all that
// are left. It returns their number and their bytes.
func (c *chunker) measure(d dialect, most limit, blanksCount bool) (records, size int, err error) {
	breaks := 0
	c.records = c.records[:0]
	for {
		b := newBoundaries(c.pending, d, c.ended)
		c.ends.data, c.ends.set = c.pending, [4]byte{'\n', '\r', d.quoteByte(), '\n'}
		if d.unquoted {
			c.ends.set[2] = '\n'
		}
		c.ends.rewind()
		for {
			lines, next := c.passSimpleLines(&d, size, most)
			breaks += lines
			size = next
			if most.isReached(len(c.records), size) {
				break
			}
			end, whole := b.end(size)
			if end-size > maxRecord {
				return 0, 0, c.tooLong(size, d)
			}
			if !whole {
				break
			}
			if _, skipped := d.skippedLine(c.pending, size, blanksCount); !skipped {
				c.records = append(c.records, int32(end))
			}
			breaks += countBreaks(c.pending[size:end])
			size = end
		}
		if most.isReached(len(c.records), size) || c.ended {
			c.measured.bytes, c.measured.breaks = size, breaks
			return len(c.records), size, nil
		}
		// An unfinished record is searched again, so the reads for it grow with it.
		if err := c.read(max(readBytes, (len(c.pending)-size)/4)); err != nil {
			return 0, 0, err
		}
	}
}

// passSimpleLines adds the records from start on that are each simply a line, in which quotes
// only open at the start of a field. It returns how many they are, and where they end. The finder
// has then entered the next record, so the caller must pass that in another way.
func (c *chunker) passSimpleLines(d *dialect, start int, most limit) (lines, end int) {
	const inQuotes = -2
	data, records, quote := c.pending, c.records, d.quoteByte()
	closed := -1 // just after the last quote that closed, or inQuotes
	for from, simple := start, !most.isReached(len(records), start); simple; {
		places := c.ends.ahead(from)
		for i := 0; simple && i < len(places); i++ {
			switch at := int(places[i]); {
			case data[at] == '\n' && closed != inQuotes && d.startsPlainly(data[start]) && at-start < maxRecord:
				start = at + 1
				records = append(records, int32(start))
				simple = !most.isReached(len(records), start)
			case data[at] == quote && closed == inQuotes:
				closed = at + 1
			case data[at] == quote && !d.backslash && (at == start || at == closed || data[at-1] == d.delimiter):
				closed = inQuotes
			default:
				simple = bytes.HasPrefix(data[at:], []byte("\r\n"))
			}
		}
		from = c.ends.end
		simple = simple && from < len(data)
	}
	lines = len(records) - len(c.records)
	c.records = records
	return lines, start
}

// tooLong is the error for the record at start.
func (c *chunker) tooLong(start int, d dialect) error {
	err := fmt.Errorf("%s:%d: the record is longer than %d MiB", c.name, c.line+countBreaks(c.pending[:start]), maxRecord>>20)
	if !d.unquoted && bytes.IndexByte(c.pending[start:], d.quoteByte()) >= 0 {
		return fmt.Errorf("%w; is a quote left open?", err)
	}
	return err
}

// skipLines drops n lines, whatever they hold.
func (c *chunker) skipLines(n int) error {
	for n > 0 {
		lines, size, err := c.measure(wholeLines, limit{n, readBytes}, true)
		if err != nil || size == 0 {
			return err
		}
		c.take(size, nil)
		n -= lines
	}
	return nil
}

// take returns the first size bytes of pending and the line on which they start.
// What follows them moves to spare.
func (c *chunker) take(size int, spare []byte) (data []byte, line int) {
	data, line = c.pending[:size], c.line
	c.pending = append(spare[:0], c.pending[size:]...)
	if size == c.measured.bytes {
		c.line += c.measured.breaks
	} else {
		c.line += countBreaks(data)
	}
	c.measured.bytes, c.measured.breaks = 0, 0
	return data, line
}

// lineFinder gives the lines of offsets in a chunk, quickly if they ascend.
type lineFinder struct {
	data        []byte
	first       int // the line on which data starts
	offset, gap int // the last offset asked for, and the line breaks before it
}

func (l *lineFinder) lineOf(offset int) int {
	if offset < l.offset {
		l.offset, l.gap = 0, 0
	}
	l.offset, l.gap = offset, l.gap+countBreaks(l.data[l.offset:offset])
	return l.first + l.gap
}

// maxReturns allows for CR CR LF, which a program makes of CRLF by writing it in Windows'
// text mode, and for a second such conversion.
const maxReturns = 3

// boundaries finds where records end without looking at their fields. It must
// agree with splitter: a quote opens only at the start of a field, and LF, CR, and
// LF after up to maxReturns CRs each end a line.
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
	first := skipMarks(b.data, start)
	comment := b.startsComment(b.data[first:])
	for at := first; ; {
		lineEnd := min(b.next(&b.lf, '\n', at), b.next(&b.cr, '\r', at))
		quote := b.next(&b.quote, b.quoteByte(), at)
		if comment {
			quote = lineEnd
		}
		switch {
		case quote >= lineEnd && lineEnd == len(b.data):
			return lineEnd, b.final && start < lineEnd
		case quote >= lineEnd:
			// CRs at the very end may have an LF to come.
			end := afterBreak(b.data, lineEnd)
			return end, b.final || b.data[end-1] == '\n' || lineEnd+countReturns(b.data[lineEnd:]) < len(b.data)
		case quote == first || b.data[quote-1] == b.delimiter,
			b.padded && quote-start > 1 && b.data[quote-1] == ' ' && b.data[quote-2] == b.delimiter:
			closing, _ := b.closingQuote(b.data, quote)
			at = min(closing+1, len(b.data))
		default:
			at = quote + 1
		}
	}
}

// closingQuote returns the offset of the quote that closes the one at open, or
// len(data), and whether escapes lie between them.
func (d *dialect) closingQuote(data []byte, open int) (at int, doubled bool) {
	if d.backslash {
		return d.closingEscapedQuote(data, open)
	}
	for at = open + 1; ; at, doubled = at+2, true {
		i := bytes.IndexByte(data[at:], d.quoteByte())
		if i < 0 {
			return len(data), doubled
		}
		at += i
		if at+1 == len(data) || data[at+1] != d.quoteByte() {
			return at, doubled
		}
	}
}

// restOfLine returns the text from offset at to the next line break.
func restOfLine(data []byte, at int) []byte {
	if n := bytes.IndexAny(data[at:], "\r\n"); n >= 0 {
		return data[at : at+n]
	}
	return data[at:]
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

// afterBreak returns the offset after the line break at at, or the end of data.
func afterBreak(data []byte, at int) int {
	if lf := at + countReturns(data[at:]); lf < len(data) && data[lf] == '\n' {
		return lf + 1
	}
	return min(at+1, len(data))
}

// countReturns returns how many CRs data starts with, up to maxReturns.
func countReturns(data []byte) (n int) {
	for n < min(len(data), maxReturns) && data[n] == '\r' {
		n++
	}
	return n
}

func countBreaks(data []byte) int {
	n := bytes.Count(data, []byte("\n"))
	found := bytes.Count(data, []byte("\r"))
	n += found
	const longest = "\r\r\r\n"
	for returns := 1; returns <= maxReturns && found > 0; returns++ {
		found = bytes.Count(data, []byte(longest[maxReturns-returns:]))
		n -= found
	}
	return n
}
