package ingest

import (
	"math/bits"

	"github.com/scand-db/scand/internal/data/types"
)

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

	anyNumber  = seenInteger | seenWide | seenFraction | seenInexact | seenNotFinite
	anyBoolean = seenTrueOrFalse | seenYes | seenNo
	anyMoment  = seenDate | seenTimestamp
	anyValue   = seenText | anyNumber | anyBoolean | anyMoment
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
	case t.seen&(seenDoubtful|seenCurrency) != 0, t.isCodes(), t.hasCodes(), t.hasOddYears():
	case only(seenDate):
		return types.Of(types.Date)
	case only(anyMoment):
		return types.Of(types.Timestamp)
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

// isCodes tells 612 345 678, 192.168.100.200 and (1) from amounts, which have fractions or differ in length.
func (t *tally) isCodes() bool {
	return t.seen&seenFraction == 0 &&
		(t.seen&seenCodeLike != 0 && bits.OnesCount64(t.lengths) == 1 || t.seen&(seenAccounting|seenGrouped) == seenAccounting)
}
