package ingest

import (
	"slices"
	"strings"
	"unicode"
)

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
