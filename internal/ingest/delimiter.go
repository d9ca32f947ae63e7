package ingest

import (
	"errors"
	"fmt"
	"strings"
)

// fit is how well a delimiter explains the first records of a file.
type fit struct {
	delimiter byte
	widths    []int // the number of fields in each record
	broken    bool  // splitting stopped at a misplaced quote
}

func tryDelimiter(head []byte, delimiter byte, final bool) fit {
	f, s := fit{delimiter: delimiter}, splitter{data: head, delimiter: delimiter}
	for len(f.widths) < sampleRecords && s.more(false) {
		fields, err := s.split(nil)
		if !final && len(f.widths) > 0 && (errors.Is(err, errOpenQuote) || s.at == len(head)) {
			break // the record goes on beyond head
		}
		f.widths = append(f.widths, len(fields))
		if f.broken = err != nil; f.broken {
			break
		}
	}
	return f
}

// agreeing counts the records that have as many fields, and several, as record i.
func (f fit) agreeing(i int) (n int) {
	for _, width := range f.widths {
		if i < len(f.widths) && width == f.widths[i] && width > 1 {
			n++
		}
	}
	return n
}

func (f fit) isPerfect() bool { return !f.broken && f.agreeing(0) == max(len(f.widths), 1) }

// isTitled reports whether the records are a table but for the first.
func (f fit) isTitled() bool { return !f.broken && f.agreeing(1) >= max(len(f.widths)-1, 2) }

// detectDelimiter chooses the delimiter of a file that starts with head, and ends
// there if final. If none fits it returns the nearest, so that the error which
// follows points at the record that is out of line.
func detectDelimiter(head []byte, final bool, fallback byte) (byte, error) {
	var perfect []byte
	best, most := fallback, 0
	for _, delimiter := range []byte("\t,;|") {
		f := tryDelimiter(head, delimiter, final)
		if f.isPerfect() {
			perfect = append(perfect, delimiter)
		}
		score := f.agreeing(0)
		if f.isTitled() {
			score = max(score, f.agreeing(1))
		}
		if score > most {
			best, most = delimiter, score
		}
	}
	switch {
	case len(perfect) == 0:
		return best, nil
	case len(perfect) == 1 || perfect[0] == '\t': // values seldom hold tabs
		return perfect[0], nil
	}
	return 0, fmt.Errorf("the delimiter could be %q or %q; say which with --delimiter", perfect[0], perfect[1])
}

// usualDelimiter is for a file of one column, whose content shows none.
func usualDelimiter(name string) byte {
	name = strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(name), ".gz"), ".zst")
	if strings.HasSuffix(name, ".tsv") {
		return '\t'
	}
	return ','
}
