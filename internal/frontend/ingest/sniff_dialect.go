package ingest

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// excelHint is the first line by which some files tell Excel their delimiter.
var excelHint = regexp.MustCompile(`^"?(?i:sep)=([\t,;|:~^])"?(\r*\n|\r)`)

// sniffDelimiter chooses the delimiter of a file that starts with head, and ends
// there if final. If none fits it returns the nearest, so that the error which
// follows points at the record that is out of line.
func sniffDelimiter(head []byte, final bool, fallback dialect, escape Escape, t *table) (dialect, error) {
	var perfect []dialect
	best, most := fallback, 0
	for _, delimiter := range []byte("\t;|,") {
		d := fallback
		d.delimiter = delimiter
		d.padded = delimiter != '\t' && isPadded(withoutRemarks(sample(head, d, final, false)))
		d = d.withEscape(escape, head, final)
		records := sample(head, d, final, false)
		if len(records) > 0 && namesOnly(records[0], t) {
			return d, nil
		}
		records = withoutRemarks(records)
		_, agreeing := usualWidth(records, 2)
		if agreeing == max(len(records), 1) {
			perfect = append(perfect, d)
		}
		// A delimiter that a few values of a single column happen to hold is none.
		if agreeing > most && (len(records[0].cells) > 1 || agreeing > 1 && 2*agreeing > len(records)-maxTitle) {
			best, most = d, agreeing
		}
	}
	if len(perfect) > 1 {
		perfect = preferQuoting(perfect, head, final)
	}
	switch {
	case len(perfect) == 0:
		return best, nil
	case len(perfect) == 1, perfect[0].delimiter == '\t', // values seldom hold tabs
		len(perfect) == 2 && perfect[1].delimiter == ',' && hasOnlyDecimalCommas(sample(head, perfect[0], final, false)):
		return perfect[0], nil
	}
	return best, fmt.Errorf("the delimiter could be %q or %q; say which with --delimiter", perfect[len(perfect)-1].delimiter, perfect[0].delimiter)
}

// namesOnly reports whether r is several names that the table has.
func namesOnly(r record, t *table) bool {
	return r.err == nil && len(r.cells) > 1 && !slices.ContainsFunc(r.cells, func(cell string) bool { return !t.has(cell) })
}

// preferQuoting drops the dialects that leave a quote in the first record's values, unless all do.
func preferQuoting(dialects []dialect, head []byte, final bool) []dialect {
	return unlessAll(dialects, func(d dialect) bool {
		return strings.Contains(strings.Join(sample(head, d, final, false)[0].cells, ""), `"`)
	})
}

// isColumnOfDecimals reports whether records, split at commas, are a name above numbers like 1,5.
func isColumnOfDecimals(records []record, head []byte) bool {
	split := 0
	for i, r := range records {
		_, ok := locale.ReadNumber(nil, bytes.TrimSpace(head[r.start:r.end]), locale.Comma)
		if len(r.cells) > 1 && (i == 0 || !ok) {
			return false
		}
		split += count(len(r.cells) > 1)
	}
	return 3*split > len(records)
}

// isPadded reports whether a space follows the first delimiter of every record, and
// each of the first record's.
func isPadded(records []record) bool {
	lacks, found := func(cell string) bool { return cell != "" && cell[0] != ' ' }, false
	for _, r := range records {
		if len(r.cells) < 2 {
			continue
		}
		// A quoted value may hold a delimiter of its own, which only the padded dialect sees.
		if !found && slices.ContainsFunc(r.cells[1:], lacks) || lacks(r.cells[1]) {
			return false
		}
		found = found || r.cells[1] != ""
	}
	return found
}

func hasOnlyDecimalCommas(records []record) bool {
	return !slices.ContainsFunc(records, func(r record) bool {
		return slices.ContainsFunc(r.cells, func(cell string) bool { return strings.Contains(cell, ",") && kindOf(cell) != numberCell })
	})
}

// usualDelimiter is the one that a file's name suggests.
func usualDelimiter(name string) byte {
	if extension(name) == ".tsv" {
		return '\t'
	}
	return ','
}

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
	if given != 0 || d.unquoted || !bytes.Contains(head, []byte{'\\', d.quoteByte()}) {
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
func (d *dialect) closingEscapedQuote(data []byte, open int) (at int, escapes bool) {
	for at = open + 1; at < len(data); at++ {
		if d.isEscape(data, at) {
			at, escapes = at+1, true
		} else if data[at] == d.quoteByte() {
			break
		}
	}
	return at, escapes
}

// isEscape reports whether the byte at offset at, within quotes, only escapes the next.
func (d *dialect) isEscape(data []byte, at int) bool {
	if at+1 == len(data) {
		return false
	}
	c, next, quote := data[at], data[at+1], d.quoteByte()
	return c == quote && next == quote || d.backslash && c == '\\' && (next == quote || next == '\\')
}
