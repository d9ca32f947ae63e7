package ingest

import (
	"bytes"
	"strconv"

	"github.com/scand-db/scand/internal/spelling"
	"github.com/scand-db/scand/internal/types"
)

const (
	// doubleDigits is how many digits always survive in a DOUBLE of ordinary size.
	doubleDigits = 15
	// doubleExponent bounds the ordinary sizes, short of overflow and subnormals.
	doubleExponent = 290
	// bigIntDigits is how many digits always fit a BIGINT.
	bigIntDigits = 18
)

// numeral is text that is a number and nothing more. A leading zero or plus sign
// marks a code, such as 00501 or +4930123, which a number would not give back.
type numeral struct {
	whole, fraction []byte
	exponent        int
	integer         bool // it has neither a point nor an exponent
}

func parseNumeral(text []byte) (x numeral, ok bool) {
	if len(text) > 0 && text[0] == '-' {
		text = text[1:]
	}
	n := spelling.CountDigits(text)
	if n > 1 && text[0] == '0' {
		return x, false
	}
	x.whole, text = text[:n], text[n:]
	x.integer = len(text) == 0
	if len(text) > 0 && text[0] == '.' {
		n = 1 + spelling.CountDigits(text[1:])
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
		x.exponent = int(exponent)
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
	if !ordinary && t.seen&seenInexact == 0 && !p.survivesDouble(x, text) {
		t.seen |= seenInexact
	}
}

// couldBeThousands reports whether x is like 1.234, which a decimal comma makes 1234.
func (x numeral) couldBeThousands() bool {
	return len(x.fraction) == 3 && x.exponent == 0 && 0 < len(x.whole) && len(x.whole) <= 3 && x.whole[0] != '0'
}

// survivesDouble reports whether the DOUBLE nearest to x is printed with its digits.
func (p *prober) survivesDouble(x numeral, text []byte) bool {
	if !p.parses(types.Double, text) {
		return false
	}
	var printed, before, after [32]byte
	y, ok := parseNumeral(strconv.AppendFloat(printed[:0], p.scratch.Floats[0], 'e', -1, 64))
	return ok && bytes.Equal(x.significant(before[:0]), y.significant(after[:0]))
}
