package ingest

import (
	"bytes"
	"strconv"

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

func countDigits(text []byte) int {
	n := 0
	for n < len(text) && text[n]-'0' <= 9 {
		n++
	}
	return n
}

func parseNumeral(text []byte) (x numeral, ok bool) {
	if len(text) > 0 && text[0] == '-' {
		text = text[1:]
	}
	n := countDigits(text)
	if n > 1 && text[0] == '0' {
		return x, false
	}
	x.whole, text = text[:n], text[n:]
	x.integer = len(text) == 0
	if len(text) > 0 && text[0] == '.' {
		n = 1 + countDigits(text[1:])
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

func (g *guess) addNumeral(x numeral, text []byte) {
	whole := len(x.whole) + x.exponent
	if whole == 1 && x.exponent == 0 && x.whole[0] == '0' {
		whole = 0
	}
	g.whole, g.scale = max(g.whole, whole), max(g.scale, len(x.fraction)-x.exponent)
	switch {
	case !x.integer:
		g.seen |= seenFraction
	case whole > bigIntDigits && g.seen&seenWide == 0 && !g.parses(types.BigInt, text):
		g.seen |= seenInteger | seenWide
	default:
		g.seen |= seenInteger
	}
	ordinary := len(x.whole)+len(x.fraction) <= doubleDigits && max(x.exponent, -x.exponent) <= doubleExponent
	if !ordinary && g.seen&seenInexact == 0 && !g.survivesDouble(x, text) {
		g.seen |= seenInexact
	}
}

// survivesDouble reports whether the DOUBLE nearest to x is printed with its digits.
func (g *guess) survivesDouble(x numeral, text []byte) bool {
	if !g.parses(types.Double, text) {
		return false
	}
	var printed, before, after [32]byte
	y, ok := parseNumeral(strconv.AppendFloat(printed[:0], g.scratch.Floats[0], 'e', -1, 64))
	return ok && bytes.Equal(x.significant(before[:0]), y.significant(after[:0]))
}
