package ingest

import (
	"regexp"

	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// This file tells codes and versions from the numbers and dates that they look like.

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
func (t *tally) hasOddYears() bool { return t.seen&(anyMoment|seenUsualYear) == seenDate }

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
