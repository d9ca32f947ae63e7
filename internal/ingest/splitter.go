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

// field is one value of a record, without its quotes.
type field struct {
	text   []byte
	offset int // of its first byte, or of its opening quote
	quoted bool
}

// splitter takes whole records apart.
type splitter struct {
	data      []byte
	delimiter byte
	at        int     // the next record or, after an error, the field at fault
	fields    []field // of the last record; valid until the next
	unescaped []byte  // holds the fields that had doubled quotes
}

// more reports whether a record is left, after any blank lines that are not records.
func (s *splitter) more(blanksCount bool) bool {
	for !blanksCount && s.at < len(s.data) && isBreak(s.data[s.at]) {
		s.at++
	}
	return s.at < len(s.data)
}

// split reads a record into fields. After an error they are those before the fault.
func (s *splitter) split() error {
	s.fields, s.unescaped = s.fields[:0], s.unescaped[:0]
	data, at := s.data, s.at
	for len(s.fields) < types.MaxColumns {
		if at < len(data) && data[at] == '"' {
			end, err := s.quoted(at)
			if err != nil {
				s.at = at
				return err
			}
			at = end
		} else {
			end := fieldEnd(data, at, s.delimiter)
			s.fields = append(s.fields, field{text: data[at:end], offset: at})
			at = end
		}
		switch {
		case at == len(data):
			s.at = at
			return nil
		case data[at] != s.delimiter:
			s.at = afterBreak(data, at)
			return nil
		}
		at++
	}
	return errTooWide
}

// quoted adds the field whose quote is at open, and returns where it ends.
func (s *splitter) quoted(open int) (end int, err error) {
	closing, doubled := closingQuote(s.data, open)
	if closing == len(s.data) {
		return 0, errOpenQuote
	}
	for end = closing + 1; end < len(s.data) && s.data[end] != s.delimiter && !isBreak(s.data[end]); end++ {
		if s.data[end] != ' ' {
			return 0, errAfterQuote
		}
	}
	text := s.data[open+1 : closing]
	if doubled {
		text = s.unescape(text)
	}
	s.fields = append(s.fields, field{text: text, offset: open, quoted: true})
	return end, nil
}

func (s *splitter) unescape(text []byte) []byte {
	start := len(s.unescaped)
	for i := 0; i < len(text); i++ {
		s.unescaped = append(s.unescaped, text[i])
		if text[i] == '"' {
			i++
		}
	}
	return s.unescaped[start:]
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
