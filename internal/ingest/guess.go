package ingest

import (
	"bytes"

	"github.com/scand-db/scand/internal/literal"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

// evidence is the set of things that a column's values have turned out to be.
type evidence uint16

const (
	seenText        evidence = 1 << iota
	seenInteger              // digits alone
	seenWide                 // an integer beyond 64 bits
	seenFraction             // a number with a point or an exponent
	seenInexact              // a number that would come back from a DOUBLE changed
	seenNotFinite            // nan or inf
	seenDate                 // a date alone
	seenTimestamp            // a date and a time
	seenTrueOrFalse          // those very words
	seenYes                  // or t
	seenNo                   // or f

	anyNumber  = seenInteger | seenWide | seenFraction | seenInexact | seenNotFinite
	anyBoolean = seenTrueOrFalse | seenYes | seenNo
)

var words = map[string]evidence{
	"true": seenTrueOrFalse, "false": seenTrueOrFalse, "yes": seenYes, "t": seenYes, "no": seenNo, "f": seenNo,
	"nan": seenNotFinite, "inf": seenNotFinite, "-inf": seenNotFinite, "infinity": seenNotFinite, "-infinity": seenNotFinite,
}

// guess narrows down the type of a column. The order of its values does not matter.
type guess struct {
	seen         evidence
	whole, scale int            // the most digits before and after the point
	scratch      *vector.Vector // values are tried with the parser that will load them
}

func newGuess() guess { return guess{scratch: new(vector.Vector)} }

func newGuesses(n int) []guess {
	guesses := make([]guess, n)
	for i := range guesses {
		guesses[i] = newGuess()
	}
	return guesses
}

func (g *guess) merge(other guess) {
	g.seen |= other.seen
	g.whole, g.scale = max(g.whole, other.whole), max(g.scale, other.scale)
}

func (g *guess) add(text []byte) {
	if len(text) == 0 {
		return
	}
	trimmed := text
	if text[0] == ' ' || text[len(text)-1] == ' ' {
		trimmed = bytes.Trim(text, " ")
	}
	if x, ok := parseNumeral(trimmed); ok {
		g.addNumeral(x, trimmed)
	} else if hasYear(trimmed) {
		g.seen |= g.moment(trimmed)
	} else {
		g.seen |= word(text)
	}
}

func (g *guess) parses(kind types.Kind, text []byte) bool {
	g.scratch.Reset(types.Of(kind))
	return literal.AppendExact(g.scratch, text) == nil
}

func word(text []byte) evidence {
	var lower [len("-infinity")]byte
	if len(text) > len(lower) {
		return seenText
	}
	for i, c := range text {
		if lower[i] = c; 'A' <= c && c <= 'Z' {
			lower[i] += 'a' - 'A'
		}
	}
	if seen, ok := words[string(lower[:len(text)])]; ok {
		return seen
	}
	return seenText
}

// hasYear asks for a year of four digits first, since 03/04/05 could mean anything.
func hasYear(text []byte) bool {
	return len(text) > 4 && (text[4] == '-' || text[4] == '/') && countDigits(text) == 4
}

func (g *guess) moment(text []byte) evidence {
	const microDigits = 6
	if len(text) <= len("2006-01-02") && g.parses(types.Date, text) {
		return seenDate
	}
	_, fraction, _ := bytes.Cut(text, []byte("."))
	fraction = bytes.TrimRight(fraction[:countDigits(fraction)], "0")
	if len(fraction) <= microDigits && g.parses(types.Timestamp, text) {
		return seenTimestamp
	}
	return seenText
}

func (g *guess) result() types.Type {
	only := func(set evidence) bool { return g.seen&^set == 0 }
	switch {
	case only(seenNotFinite), only(seenYes), only(seenNo):
		// Nan is also a name, NO a country and F a grade.
	case only(anyBoolean):
		return types.Of(types.Boolean)
	case only(seenDate):
		return types.Of(types.Date)
	case only(seenDate | seenTimestamp):
		return types.Of(types.Timestamp)
	case only(seenInteger | seenInexact):
		return types.Of(types.BigInt)
	case only(anyNumber&^seenInexact) && g.seen&(seenFraction|seenNotFinite) != 0:
		return types.Of(types.Double)
	case only(anyNumber&^seenNotFinite) && g.whole+g.scale <= types.MaxPrecision:
		return types.DecimalOf(types.MaxPrecision, g.scale)
	}
	return types.Of(types.Text)
}
