package ingest

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	"github.com/scand-db/scand/internal/types"
)

var (
	errOpenQuote  = errors.New("the quote is never closed")
	errAfterQuote = errors.New(`text follows the closing quote (a quote within quotes is written "")`)
	errTooWide    = fmt.Errorf("there are more than %d fields, the most that a table can have", types.MaxColumns)
)

// field locates one value of a record, without its quotes.
type field struct {
	start, end int32
	quoted     bool
	doubled    bool // it has doubled quotes
}

// splitter takes whole records apart.
type splitter struct {
	data      []byte
	delimiter byte
	at        int    // the next record or, after an error, the field at fault
	unescaped []byte // the last text that had doubled quotes
}

// more reports whether a record is left, after any blank lines that are not records.
func (s *splitter) more(blanksCount bool) bool {
	for !blanksCount && s.at < len(s.data) {
		end, blank := blankEnd(s.data, s.at, s.delimiter)
		if !blank {
			break
		}
		s.at = min(end+1, len(s.data))
	}
	return s.at < len(s.data)
}

// split appends the fields of a record, or those before the fault, to fields.
func (s *splitter) split(fields []field) ([]field, error) {
	data, at := s.data, s.at
	for range types.MaxColumns {
		fields = append(fields, field{})
		f := &fields[len(fields)-1]
		if at < len(data) && data[at] == '"' {
			end, err := s.quoted(f, at)
			if err != nil {
				s.at = at
				return fields[:len(fields)-1], err
			}
			at = end
		} else {
			f.start = int32(at)
			at = fieldEnd(data, at, s.delimiter)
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

// quoted sets f to the field whose quote is at open, and returns where it ends.
func (s *splitter) quoted(f *field, open int) (end int, err error) {
	closing, doubled := closingQuote(s.data, open)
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
		if s.unescaped = append(s.unescaped, s.data[i]); s.data[i] == '"' {
			i++
		}
	}
	return s.unescaped
}

// fieldEnd returns the offset of the next delimiter or line break, or len(data).
// It looks at eight bytes at a time: subtracting one from each sets the top bit
// of the first that is zero.
func fieldEnd(data []byte, at int, delimiter byte) int {
	const ones, tops = 0x0101010101010101, 0x8080808080808080
	for ; at+8 <= len(data); at += 8 {
		word := binary.LittleEndian.Uint64(data[at:])
		d, lf, cr := word^ones*uint64(delimiter), word^ones*'\n', word^ones*'\r'
		if found := ((d-ones)&^d | (lf-ones)&^lf | (cr-ones)&^cr) & tops; found != 0 {
			return at + bits.TrailingZeros64(found)/8
		}
	}
	for at < len(data) && data[at] != delimiter && !isBreak(data[at]) {
		at++
	}
	return at
}
