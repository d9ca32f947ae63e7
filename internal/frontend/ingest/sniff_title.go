package ingest

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/literal"
)

// titleRecords returns how many of a file's first records stand above its table. It
// says 0 when in doubt, since the load then fails at a line that does not fit, while a
// wrong guess would lose a row.
func titleRecords(records []record, t *table) int {
	width, _ := usualWidth(unlessAll(records, func(r record) bool { return r.hashed }), 1)
	fullest := 0
	for _, r := range records {
		if len(r.cells) == width {
			fullest = max(fullest, filled(r.cells))
		}
	}
	for i, r := range records[:min(len(records), maxTitle+1)] {
		switch {
		case namesColumns(r, t):
			return i
		case r.err != nil || len(r.cells) < width-1 || len(r.cells) == 1 && width > 1 || len(r.cells) > width+1:
		case 2*filled(r.cells) <= fullest || strings.HasSuffix(r.cells[0], ":"):
		case len(r.cells) != width && i+1 < len(records) && isHeader(records[i+1:]):
		case r.remark && len(r.cells) != width, isAboveHeader(records[i:], t):
		case i > 0 && startsTable(records[:i], records[i:]):
			return i
		default:
			return 0
		}
	}
	return 0
}

// namesColumns reports whether most cells of r are names that the table has.
func namesColumns(r record, t *table) bool {
	known := 0
	for _, cell := range r.cells {
		known += count(t.has(cell))
	}
	return 2*known > filled(r.cells) && (known > 1 || len(t.columns) == 1)
}

// startsTable reports whether the records that are above can do without being in the table.
func startsTable(above, table []record) bool {
	first := table[0]
	if isHeader(table) {
		return true
	}
	lone := !slices.ContainsFunc(above, func(r record) bool { return len(r.cells) > 1 })
	words := !slices.ContainsFunc(first.cells, func(cell string) bool { return kindOf(cell).isValue() })
	if first.afterBlank && (lone || words) || lone && len(first.cells) > 2 {
		return true
	}
	comments := !slices.ContainsFunc(above, func(r record) bool { return !r.hashed || !r.remark && len(r.cells) == len(first.cells) })
	// One name above "Smith, John" or 1,5 is the header of a single column.
	_, agreeing := usualWidth(table, 2)
	heading := strings.Join(above[0].cells, "")
	isName := lowerName.MatchString(heading) || plainName.MatchString(heading) && !lowerName.MatchString(strings.Join(first.cells, ""))
	return comments || lone && words && agreeing == len(table) && !isSpaced(first) && !isName
}

// plainName is a word as a header has it, and lowerName one that no title would have.
var (
	plainName = regexp.MustCompile(`^\s*[\pL\pN_]*\s*$`)
	lowerName = regexp.MustCompile(`^\s*[\p{Ll}\pN_]*\s*$`)
)

// isSpaced reports whether a space follows each delimiter of r, as in a sentence.
func isSpaced(r record) bool {
	return len(r.cells) > 1 && !slices.ContainsFunc(r.cells[1:], func(cell string) bool { return !strings.HasPrefix(cell, " ") })
}

// isCommentLike tells "#made by hand" and "// made by hand" from a header that starts with "#id".
func isCommentLike(r record) bool {
	return r.remark || len(r.cells) > 0 && (r.hashed && strings.Contains(r.cells[0], " ") || strings.HasPrefix(r.cells[0], "//"))
}

// standsApart reports whether the first of records is written unlike the next: as a comment,
// as a sentence, or with a blank line below it.
func standsApart(records []record) bool {
	if len(records) < 3 {
		return false
	}
	first, next := records[0], records[1]
	sentence := isSpaced(first) && !isSpaced(next) && slices.ContainsFunc(first.cells, func(cell string) bool { return !lowerName.MatchString(cell) })
	return isCommentLike(first) && !isCommentLike(next) || sentence || next.afterBlank && !records[2].afterBlank
}

// isAllWords reports whether r could be a header with no name missing.
func isAllWords(r record) bool {
	return r.err == nil && !slices.ContainsFunc(r.cells, func(cell string) bool { return kindOf(cell) != wordCell })
}

// isAboveHeader reports whether the first of records is a title, though it has the table's width.
func isAboveHeader(records []record, t *table) bool {
	if len(records) < 2 || !isAllWords(records[1]) {
		return false
	}
	if namesColumns(records[1], t) && isAllWords(records[0]) {
		return true
	}
	return standsApart(records) && isHeader(records[1:]) && (isCommentLike(records[0]) || isSpaced(records[0]) || !isUnits(records[1:]))
}

// checkTitle refuses a first record that is as likely a title, with the header below it.
func checkTitle(records []record) error {
	if len(records) < 3 || !isAllWords(records[1]) {
		return nil
	}
	first, kinds := records[0], kindsOf(records[2:], len(records[0].cells))
	doubtful := !slices.ContainsFunc(kinds, cellKind.isValue) && standsApart(records) && (isCommentLike(first) || isSpaced(first))
	if isHeader(records[1:]) && !isUnits(records[1:]) {
		for i, cell := range first.cells {
			kind := kindOf(cell)
			doubtful = doubtful || first.hashed || len(strings.Fields(cell)) > 1 && kind == wordCell || kind.isValue() && kind != kinds[i]
		}
	}
	if !doubtful {
		return nil
	}
	return fmt.Errorf("%s could be a title or the header (give --skip with the number of lines above the header, or --header if it holds names)",
		literal.Quote([]byte(first.cells[0])))
}
