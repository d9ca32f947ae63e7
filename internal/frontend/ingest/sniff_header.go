package ingest

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
)

// usableNames names the columns as DuckDB does: a header's names are trimmed, a
// missing one is made from its position, and a repeated one is numbered.
func usableNames(header []string) []string {
	names, repeats := make([]string, len(header)), map[string]int{}
	digits := len(strconv.Itoa(len(header) - 1))
	for i, name := range header {
		name = strings.TrimSpace(name)
		if name == "" {
			name = fmt.Sprintf("column%0*d", digits, i)
		}
		for key := types.FoldName(name); repeats[key] > 0; key = types.FoldName(name) {
			name = fmt.Sprintf("%s_%d", name, repeats[key])
			repeats[key]++
		}
		names[i], repeats[types.FoldName(name)] = name, 1
	}
	return names
}

// hasHeader decides whether a file's first record, given with those below it, holds names.
func hasHeader(records []record, t *table) (bool, error) {
	first, below := records[0].cells, kindsOf(records[1:], len(records[0].cells))
	if slices.ContainsFunc(first, t.has) && (!t.open || isHeader(records)) {
		return true, nil
	}
	values, years, misfits := 0, 0, 0
	for i, cell := range first {
		kind := kindOf(cell)
		values += count(kind.isValue())
		years += count(isYear(cell) && !allYears(records[1:], i))
		misfits += count(kind != blankCell && below[i].isValue() && kind != below[i])
	}
	doubt := slices.IndexFunc(first, func(cell string) bool { return kindOf(cell).isValue() })
	switch {
	case values > 0 && misfits == 0 && years < values:
		return false, nil
	case !t.open:
		return misfits > 0 || values == 0, nil
	case values == 0 && isTitle(first) && len(first) > 2:
		return false, fmt.Errorf("%s looks like a title, not a header (give --skip with the number of lines to skip, or --header if it holds names)",
			literal.Quote([]byte(first[0])))
	case misfits > 0 && (years == values || misfits >= values):
		return true, nil
	case values == 0:
		doubt = max(repeatedBelow(records, below), likeThoseBelow(records, below))
		if doubt < 0 {
			return true, nil
		}
	}
	return false, fmt.Errorf("%s looks like a value, not a column name (give --no-header if this line is data, or --header if it holds names)",
		literal.Quote([]byte(first[doubt])))
}

// isHeader reports whether the first of records is surely one: words above numbers or dates.
func isHeader(records []record) bool {
	words := false
	for i, below := range kindsOf(records[1:], len(records[0].cells)) {
		kind := kindOf(records[0].cells[i])
		if kind.isValue() {
			return false
		}
		words = words || kind == wordCell && below.isValue()
	}
	return words
}

func isTitle(cells []string) bool { return cells[0] != "" && filled(cells) == 1 }

// repeatedBelow returns a column whose name is also among its values, or -1. Only a
// file of nothing but text is in doubt.
func repeatedBelow(records []record, below []cellKind) int {
	header := records[0].cells
	for i, kind := range below {
		if header[i] != "" && kind.isValue() {
			return -1
		}
	}
	for _, r := range records[1:] {
		for i := range min(len(r.cells), len(header)) {
			if r.cells[i] != "" && r.cells[i] == header[i] {
				return i
			}
		}
	}
	return -1
}

var (
	digitRuns  = regexp.MustCompile(`[0-9]+`)
	letterRuns = regexp.MustCompile(`\pL+`)
)

// likeThoseBelow returns a column whose name is written as all its values are, such as
// ORD-1041, or is a NULL above numbers; or else -1. Only the first may have no name, as pandas writes it.
func likeThoseBelow(records []record, below []cellKind) int {
	for i, name := range records[0].cells {
		if below[i].isValue() && kindOf(name) == blankCell && (i > 0 || name != "") {
			return i
		}
		alike, unlike := 0, 0
		for _, r := range records[1:] {
			if unlike == 0 && i < len(r.cells) && r.cells[i] != "" {
				same := samePattern(name, r.cells[i])
				alike, unlike = alike+count(same), unlike+count(!same)
			}
		}
		if alike > 0 && unlike == 0 {
			return i
		}
	}
	return -1
}

// samePattern reports whether name and value are paths, truths, or codes of one kind. One digit
// is too little to go by unless the letters are the same, as col1 may head val1.
func samePattern(name, value string) bool {
	digits := len(name) - len(digitRuns.ReplaceAllString(name, ""))
	a, b := digitRuns.ReplaceAllString(name, "0"), digitRuns.ReplaceAllString(value, "0")
	switch {
	case strings.HasPrefix(name, "/"):
		return strings.HasPrefix(value, "/")
	case word([]byte(name))&anyBoolean != 0:
		return word([]byte(value))&anyBoolean != 0
	case digits < 2:
		return digits == 1 && a == b
	}
	token := len(name) == len(value) && len(name) > len("col01") && !strings.Contains(name+value, " ") && b != value
	return token || letterRuns.ReplaceAllString(a, "a") == letterRuns.ReplaceAllString(b, "a")
}

// isYear marks the numbers that often head a column.
func isYear(cell string) bool {
	year, err := strconv.Atoi(strings.TrimSpace(cell))
	return err == nil && 1900 <= year && year <= 2100
}

func allYears(records []record, i int) bool {
	return !slices.ContainsFunc(records, func(r record) bool { return i < len(r.cells) && r.cells[i] != "" && !isYear(r.cells[i]) })
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

// unitNames are in lower case. The letters of a date's pattern are among them.
var unitNames = strings.Fields(`
	n num no count pcs pc pieces stk stück unit units ea each qty pct percent ppm ppb ratio
	s sec secs seconds ms msec milliseconds us µs μs microseconds ns nanoseconds min mins minutes h hr hrs hours d day days wk weeks months yr years
	m mm cm km µm μm um nm meters metres in inch inches ft feet yd mi miles ha acres mph kph kmh kn kt knots rpm
	g mg µg μg ug kg t tons tonnes grams lb lbs oz l ml dl litres liters gal mol mmol
	c f k deg degc degf degrees celsius kelvin rad pa hpa kpa mpa bar mbar psi atm mmhg
	v mv kv volts a ma amps ah mah w mw kw gw watts wh kwh mwh gwh j kj mj cal kcal ohm ω hz khz mhz ghz db dbm lx lux bpm
	b kb mb gb tb kib mib gib bytes bit bits bps kbps mbps px
	eur usd gbp jpy chf cny cad aud inr sek nok dkk pln brl euro euros dollars cents
	yyyy yy dd hh ss utc`)

// isUnit reports whether a cell is a unit such as kg, °C, m/s² or (ms), or anything in square brackets.
func isUnit(cell string) bool {
	parts := strings.FieldsFunc(strings.ToLower(cell), func(r rune) bool { return !unicode.IsLetter(r) })
	if len(parts) == 0 {
		return strings.ContainsAny(cell, "%‰°$€£¥")
	}
	return cell[0] == '[' || !slices.ContainsFunc(parts, func(part string) bool { return !slices.Contains(unitNames, part) })
}

// isUnits reports whether the first of rows has only short words above numbers, most of them
// units, and nothing above text but words in brackets. A lone word in the first column labels a row.
func isUnits(rows []record) bool {
	if len(rows) < 3 || rows[0].err != nil {
		return false
	}
	numbers, words, units := 0, 0, 0
	for i, below := range kindsOf(rows[1:], len(rows[0].cells)) {
		cell := strings.TrimSpace(rows[0].cells[i])
		numbers += count(below.isValue())
		switch kind := kindOf(cell); {
		case kind == blankCell:
		case kind != wordCell || len(cell) > len("[milliseconds]") || strings.ContainsAny(cell[:1], "#0123456789"):
			return false
		case below.isValue():
			words++
			units += count(isUnit(cell) && (i > 0 || cell[0] == '[' || filled(rows[0].cells) > 1))
		case !strings.ContainsAny(cell[:1], "(["):
			return false
		}
	}
	return 2*units > words && numbers > 1
}
