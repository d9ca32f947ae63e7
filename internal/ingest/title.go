package ingest

import (
	"slices"
	"strings"
)

// titleRecords returns how many of a file's first records stand above its table. It
// says 0 when in doubt, since the load then fails at a line that does not fit, while a
// wrong guess would lose a row.
func titleRecords(records []record, t *table) int {
	width, _ := usualWidth(records, 1)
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
	return first.afterBlank && (lone || words) || lone && len(first.cells) > 2
}

// isUnits reports whether the first of rows has only short words above numbers, and nothing
// above text but words in brackets.
func isUnits(rows []record) bool {
	if len(rows) < 3 || rows[0].err != nil {
		return false
	}
	numbers, units := 0, 0
	for i, below := range kindsOf(rows[1:], len(rows[0].cells)) {
		cell := strings.TrimSpace(rows[0].cells[i])
		numbers += count(below.isValue())
		switch kind := kindOf(cell); {
		case kind == blankCell:
		case kind != wordCell || len(cell) > len("[milliseconds]") || strings.ContainsAny(cell[:1], "#0123456789"):
			return false
		case below.isValue():
			units++
		case !strings.ContainsAny(cell[:1], "(["):
			return false
		}
	}
	return units > 0 && numbers > 1
}
