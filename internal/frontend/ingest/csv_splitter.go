package ingest

import (
	"bytes"
	"errors"
	"fmt"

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

// startsPlainly reports whether a line that starts with c is surely not skipped.
func (d *dialect) startsPlainly(c byte) bool {
	return c > ' ' && c != byteOrderMark[0] && (d.comment == "" || c != d.comment[0])
}

func (d *dialect) startsComment(line []byte) bool {
	return d.comment != "" && bytes.HasPrefix(line, []byte(d.comment))
}

// wholeLines is the dialect in which each line is a record.
var wholeLines = dialect{unquoted: true}

// splitter takes whole records apart.
type splitter struct {
	dialect
	data      []byte
	at        int    // the next record or, after an error, the field at fault
	unescaped []byte // the last text that had doubled quotes
	ends      finder // of delimiters, line breaks and quotes
}

// more reports whether a record is left, after any lines that are not records.
func (s *splitter) more(blanksCount bool) bool {
	for s.at < len(s.data) && !s.startsPlainly(s.data[s.at]) {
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
	s.prepare()
	data, at, most := s.data, s.at, len(fields)+types.MaxColumns
	for ; len(fields) < most; at++ {
		fields, at = s.plainFields(fields, at, most-len(fields)-1)
		fields = append(fields, field{})
		end, err := s.field(&fields[len(fields)-1], at)
		if err != nil {
			s.at = at
			return fields[:len(fields)-1], err
		}
		at = end
		switch {
		case at == len(data):
			s.at = at
			return fields, nil
		case data[at] != s.delimiter:
			s.at = afterBreak(data, at)
			return fields, nil
		}
	}
	return fields, errTooWide
}

// plainFields appends up to so many fields that have no quote and end with a delimiter, and
// returns where the next one starts.
func (s *splitter) plainFields(fields []field, at, most int) (_ []field, next int) {
	if s.padded || s.delimiter == s.quoteByte() {
		return fields, at
	}
	data, delimiter, start, before := s.data, s.delimiter, int32(at), len(fields)
	ends := s.ends.ahead(at)
	for _, end := range ends[:min(most, len(ends))] {
		if data[end] != delimiter {
			break
		}
		// A literal would be put together on the stack, and stall the load that copies it.
		fields = append(fields, field{})
		f := &fields[len(fields)-1]
		f.start, f.end = start, end
		start = end + 1
	}
	s.ends.passed += len(fields) - before
	return fields, int(start)
}

func (s *splitter) prepare() {
	if s.ends.data == nil {
		s.ends = finder{data: s.data, set: [4]byte{s.delimiter, '\n', '\r', s.quoteByte()}}
	}
}

// field sets f to the field that starts at at, and returns where it ends.
func (s *splitter) field(f *field, at int) (end int, err error) {
	data := s.data
	if s.padded && at > s.at && at < len(data) && data[at] == ' ' {
		at++
	}
	if at < len(data) && data[at] == s.quoteByte() && !s.unquoted {
		return s.quoted(f, at)
	}
	end = s.ends.next(at)
	for end < len(data) && !isBreak(data[end]) && data[end] != s.delimiter {
		end = s.ends.next(end + 1)
	}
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
