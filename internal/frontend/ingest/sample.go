package ingest

import (
	"bytes"
	"errors"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// record is one of the first of a CSV file, from which its outline is guessed.
type record struct {
	cells      []string
	start, end int
	afterBlank bool
	hashed     bool  // it starts with #
	remark     bool  // it starts as a remark does
	quoted     int   // cells
	err        error // why cells may lack some
}

// sample splits the start of a file, which ends with head if final. It leaves out blank
// lines and, unless keepBare, rows of nothing but delimiters.
func sample(head []byte, d dialect, final, keepBare bool) []record {
	return sampleUpTo(sampleRecords, head, d, final, keepBare)
}

func sampleUpTo(limit int, head []byte, d dialect, final, keepBare bool) (records []record) {
	s, ends := splitter{data: head, dialect: d}, newBoundaries(head, wholeLines, true)
	for last := 0; len(records) < limit && s.more(false); {
		r := record{start: s.at, afterBlank: s.at > last}
		text := head[skipMarks(head, s.at):]
		r.hashed = bytes.HasPrefix(text, []byte("#"))
		r.remark = startsRemark(text)
		fields, err := s.split(nil)
		if !final && len(records) > 0 && (errors.Is(err, errOpenQuote) || s.at == len(head)) {
			break // the record goes on beyond head
		}
		if r.err = err; err != nil {
			s.at, _ = ends.end(s.at)
		} else if isBare(fields) && !keepBare {
			continue
		}
		for i := range fields {
			r.cells, r.quoted = append(r.cells, string(s.text(&fields[i]))), r.quoted+count(fields[i].quoted)
		}
		r.end, last = s.at, s.at
		if joined := len(text) < len(head)-r.start; !joined || len(records) == 0 || !sameNames(r.cells, records[0].cells) {
			records = append(records, r)
		}
	}
	return records
}

// isBare reports whether a record is two or more fields with nothing in them, not even quotes.
func isBare(fields []field) bool {
	return len(fields) > 1 && int(fields[len(fields)-1].end-fields[0].start) == len(fields)-1
}

// usualWidth returns the commonest number of fields that is at least least, and how
// many records have it. Of two as common it takes the later, since titles come first.
func usualWidth(records []record, least int) (width, agreeing int) {
	counts := map[int]int{}
	for _, r := range records {
		if n := len(r.cells); n >= least && r.err == nil {
			counts[n]++
			if counts[n] >= agreeing {
				width, agreeing = n, counts[n]
			}
		}
	}
	return width, agreeing
}

func filled(cells []string) (n int) {
	for _, cell := range cells {
		n += count(strings.TrimSpace(cell) != "")
	}
	return n
}

// cellKind is roughly what a cell holds, by any convention.
type cellKind uint8

const (
	blankCell cellKind = iota // or a spelling of NULL
	wordCell
	numberCell // or other digits without letters, such as an address
	dateCell
	truthCell
	idCell // a URL, a UUID, a hash or an address
)

// identifier matches a UUID, a hash, and the address of a mailbox or a network card.
var identifier = regexp.MustCompile(
	`^(?i:\{?[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\}?|(0x)?[0-9a-f]{16,}|[^@\s]+@[^@\s]+\.[a-z]+|([0-9a-f]{2}[:-]){5}[0-9a-f]{2})$`)

func isIdentifier(cell string) bool {
	_, err := netip.ParseAddr(cell)
	return strings.Contains(cell, "://") || identifier.MatchString(cell) || err == nil && strings.Contains(cell, ":")
}

func (k cellKind) isValue() bool { return k > wordCell }

func kindOf(cell string) cellKind {
	cell = strings.TrimSpace(cell)
	text := []byte(cell)
	_, point := locale.ReadNumber(nil, text, locale.Point)
	_, comma := locale.ReadNumber(nil, text, locale.Comma)
	_, date := locale.ReadDate(text)
	switch {
	case cell == "" || slices.Contains(usualNulls[:], cell):
		return blankCell
	case point || comma || word(text) == seenNotFinite:
		return numberCell
	case date:
		return dateCell
	case word(text) == seenTrueOrFalse:
		return truthCell
	case isIdentifier(cell):
		return idCell
	case utf8.ValidString(cell) && strings.ContainsFunc(cell, unicode.IsDigit) && !strings.ContainsFunc(cell, unicode.IsLetter):
		return numberCell
	}
	return wordCell
}

// kindsOf returns, for each of so many columns, the kind that most of its cells have,
// leaving out the blank ones. A column with no such kind is one of words.
func kindsOf(records []record, width int) []cellKind {
	kinds := make([]cellKind, width)
	for i := range kinds {
		var counts [idCell + 1]int
		total := 0
		for _, r := range records {
			if i < len(r.cells) {
				counts[kindOf(r.cells[i])]++
				total++
			}
		}
		for kind := wordCell; kind <= idCell && total > counts[blankCell]; kind++ {
			if kind == wordCell || 2*counts[kind] > total-counts[blankCell] {
				kinds[i] = kind
			}
		}
	}
	return kinds
}
