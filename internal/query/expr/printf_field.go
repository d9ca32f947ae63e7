package expr

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/vector"
)

// maxFieldPrecision is more digits than any DOUBLE has before its zeros.
const maxFieldPrecision = 1100

var (
	errFieldPrecision = fmt.Errorf("the precision of a number is more than %d", maxFieldPrecision)
	errTextField      = errors.New("a field for text takes only an alignment, a width, a precision and s")
	errIntegerField   = errors.New("a field of the template does not suit an integer; a CAST may help")
	errFloatField     = errors.New("a field of the template does not suit a DOUBLE or a DECIMAL, which takes f, e or g; a CAST may help")
)

// fieldSpec says how format or printf writes one value. A byte that the field leaves out is 0, and a number -1.
type fieldSpec struct {
	fill, align      byte // align is <, >, ^, or = for the fill to follow the sign
	sign             byte // for a number that is not negative
	separator        byte // of thousands
	verb             byte
	prefixed         bool // with 0x and the like
	width, precision int
	ofPrintf         bool
}

func (s fieldSpec) append(dst []byte, v *vector.Vector, row int) ([]byte, error) {
	switch {
	case v.Type == varchar:
		return s.appendText(dst, v.Text(row))
	case v.Type == boolean && (s.verb == 0 || s.verb == 's'):
		return s.appendText(dst, strconv.AppendBool(nil, v.Ints[row] != 0))
	case s.precision > maxFieldPrecision:
		return dst, errFieldPrecision
	case s.ofPrintf && s.fill == '0':
		s.align = '='
	}
	if v.Type == double {
		return s.appendFloat(dst, v, row)
	}
	return s.appendInteger(dst, v.Int128(row), v.Type == huge)
}

func (s fieldSpec) appendText(dst, text []byte) ([]byte, error) {
	forNumbers := s.align == '=' || s.sign != 0 || s.prefixed
	if s.verb != 0 && s.verb != 's' || forNumbers && !s.ofPrintf {
		return dst, errTextField
	}
	if s.precision >= 0 {
		text = text[:skipRunes(text, 0, int64(s.precision))]
	}
	if s.ofPrintf {
		s.fill = ' '
	}
	return s.pad(dst, "", text, '<'), nil
}

// pad appends a prefix, such as a sign, and a body within the field's width.
func (s fieldSpec) pad(dst []byte, prefix string, body []byte, usualAlign byte) []byte {
	missing := max(0, int64(s.width-len(prefix))-countRunes(body))
	if s.align == 0 {
		s.align = usualAlign
	}
	var before, within int64
	switch s.align {
	case '>':
		before = missing
	case '^':
		before = missing / 2
	case '=':
		within = missing
	}
	fill := []byte{s.fill}
	dst = append(appendCopies(dst, fill, before), prefix...)
	dst = append(appendCopies(dst, fill, within), body...)
	return appendCopies(dst, fill, missing-before-within)
}

func (s fieldSpec) signOf(negative bool) string {
	switch {
	case negative:
		return "-"
	case s.sign == '+' || s.sign == ' ':
		return string(s.sign)
	}
	return ""
}

func (s fieldSpec) appendInteger(dst []byte, x int128.Int, isHuge bool) ([]byte, error) {
	radix, mark := 10, ""
	switch s.verb {
	case 0, 'd', 'i', 'u':
	case 'x', 'X':
		radix, mark = 16, "0"+string(s.verb)
	case 'b', 'B':
		radix, mark = 2, "0"+string(s.verb)
	case 'o':
		radix, mark = 8, "0"
	case 'c':
		if !x.IsInt64() || x.Lo < 0 || x.Lo >= utf8.RuneSelf || s.width > 0 {
			return dst, errIntegerField
		}
		return append(dst, byte(x.Lo)), nil
	default:
		return dst, errIntegerField
	}
	if s.precision >= 0 && !s.ofPrintf || s.separator != 0 && (radix != 10 || s.precision > 0) {
		return dst, errIntegerField
	}
	// printf shows the bits of a negative number for any verb but d and i.
	negative := x.Hi < 0 && (!s.ofPrintf || s.verb == 'd' || s.verb == 'i')
	if negative {
		x = x.Neg()
	} else if !isHuge {
		x.Hi = 0
	}
	digits := appendUnsigned(make([]byte, 0, 32), x, radix)
	if s.verb == 'X' {
		digits = bytes.ToUpper(digits)
	}
	prefix := s.signOf(negative)
	isZero := x == int128.Int{}
	unmarked := isZero && s.ofPrintf || radix == 8 && (isZero || s.precision > len(digits))
	if s.prefixed && !unmarked {
		prefix += mark
	}
	if s.precision > len(digits) && s.align != '=' {
		prefix += strings.Repeat("0", s.precision-len(digits))
	}
	return s.pad(dst, prefix, s.grouped(digits), '>'), nil
}

func appendUnsigned(dst []byte, x int128.Int, radix int) []byte {
	if x.Hi == 0 {
		return strconv.AppendUint(dst, uint64(x.Lo), radix)
	}
	n := int128.Int{Lo: x.Hi}.Big()
	return n.Or(n.Lsh(n, 64), int128.Int{Lo: x.Lo}.Big()).Append(dst, radix)
}

// grouped separates the thousands of the digits that start a number.
func (s fieldSpec) grouped(number []byte) []byte {
	if s.separator == 0 {
		return number
	}
	whole := len(number) - len(bytes.TrimLeft(number, "0123456789"))
	var out []byte
	for i, c := range number {
		if i > 0 && i < whole && (whole-i)%3 == 0 {
			out = append(out, s.separator)
		}
		if c == '.' && s.separator == '.' {
			c = ','
		}
		out = append(out, c)
	}
	return out
}

func (s fieldSpec) appendFloat(dst []byte, v *vector.Vector, row int) ([]byte, error) {
	x, verb := v.Floats[row], s.verb|0x20
	hasVerb := verb == 'e' || verb == 'f' || verb == 'g'
	if s.prefixed || verb == 'g' && s.precision == 0 || !hasVerb && (s.verb != 0 || s.precision >= 0) {
		return dst, errFloatField
	}
	if s.precision < 0 {
		s.precision = 6
	}
	digits, usualAlign := make([]byte, 0, 32), byte('>')
	switch {
	case math.IsInf(x, 0) || math.IsNaN(x):
		digits, usualAlign = bytes.TrimPrefix(literal.Format(digits, v, row), []byte("-")), '<'
		if s.align == '=' {
			s.align = '<'
		}
	case !hasVerb:
		digits = bytes.TrimPrefix(literal.Format(digits, v, row), []byte("-"))
	default:
		digits = strconv.AppendFloat(digits, math.Abs(x), verb, s.precision, 64)
	}
	if hasVerb && s.verb != verb {
		digits = bytes.ToUpper(digits)
	}
	return s.pad(dst, s.signOf(math.Signbit(x) && !math.IsNaN(x)), s.grouped(digits), usualAlign), nil
}
