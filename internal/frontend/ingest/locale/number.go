// Package locale rewrites numbers and dates, as people and spreadsheets write them,
// in the plain form that package literal reads. It is told which convention to
// read by, and knows nothing of files or of how a convention is chosen.
package locale

import (
	"bytes"

	"golang.org/x/text/width"

	"github.com/scand-db/scand/internal/data/literal"
)

// Mark is the character between the whole part of a number and its fraction.
type Mark byte

// The decimal marks. Each may separate thousands where the other is the mark.
const (
	Point Mark = '.'
	Comma Mark = ','
)

// separators may stand between thousands: also no-break, narrow and thin spaces.
var separators = []string{",", ".", " ", "\u00a0", "\u202f", "\u2009", "'", "’"}

var currencies = []string{"$", "€", "£", "¥", "₹", "円"}

// Number is a number and how it was written.
type Number struct {
	Plain      []byte
	Separator  string // between thousands, if any
	Separators int
	Currency   string
	Accounting bool // the minus was a trailing one, or brackets
}

// ReadNumber reads text such as 1.234,5 or (1,200.50), with Plain in buffer.
func ReadNumber(buffer, text []byte, mark Mark) (n Number, ok bool) {
	n.Plain = buffer[:0]
	if text, ok = n.whole(n.currency(n.sign(n.currency(narrowed(text)))), mark); !ok {
		return n, false
	}
	if len(text) > 1 && text[0] == byte(mark) && literal.IsDigit(text[1]) {
		end := 1 + literal.CountDigits(text[1:])
		n.Plain, text = append(append(n.Plain, '.'), text[1:end]...), text[end:]
	}
	if len(text) == 0 {
		return n, true
	}
	exponent := text[1:]
	if len(exponent) > 0 && (exponent[0] == '+' || exponent[0] == '-') {
		exponent = exponent[1:]
	}
	n.Plain = append(n.Plain, text...)
	return n, text[0]|0x20 == 'e' && n.Separators == 0 && len(exponent) > 0 && literal.CountDigits(exponent) == len(exponent)
}

// NeedsMark reports whether n has a point or a comma, whose meaning the mark has decided.
func (n *Number) NeedsMark() bool {
	return n.Separator == "." || n.Separator == "," || bytes.IndexByte(n.Plain, '.') >= 0
}

// narrowed trims text, and gives the wide digits and signs of East Asia their usual form.
func narrowed(text []byte) []byte {
	if bytes.IndexByte(text, 0xef) >= 0 {
		text = width.Fold.Bytes(text)
	}
	return bytes.Trim(text, " ")
}

// currency takes one sign of a currency from either end.
func (n *Number) currency(text []byte) []byte {
	if n.Currency != "" || len(text) == 0 || literal.IsDigit(text[0]) && literal.IsDigit(text[len(text)-1]) {
		return text
	}
	for _, sign := range currencies {
		rest, found := bytes.CutPrefix(text, []byte(sign))
		if !found {
			rest, found = bytes.CutSuffix(text, []byte(sign))
		}
		if found {
			n.Currency = sign
			return bytes.Trim(rest, " \u00a0")
		}
	}
	return text
}

// sign takes the sign, wherever it stands, and returns the rest.
func (n *Number) sign(text []byte) []byte {
	const typographic = "−"
	switch last := len(text) - 1; {
	case last < 1:
	case text[0] == '-' || text[0] == '+':
		n.Plain, text = append(n.Plain, text[0]), text[1:]
	case bytes.HasPrefix(text, []byte(typographic)):
		n.Plain, text = append(n.Plain, '-'), text[len(typographic):]
	case text[0] == '(' && text[last] == ')':
		n.Plain, n.Accounting, text = append(n.Plain, '-'), true, text[1:last]
	case text[last] == '-':
		n.Plain, n.Accounting, text = append(n.Plain, '-'), true, text[:last]
	}
	return text
}

// whole takes the digits before the mark: ungrouped, in threes, or as in India (12,34,567).
func (n *Number) whole(text []byte, mark Mark) (rest literal.Cursor, ok bool) {
	first := literal.CountDigits(text)
	n.Plain, rest = append(n.Plain, text[:first]...), text[first:]
	if first == 0 || first > 3 || text[0] == '0' || len(rest) == 0 || rest[0] == byte(mark) {
		return rest, first > 0
	}
	for _, s := range separators {
		if bytes.HasPrefix(rest, []byte(s)) {
			n.Separator = s
		}
	}
	size, pairs := 3, 0
	for n.Separator != "" && rest.Skip(n.Separator) {
		size = literal.CountDigits(rest)
		if size == 2 {
			pairs++
		} else if size != 3 {
			return rest, false
		}
		n.Plain, rest = append(n.Plain, rest[:size]...), rest[size:]
		n.Separators++
	}
	return rest, size == 3 && (pairs == 0 || n.Separator == "," && first < 3 && pairs == n.Separators-1)
}
