package literal

import (
	"bytes"
	"math"
	"strconv"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// maxShort is the number of digits that always fit 64 bits.
	maxShort = 18
	// maxExponent stands for any greater one: it is beyond the length of any text.
	maxExponent = 1 << 26
)

var powers = [maxShort + 1]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9,
	1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

func init() {
	for kind := range types.Kind(len(forms)) {
		if types.Of(kind).IsInteger() {
			forms[kind] = form{appendInteger, formatExact}
		}
	}
	forms[types.Decimal] = form{appendDecimal, formatExact}
	forms[types.Double] = form{appendFloat, formatFloat}
	forms[types.Real] = form{appendFloat, formatFloat}
}

// ParseShort reads the ordinary spelling of a number, such as -12.5, as n/10^scale.
// It leaves any other, and any of more than 18 bytes after the sign, to Append.
func ParseShort(text []byte) (n int64, scale int, ok bool) {
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		text = text[1:]
	}
	if len(text) == 0 || len(text) > maxShort {
		return 0, 0, false
	}
	for i, c := range text {
		switch {
		case IsDigit(c):
			n = n*10 + int64(c-'0')
		case c == '.' && scale == 0 && i+1 < len(text):
			scale = len(text) - i - 1
		default:
			return 0, 0, false
		}
	}
	if negative {
		n = -n
	}
	return n, scale, true
}

// number is any decimal spelling, taken apart. Its digits may hold underscores.
type number struct {
	negative        bool
	whole, fraction []byte
	exponent        int
}

func parseNumber(text []byte) (x number, ok bool) {
	c := trim(text)
	x.negative, x.whole = c.sign(), c.digits()
	if c.skipByte('.') {
		x.fraction = c.digits()
	}
	if c.skipWord("e") {
		negative, digits := c.sign(), c.digits()
		if len(digits) == 0 {
			return x, false
		}
		for _, d := range digits {
			if d != '_' {
				x.exponent = min(x.exponent*10+int(d-'0'), maxExponent)
			}
		}
		if negative {
			x.exponent = -x.exponent
		}
	}
	return x, len(c) == 0 && len(x.whole)+len(x.fraction) > 0
}

// scaled returns x times 10^scale, rounded half away from zero, whether rounding
// left it unchanged, and whether it fits 128 bits.
func (x number) scaled(scale int) (n int128.Int, exact, ok bool) {
	wanted := len(x.whole) - bytes.Count(x.whole, []byte("_")) + x.exponent + scale
	exact, ok = true, true
	sign := int64(1)
	if x.negative {
		sign = -1
	}
	for _, part := range [][]byte{x.whole, x.fraction} {
		for _, d := range part {
			switch {
			case d == '_':
				continue
			case wanted > 0:
				n, ok = multiplyAdd(n, 10, sign*int64(d-'0'))
			case wanted == 0 && d >= '5':
				n, ok = multiplyAdd(n, 1, sign)
			}
			if !ok {
				return n, false, false
			}
			exact = exact && (wanted > 0 || d == '0')
			wanted--
		}
	}
	for ; ok && wanted > 0 && n != (int128.Int{}); wanted-- {
		n, ok = multiplyAdd(n, 10, 0)
	}
	return n, exact, ok
}

func multiplyAdd(n int128.Int, factor, term int64) (int128.Int, bool) {
	product, ok := n.Mul(int128.From(factor))
	sum, fits := product.Add(int128.From(term))
	return sum, ok && fits
}

func appendInteger(v *vector.Vector, text []byte, exact bool) error {
	short, scale, ok := ParseShort(text)
	n := int128.From(short)
	if !ok || scale != 0 {
		var whole bool
		if n, whole, ok = parseInteger(text); ok && exact && !whole {
			return mismatch(text, v.Type, "it has a fraction")
		}
	}
	if lo, hi := v.Type.Range(); !ok || n.Cmp(lo) < 0 || n.Cmp(hi) > 0 {
		return mismatch(text, v.Type, "")
	}
	v.AppendInt128(n)
	return nil
}

func parseInteger(text []byte) (n int128.Int, whole, ok bool) {
	if x, ok := parseNumber(text); ok {
		return x.scaled(0)
	}
	digits := trim(text)
	if c := digits; !c.skipWord("0x") && !c.skipWord("0b") || c.skipByte('_') {
		return n, false, false
	}
	unsigned, err := strconv.ParseUint(string(digits), 0, 64)
	return int128.Int{Lo: int64(unsigned)}, true, err == nil
}

func appendDecimal(v *vector.Vector, text []byte, _ bool) error {
	t := v.Type
	if n, scale, ok := ParseShort(text); ok && scale <= t.Scale && t.Scale <= maxShort {
		shift := t.Scale - scale
		if limit := powers[min(t.Precision, maxShort)-shift]; -limit < n && n < limit {
			v.AppendInt(n * powers[shift])
			return nil
		}
	}
	if x, ok := parseNumber(text); ok {
		if n, _, ok := x.scaled(t.Scale); ok && n.FitsDigits(t.Precision) {
			v.AppendInt128(n)
			return nil
		}
	}
	return mismatch(text, t, "")
}

func floatBits(t types.Type) int {
	if t.Kind == types.Real {
		return 32
	}
	return 64
}

func appendFloat(v *vector.Vector, text []byte, _ bool) error {
	f, ok := parseFloat(text, floatBits(v.Type))
	if !ok {
		return mismatch(text, v.Type, "")
	}
	v.AppendFloat(f)
	return nil
}

func parseFloat(text []byte, width int) (float64, bool) {
	// Both operands are exact, so the quotient is correctly rounded. Zero takes the
	// long way, which keeps its sign.
	if n, scale, ok := ParseShort(text); ok && width == 64 && -1<<53 < n && n < 1<<53 && (n != 0 || text[0] != '-') {
		return float64(n) / float64(powers[scale]), true
	}
	c := trim(text)
	if _, ok := parseNumber(c); ok {
		if bytes.IndexByte(c, '_') >= 0 {
			c = bytes.ReplaceAll(c, []byte("_"), nil)
		}
		// The only error left is one of range, for which the result is an infinity.
		f, _ := strconv.ParseFloat(string(c), width)
		return f, true
	}
	sign := 1
	if c.sign() {
		sign = -1
	}
	if IsWord(c, "nan") {
		return math.NaN(), true
	}
	return math.Inf(sign), IsWord(c, "inf", "infinity")
}
