package ingest

import (
	"bytes"
	"cmp"
	"strconv"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

var words = map[string]evidence{
	"true": seenTrueOrFalse, "false": seenTrueOrFalse, "yes": seenYes, "t": seenYes, "no": seenNo, "f": seenNo,
	"nan": seenNotFinite, "inf": seenNotFinite, "-inf": seenNotFinite, "infinity": seenNotFinite, "-infinity": seenNotFinite,
	"+inf": seenNotFinite, "+infinity": seenNotFinite, "+nan": seenNotFinite, "-nan": seenNotFinite,
}

// typeProber tries values with the parsers that will load them. It is for one goroutine.
type typeProber struct {
	options *Options
	// origin is how the next values were written: seenUnquoted or seenQuoted.
	origin evidence
	// fixed is set if their column has its type already, so that text does not end the search.
	fixed   bool
	scratch vector.Vector
	buffer  []byte
}

func newTypeProber(o *Options) *typeProber {
	return &typeProber{options: o, origin: seenUnquoted, buffer: make([]byte, 0, 64)}
}

// add counts in g a value that is not NULL, found at a place in its chunk.
func (p *typeProber) add(g *guess, text []byte, place int) {
	if g.gaveUp {
		p.addNull(g, text)
		return
	}
	trimmed := text
	if len(text) > 0 && (text[0] == ' ' || text[len(text)-1] == ' ') {
		trimmed = bytes.Trim(text, " ")
	}
	if len(trimmed) == 0 {
		return
	}
	x, ok := parseNumeral(trimmed)
	if ok && !x.integer {
		g.versions.add(x, trimmed, place)
	}
	if ok && (x.bareExponent || x.sign == '+') {
		g.codeLike.offer(trimmed, place)
	}
	switch {
	case ok && (x.integer || bytes.IndexByte(trimmed, '.') < 0):
		p.addNumeral(&g.tally, x, trimmed)
	case ok && !x.couldBeThousands() && p.options.Decimal != locale.Comma:
		ambiguous := &g.ambiguous[whichMark]
		ambiguous.values++
		ambiguous.first.offer(text, place)
		p.addNumeral(&ambiguous.tallies[0], x, trimmed)
	case p.addNull(g, trimmed):
		return
	case p.addPlain(g, text, trimmed, place), p.addNumber(g, trimmed, place), p.addDate(g, trimmed, place):
	default:
		p.addRich(g, p.richEvidence(text), text, place)
		g.gaveUp = !p.fixed && g.texts > maxTextValues
	}
	g.seen |= p.origin
}

// addBare counts a value in the plain spelling, which no convention changes.
func (p *typeProber) addBare(g *guess, text []byte, place int) {
	if x, ok := parseNumeral(text); ok {
		p.addNumeral(&g.tally, x, text)
		g.seen &^= seenBareExponent | seenHexLike // its format says that it is a number
	} else if !p.addPlain(g, text, text, place) {
		g.addText(text, place)
	}
	g.seen |= seenUnquoted
}

func (g *guess) addText(text []byte, place int) {
	g.seen |= seenText
	g.texts++
	g.firstText.offer(text, place)
}

func (p *typeProber) addNull(g *guess, text []byte) bool {
	i := usualNull(text)
	if i < 0 || p.options.Null != nil {
		return false
	}
	g.nulls |= 1 << i
	return true
}

// addPlain takes a truth, a number that is not finite, or a date with the year first.
func (p *typeProber) addPlain(g *guess, text, trimmed []byte, place int) bool {
	seen := word(text)
	if hasYear(trimmed) {
		seen = p.temporal(trimmed)
	}
	if seen == seenText {
		return false
	}
	if seen == seenDate {
		g.codeLike.offer(trimmed, place) // its year is unusual
	}
	g.seen |= seen
	g.values++
	return true
}

func (p *typeProber) addNumber(g *guess, text []byte, place int) (fits bool) {
	ambiguous := &g.ambiguous[whichMark]
	for i, mark := range marks {
		n, ok := locale.ReadNumber(p.buffer, text, mark)
		if !ok || p.options.Decimal != 0 && p.options.Decimal != mark {
			continue
		}
		x, ok := parseNumeral(n.Plain)
		if !ok {
			continue
		}
		if x.sign == '+' {
			g.codeLike.offer(text, place)
		}
		g.currency = cmp.Or(g.currency, n.Currency)
		if !n.NeedsMark() {
			p.addSpelled(&g.tally, n, x)
			return true
		}
		p.addSpelled(&ambiguous.tallies[i], n, x)
		if mark == locale.Comma {
			ambiguous.tallies[i].seen |= listEvidence(n, x)
		}
		fits = true
	}
	if fits {
		ambiguous.values++
		ambiguous.first.offer(text, place)
	}
	return fits
}

func (p *typeProber) addSpelled(t *tally, n locale.Number, x numeral) {
	lengths := t.lengths
	p.addNumeral(t, x, n.Plain)
	if n.Separator == "." && n.Separators == 3 {
		t.lengths = lengths | 1<<addressLength
	}
	if n.Separators > 0 {
		t.seen |= seenGrouped
	}
	if n.Separator == " " || n.Separator == "." && n.Separators > 1 {
		t.seen |= seenCodeLike
	}
	if n.Currency != "" {
		t.seen |= seenCurrency
	}
	if n.Accounting {
		t.seen |= seenAccounting
	}
}

func (p *typeProber) addDate(g *guess, text []byte, place int) (fits bool) {
	d, ok := locale.ReadDate(text)
	if !ok || literal.CountDigits(text) == len(text) {
		return false
	}
	style := p.options.Dates
	how := spelledDateEvidence(&d, style)
	g.codeLike.offer(text, place)
	if g.texts == 0 && d.HasOffset() && !style.ToUTC && !p.fixed && !p.options.RichTypes {
		g.zoned = true
	}
	if d.Order != "" || style.Order != "" {
		return p.addDateAs(&g.tally, &d, style, how)
	}
	ambiguous := &g.ambiguous[whichOrder]
	for i, order := range orders {
		style.Order = order
		fits = p.addDateAs(&ambiguous.tallies[i], &d, style, how) || fits
	}
	if fits {
		ambiguous.values++
		ambiguous.first.offer(text, place)
	}
	return fits
}

func (p *typeProber) addDateAs(t *tally, d *locale.Date, style locale.DateStyle, how evidence) bool {
	plain, ok := d.Append(p.buffer, style)
	if !ok {
		return false
	}
	seen := p.temporal(plain)
	if seen == seenText {
		return false
	}
	t.seen |= seen | how | p.zoneEvidence(d.HasZone())
	t.values++
	return true
}

func (p *typeProber) parses(kind types.Kind, text []byte) bool {
	p.scratch.Reset(types.Of(kind))
	return literal.AppendExact(&p.scratch, text) == nil
}

func word(text []byte) evidence {
	var lower [len("-infinity")]byte
	if len(text) > len(lower) {
		return seenText
	}
	for i, c := range text {
		lower[i] = c
		if 'A' <= c && c <= 'Z' {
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
	return len(text) > 4 && (text[4] == '-' || text[4] == '/') && literal.CountDigits(text) == 4
}

func (p *typeProber) temporal(text []byte) evidence {
	switch {
	case len(text) <= len("2006-01-02") && p.parses(types.Date, text):
		return seenDate | dateEvidence(text)
	case hasNanoseconds(text):
	case p.parses(types.Timestamp, text):
		return seenTimestamp | p.zoneEvidence(hasZone(text))
	case p.zoneEvidence(true) != 0 && p.parses(types.TimestampTZ, text):
		return seenZoned
	}
	return seenText
}

// zoneEvidence returns what a time's zone, if it has one, says about its column.
func (p *typeProber) zoneEvidence(zoned bool) evidence {
	if zoned && p.options.RichTypes && !p.options.Dates.ToUTC {
		return seenZoned
	}
	return 0
}

// hasZone reports whether more than a time follows a plain date.
func hasZone(text []byte) bool {
	_, clock, _ := bytes.Cut(text, []byte(":"))
	return len(bytes.TrimLeft(clock, "0123456789:. ")) > 0
}

func hasNanoseconds(text []byte) bool {
	const microDigits = 6
	_, fraction, _ := bytes.Cut(text, []byte("."))
	return len(bytes.TrimRight(fraction[:literal.CountDigits(fraction)], "0")) > microDigits
}

const (
	// doubleDigits is how many digits always survive in a DOUBLE of ordinary size.
	doubleDigits = 15
	// doubleExponent bounds the ordinary sizes, short of overflow and subnormals.
	doubleExponent = 290
)

// numeral is text that is a number and nothing more. A leading zero marks a
// code, such as 00501, which a number would not give back.
type numeral struct {
	whole, fraction []byte
	exponent        int
	integer         bool // it has neither a point nor an exponent
	sign            byte // as written, or 0
	scientific      bool // it has an exponent
	bareExponent    bool // it is digits on both sides of an e, and nothing else
}

func parseNumeral(text []byte) (x numeral, ok bool) {
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		x.sign, text = text[0], text[1:]
	}
	n := literal.CountDigits(text)
	if n > 1 && text[0] == '0' {
		return x, false
	}
	x.whole, text = text[:n], text[n:]
	x.integer = len(text) == 0
	if len(text) > 0 && text[0] == '.' {
		n = 1 + literal.CountDigits(text[1:])
		x.fraction, text = text[1:n], text[n:]
	}
	if len(text) > 0 {
		if text[0] != 'e' && text[0] != 'E' {
			return x, false
		}
		exponent, err := strconv.ParseInt(string(text[1:]), 10, 16)
		if err != nil {
			return x, false
		}
		x.exponent, x.scientific = int(exponent), true
		x.bareExponent = x.fraction == nil && literal.CountDigits(text[1:]) > 0
	}
	return x, len(x.whole)+len(x.fraction) > 0
}

// significant appends the digits of x to dst, without the zeros at either end.
func (x numeral) significant(dst []byte) []byte {
	return bytes.Trim(append(append(dst, x.whole...), x.fraction...), "0")
}

// addNumeral counts text, which x is of, in t.
func (p *typeProber) addNumeral(t *tally, x numeral, text []byte) {
	whole := len(x.whole) + x.exponent
	if whole == 1 && x.exponent == 0 && x.whole[0] == '0' {
		whole = 0
	}
	t.values++
	t.seen |= x.codeEvidence()
	t.whole, t.scale = max(t.whole, whole), max(t.scale, len(x.fraction)-x.exponent)
	t.lengths |= 1 << min(len(x.whole), addressLength-1)
	switch {
	case !x.integer:
		t.seen |= seenFraction
	case whole > types.NarrowDigits && t.seen&seenWide == 0 && !p.parses(types.BigInt, text):
		t.seen |= seenInteger | seenWide
	default:
		t.seen |= seenInteger
	}
	ordinary := len(x.whole)+len(x.fraction) <= doubleDigits && max(x.exponent, -x.exponent) <= doubleExponent
	if !ordinary && t.seen&seenInexact == 0 {
		t.seen |= p.asDouble(x, text)
	}
}

// couldBeThousands reports whether x is like 1.234, which a decimal comma makes 1234.
func (x numeral) couldBeThousands() bool {
	return len(x.fraction) == 3 && x.exponent == 0 && 0 < len(x.whole) && len(x.whole) <= 3 && x.whole[0] != '0'
}

// asDouble returns seenInexact unless the DOUBLE nearest to x is printed with its digits:
// by default, or else to as many as x has, as by %.17g, which is seenLongDouble.
func (p *typeProber) asDouble(x numeral, text []byte) evidence {
	if !p.parses(types.Double, text) {
		return seenInexact
	}
	var buffer [32]byte
	f, digits := p.scratch.Floats[0], x.significant(buffer[:0])
	switch {
	case printsAs(f, -1, digits):
		return 0
	case !x.integer && printsAs(f, len(digits)-1, digits):
		return seenLongDouble
	}
	return seenInexact
}

// printsAs reports whether f has the given significant digits when it is printed with some precision.
func printsAs(f float64, precision int, digits []byte) bool {
	var printed, buffer [32]byte
	x, ok := parseNumeral(strconv.AppendFloat(printed[:0], f, 'e', precision, 64))
	return ok && bytes.Equal(x.significant(buffer[:0]), digits)
}
