package ingest

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// excelHint is the first line by which some files tell Excel their delimiter.
var excelHint = regexp.MustCompile(`^"?(?i:sep)=([\t,;|:~^])"?(\r*\n|\r)`)

// detectDelimiter chooses the delimiter of a file that starts with head, and ends
// there if final. If none fits it returns the nearest, so that the error which
// follows points at the record that is out of line.
func detectDelimiter(head []byte, final bool, fallback dialect, escape Escape, t *table) (dialect, error) {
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
	clean := slices.DeleteFunc(slices.Clone(dialects), func(d dialect) bool {
		return strings.Contains(strings.Join(sample(head, d, final, false)[0].cells, ""), `"`)
	})
	if len(clean) == 0 {
		return dialects
	}
	return clean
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
