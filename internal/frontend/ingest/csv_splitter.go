package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
)

var (
	errOpenQuote  = errors.New("the quote is never closed")
	errAfterQuote = errors.New(`text follows the closing quote (a quote within quotes is written ""; give --no-quotes if quotes are plain text)`)
	errTooWide    = fmt.Errorf("there are more than %d fields, the most that a table can have", types.MaxColumns)
)

// dialect is how the fields of a file are set apart.
type dialect struct {
	delimiter   byte
	padded      bool   // a space after the delimiter is part of it
	unquoted    bool   // a quote is a character like any other
	apostrophes bool   // they take the place of quotes
	backslash   bool   // within quotes, it escapes a quote or a backslash
	comment     string // how the lines start that are no records, if the user has said so
}

func (d *dialect) quoteByte() byte {
	if d.apostrophes {
		return '\''
	}
	return '"'
}

// skippedLine returns where the line at start ends, if it is a comment or, unless blanksCount, blank.
func (d *dialect) skippedLine(data []byte, start int, blanksCount bool) (end int, skipped bool) {
	start = skipMarks(data, start)
	if d.startsComment(data[start:]) {
		return start + len(restOfLine(data, start)), true
	}
	end, blank := blankEnd(data, start, d.delimiter)
	return end, blank && (!blanksCount || start == len(data))
}

func (d *dialect) startsComment(line []byte) bool {
	return d.comment != "" && bytes.HasPrefix(line, []byte(d.comment))
}

// wholeLines is the dialect in which each line is a record.
var wholeLines = dialect{unquoted: true}

// field locates one value of a record, without its quotes.
type field struct {
	start, end int32
	quoted     bool
	doubled    bool // it has escapes, such as doubled quotes
	missing    bool // the record ends before it
}

// splitter takes whole records apart.
type splitter struct {
	dialect
	data      []byte
	at        int    // the next record or, after an error, the field at fault
	unescaped []byte // the last text that had doubled quotes
	marks     uint64 // the delimiters and line breaks among the 64 bytes before markedEnd
	markedEnd int
}

// more reports whether a record is left, after any lines that are not records.
func (s *splitter) more(blanksCount bool) bool {
	for s.at < len(s.data) {
		end, skipped := s.skippedLine(s.data, s.at, blanksCount)
		if !skipped {
			break
		}
		s.at = afterBreak(s.data, end)
	}
	return s.at < len(s.data)
}

// split appends the fields of a record, or those before an error, to fields.
func (s *splitter) split(fields []field) ([]field, error) {
	s.at = skipMarks(s.data, s.at)
	data, at, quote := s.data, s.at, s.quoteByte()
	for range types.MaxColumns {
		fields = append(fields, field{})
		f := &fields[len(fields)-1]
		if at < len(data) && (data[at] == quote || data[at] == ' ') {
			end, err := s.unusual(f, at)
			if err != nil {
				s.at = at
				return fields[:len(fields)-1], err
			}
			at = end
		} else {
			f.start = int32(at)
			// The first test of fieldEnd, made here to spare most fields a call.
			if ahead := s.marks >> ((at - s.markedEnd) & 63); ahead != 0 && at < s.markedEnd {
				at += bits.TrailingZeros64(ahead)
			} else {
				at = s.fieldEnd(at)
			}
			f.end = int32(at)
		}
		switch {
		case at == len(data):
			s.at = at
			return fields, nil
		case data[at] != s.delimiter:
			s.at = afterBreak(data, at)
			return fields, nil
		}
		at++
	}
	return fields, errTooWide
}

// unusual sets f to the field that starts at at with a quote or a space, and returns where it ends.
func (s *splitter) unusual(f *field, at int) (end int, err error) {
	if s.padded && s.data[at] == ' ' && at > s.at {
		at++
	}
	if at < len(s.data) && s.data[at] == s.quoteByte() && !s.unquoted {
		return s.quoted(f, at)
	}
	end = s.fieldEnd(at)
	f.start, f.end = int32(at), int32(end)
	return end, nil
}

// quoted sets f to the field whose quote is at open, and returns where it ends.
func (s *splitter) quoted(f *field, open int) (end int, err error) {
	closing, doubled := s.closingQuote(s.data, open)
	if closing == len(s.data) {
		return 0, errOpenQuote
	}
	for end = closing + 1; end < len(s.data) && s.data[end] != s.delimiter && !isBreak(s.data[end]); end++ {
		if s.data[end] != ' ' {
			return 0, errAfterQuote
		}
	}
	f.start, f.end, f.quoted, f.doubled = int32(open+1), int32(closing), true, doubled
	return end, nil
}

// text returns the value of f, which is valid until the next call.
func (s *splitter) text(f *field) []byte {
	if f.doubled {
		return s.unescape(f)
	}
	return s.data[f.start:f.end]
}

func (s *splitter) unescape(f *field) []byte {
	s.unescaped = s.unescaped[:0]
	for i := f.start; i < f.end; i++ {
		if s.isEscape(s.data, int(i)) {
			i++
		}
		s.unescaped = append(s.unescaped, s.data[i])
	}
	return s.unescaped
}

// fieldEnd returns the offset of the next delimiter or line break, or len(data).
func (s *splitter) fieldEnd(at int) int {
	for ; at < len(s.data); at = s.markedEnd {
		if at >= s.markedEnd {
			s.marks, s.markedEnd = markEnds(s.data[at:], s.delimiter), at+64
		}
		if ahead := s.marks >> ((at - s.markedEnd) & 63); ahead != 0 {
			return at + bits.TrailingZeros64(ahead)
		}
	}
	return len(s.data)
}

// markEnds sets bit i if byte i of data is a delimiter or a line break.
func markEnds(data []byte, delimiter byte) uint64 {
	if len(data) >= 64 {
		return kernel.MarkEnds((*[64]byte)(data), delimiter)
	}
	var padded [64]byte
	copy(padded[:], data)
	return kernel.MarkEnds(&padded, delimiter)
}
