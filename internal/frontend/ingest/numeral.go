package ingest

import (
	"bytes"
	"strconv"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

const (
	// doubleDigits is how many digits always survive in a DOUBLE of ordinary size.
	doubleDigits = 15
	// doubleExponent bounds the ordinary sizes, short of overflow and subnormals.
	doubleExponent = 290
	// bigIntDigits is how many digits always fit a BIGINT.
	bigIntDigits = 18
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
	n := locale.CountDigits(text)
	if n > 1 && text[0] == '0' {
		return x, false
	}
	x.whole, text = text[:n], text[n:]
	x.integer = len(text) == 0
	if len(text) > 0 && text[0] == '.' {
		n = 1 + locale.CountDigits(text[1:])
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
		x.bareExponent = x.fraction == nil && locale.CountDigits(text[1:]) > 0
	}
	return x, len(x.whole)+len(x.fraction) > 0
}

// significant appends the digits of x to dst, without the zeros at either end.
func (x numeral) significant(dst []byte) []byte {
	return bytes.Trim(append(append(dst, x.whole...), x.fraction...), "0")
}

// addNumeral counts text, which x is of, in t.
func (p *prober) addNumeral(t *tally, x numeral, text []byte) {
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
	case whole > bigIntDigits && t.seen&seenWide == 0 && !p.parses(types.BigInt, text):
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
func (p *prober) asDouble(x numeral, text []byte) evidence {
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
