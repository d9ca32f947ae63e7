package ingest

import (
	"cmp"
	"math/bits"
	"regexp"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// maxTextValues is how many values of text a chunk's column may have and still be looked at.
const maxTextValues = 16

// The questions that a value may raise, and the answers to each.
const (
	whichMark = iota
	whichOrder
	questions
)

var (
	marks  = []locale.Mark{locale.Point, locale.Comma}
	orders = []locale.Order{locale.DMY, locale.MDY, locale.YMD}
)

// guess is what the values of a column in one file show.
type guess struct {
	tally     // of the values that mean the same by every convention
	ambiguous [questions]candidates

	texts     int64
	firstText example  // the first text
	zoned     bool     // it is a time with an offset
	forgone   evidence // what the texts would be with RichTypes
	elements  tally    // of the JSON arrays
	gaveUp    bool     // texts has not counted all
	nulls     uint16   // bit i is set if usualNulls[i] occurs
	currency  string   // the first sign of one
	codeLike  example  // the first number or date that could be a code
	versions  versions
	declared  types.Type
	answers   [questions]int // once they are settled
}

// candidates is the values of a column that raise a question, as each answer would read them.
type candidates struct {
	values  int64
	tallies [3]tally
	first   example
}

// example is a value for a message. Its place is an offset in its chunk, and then its line.
type example struct {
	quoted string
	place  int
}

func (e *example) offer(text []byte, place int) {
	if e.quoted == "" {
		*e = example{literal.Quote(text), place}
	}
}

func (e *example) merge(later example) {
	if e.quoted == "" {
		*e = later
	}
}

// locate turns the offsets of g's examples into lines.
func (g *guess) locate(lineOf func(offset int) int) {
	for _, e := range []*example{&g.firstText, &g.codeLike, &g.versions.first, &g.ambiguous[whichMark].first, &g.ambiguous[whichOrder].first} {
		if e.quoted != "" {
			e.place = lineOf(e.place)
		}
	}
}

func (g *guess) merge(later *guess) {
	g.tally.merge(later.tally)
	g.codeLike.merge(later.codeLike)
	g.versions.merge(&later.versions)
	for q := range g.ambiguous {
		p := &g.ambiguous[q]
		p.values += later.ambiguous[q].values
		p.first.merge(later.ambiguous[q].first)
		for i := range p.tallies {
			p.tallies[i].merge(later.ambiguous[q].tallies[i])
		}
	}
	if g.texts == 0 {
		g.firstText, g.zoned = later.firstText, later.zoned
	}
	g.texts, g.gaveUp, g.nulls = g.texts+later.texts, g.gaveUp || later.gaveUp, g.nulls|later.nulls
	g.elements.merge(later.elements)
	g.currency, g.forgone = cmp.Or(g.currency, later.currency), g.forgone|later.forgone
}

// answerSet has bit i set for answer i.
type answerSet uint8

const anyAnswer answerSet = 1<<3 - 1

// best returns the answers that fit the most values, and the first of them.
func (p *candidates) best() (set answerSet, first int) {
	for i, t := range p.tallies {
		if t.values > p.tallies[first].values {
			set, first = 0, i
		}
		if t.values == p.tallies[first].values {
			set |= 1 << i
		}
	}
	return set, first
}

// outcome returns the tally of all values under g's answers.
func (g *guess) outcome() tally {
	all := g.tally
	for q := range g.ambiguous {
		t := g.ambiguous[q].tallies[g.answers[q]]
		all.merge(t)
		if t.values < g.ambiguous[q].values {
			all.seen |= seenText
		}
	}
	return all
}

// evidence is the set of things that a column's values have turned out to be.
type evidence uint64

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
	seenZoned                // a date, a time and a zone
	seenTime                 // a time alone
	seenUUID
	seenList     // a JSON array with nothing nested in it
	seenDocument // any other array, or an object

	// The rest say how the values were written.
	seenUnquoted   // anything but a JSON string
	seenQuoted     // a JSON string
	seenGrouped    // a number with separators
	seenCodeLike   // such a number that could be a telephone's or an address
	seenAccounting // (5) or 5-
	seenCurrency
	seenShortYear
	seenDoubtful    // a date that could be a version or a code, such as 1.2.10
	seenVersionLike // a date such as 2024.01.15
	seenUsualYear
	seenMinus
	seenPlus
	seenZero
	seenPhone        // a plus before many digits
	seenPoint        // a number with a point, or a sign in its exponent
	seenBareExponent // 1e3
	seenHexLike      // 12e3, where a program would print 1.2e4
	seenLongDouble   // a DOUBLE printed with more digits than it needs
	seenNoList       // a number with a decimal comma that cannot be a list
	seenUnsorted     // one that could be only a list out of order, such as 7,5

	anyNumber   = seenInteger | seenWide | seenFraction | seenInexact | seenNotFinite
	anyBoolean  = seenTrueOrFalse | seenYes | seenNo
	anyTemporal = seenDate | seenTimestamp | seenZoned
	anyValue    = seenText | anyNumber | anyBoolean | anyTemporal | seenTime | seenUUID | seenList | seenDocument
)

// addressLength stands in tally.lengths for four numbers with points between them.
const addressLength = 63

// tally sums up some values of a column. Their order does not matter.
type tally struct {
	seen         evidence
	values       int64  // those that are not text
	whole, scale int    // the most digits before and after the point
	lengths      uint64 // bit n is set if a number has n digits before the point
}

func (t *tally) merge(other tally) {
	t.seen, t.values, t.lengths = t.seen|other.seen, t.values+other.values, t.lengths|other.lengths
	t.whole, t.scale = max(t.whole, other.whole), max(t.scale, other.scale)
}

// result returns the narrowest type that gives every value back.
func (t *tally) result() types.Type {
	only := func(set evidence) bool { return t.seen&anyValue&^set == 0 }
	switch {
	case only(seenNotFinite), only(seenYes), only(seenNo):
		// Nan is also a name, NO a country and F a grade.
	case t.seen&(seenDoubtful|seenCurrency) != 0, t.hasGroupedCodes(), t.hasCodes(), t.hasOddYears():
	case only(seenDate):
		return types.Of(types.Date)
	case only(seenDate | seenTimestamp):
		return types.Of(types.Timestamp)
	case only(anyTemporal):
		return types.Of(types.TimestampTZ)
	case only(seenTime):
		return types.Of(types.Time)
	case only(seenUUID):
		return types.Of(types.UUID)
	case t.seen&(seenQuoted|seenUnquoted) == seenQuoted:
		// JSON has numbers and truths of its own, so its strings are meant as text.
	case only(anyBoolean):
		return types.Of(types.Boolean)
	case only(seenInteger | seenInexact):
		return types.Of(types.BigInt)
	case only(anyNumber&^seenInexact) && t.seen&(seenFraction|seenNotFinite) != 0:
		return types.Of(types.Double)
	case only(anyNumber&^seenNotFinite) && t.whole+t.scale <= types.MaxPrecision:
		return types.DecimalOf(types.MaxPrecision, t.scale)
	}
	return types.Of(types.Text)
}

// hasGroupedCodes tells 612 345 678, 192.168.100.200 and (1) from amounts, which have fractions or differ in length.
func (t *tally) hasGroupedCodes() bool {
	return t.seen&seenFraction == 0 &&
		(t.seen&seenCodeLike != 0 && bits.OnesCount64(t.lengths) == 1 || t.seen&(seenAccounting|seenGrouped) == seenAccounting)
}

// What follows tells codes and versions from the numbers and dates that they look like.

// phoneDigits is the fewest digits in a telephone number with its country code.
const phoneDigits = 7

// codeEvidence returns what the spelling of x says about its being a code.
func (x numeral) codeEvidence() (seen evidence) {
	switch {
	case x.sign == '-':
		seen = seenMinus
	case x.sign == '+' && !x.scientific && (x.integer && len(x.whole) >= phoneDigits || len(x.fraction) >= phoneDigits):
		seen = seenPlus | seenPhone
	case x.sign == '+':
		seen = seenPlus
	case x.integer && x.whole[0] == '0':
		seen = seenZero
	}
	switch {
	case x.bareExponent && (len(x.whole) != 1 || x.whole[0] == '0'):
		seen |= seenBareExponent | seenHexLike
	case x.bareExponent:
		seen |= seenBareExponent
	case !x.integer:
		seen |= seenPoint
	}
	return seen
}

// hasCodes reports whether numbers with a plus or an exponent are more likely codes, such
// as +4930123 or 12E3, since nothing else in their column is written as only a number is.
func (t *tally) hasCodes() bool {
	signed := t.seen&seenMinus != 0 || t.seen&seenPhone == 0 && t.seen&(seenFraction|seenZero|seenNotFinite) != 0
	return t.seen&seenPlus != 0 && !signed || t.seen&(seenHexLike|seenPoint|seenMinus) == seenHexLike
}

// dateEvidence returns seenUsualYear for a plain date whose year is recent or a common placeholder.
func dateEvidence(plain []byte) evidence {
	if year := string(plain[:4]); "1500" <= year && year < "2300" || year == "0001" || year == "9999" {
		return seenUsualYear
	}
	return 0
}

// hasOddYears reports whether all dates are like the part number 4711-01-02 or the version 6.1.7601.
func (t *tally) hasOddYears() bool { return t.seen&(anyTemporal|seenUsualYear) == seenDate }

// spelledDateEvidence returns what the spelling of d says about its being a code.
func spelledDateEvidence(d *locale.Date, style locale.DateStyle) (seen evidence) {
	if d.ShortYear {
		seen = seenShortYear
	}
	switch {
	case d.ShortYear && d.Order == "" && style.Order == "" && d.Separator != '/', d.CodeLike() && style.Order != locale.YMD:
		seen |= seenDoubtful
	case d.VersionLike() && style.Order != locale.YMD:
		seen |= seenVersionLike
	}
	return seen
}

var versionName = regexp.MustCompile(`(?i)version|release|(\b|_)ver(\b|_)`)

// versions looks in a column for 2.1 beside 2.10, which a number would make one value.
type versions struct {
	// A bit stands for the last two digits before the point and the first after it.
	short, padded [16]uint64 // 2.1 and 2.10
	first         example    // that is padded
	unlikely      bool       // a value such as 2.05 or -1.5 is no version
}

func (v *versions) add(x numeral, text []byte, place int) {
	switch n := len(x.fraction); {
	case n == 0:
	case x.sign != 0 || x.scientific || len(x.whole) == 0 || n > 3 || n > 1 && x.fraction[0] == '0':
		v.unlikely = true
	case n == 1:
		setBit(&v.short, x)
	case x.fraction[1] == '0' && x.fraction[n-1] == '0':
		setBit(&v.padded, x)
		v.first.offer(text, place)
	}
}

func setBit(set *[16]uint64, x numeral) {
	bit := 0
	for _, digit := range x.whole[max(len(x.whole)-2, 0):] {
		bit = 10*bit + int(digit-'0')
	}
	bit = 10*bit + int(x.fraction[0]-'0')
	set[bit/64] |= 1 << (bit % 64)
}

func (v *versions) merge(later *versions) {
	for i := range v.short {
		v.short[i] |= later.short[i]
		v.padded[i] |= later.padded[i]
	}
	v.first.merge(later.first)
	v.unlikely = v.unlikely || later.unlikely
}

// likely reports whether the column of the given name has versions that a number would change.
func (v *versions) likely(name string) bool {
	collide := false
	for i := range v.short {
		collide = collide || v.short[i]&v.padded[i] != 0
	}
	return collide && !v.unlikely || v.first.quoted != "" && versionName.MatchString(name)
}

// possible reports whether the column has values like 3.9 and 3.10, which may also be prices.
func (v *versions) possible() bool {
	return v.first.quoted != "" && v.short != [16]uint64{} && !v.unlikely
}
