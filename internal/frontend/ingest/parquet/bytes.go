package parquet

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"math/big"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// maxDigits bounds the precision of a decimal that is read as text. Arrow's widest has 76.
const maxDigits = 1000

// fixed gives the meaning of a FIXED_LEN_BYTE_ARRAY that is neither a decimal nor a string.
func fixed(e *format.SchemaElement) logical {
	_, uuid := e.LogicalType.Value.(*format.UUIDType)
	_, half := e.LogicalType.Value.(*format.Float16Type)
	switch converted, _ := e.ConvertedType.Get(); {
	case uuid && e.TypeLength.V == 16:
		return as(types.Text, appendUUID)
	case half && e.TypeLength.V == 2:
		return as(types.Double, appendHalf)
	case converted == deprecated.Interval && e.TypeLength.V == 12:
		return as(types.Interval, appendInterval)
	}
	return unmarkedBytes
}

func appendString(dst *vector.Vector, p *physicalValues, i int) error {
	return appendText(dst, p.bytes(i))
}

func appendText(dst *vector.Vector, text []byte) error {
	if !utf8.Valid(text) {
		return fmt.Errorf("%s is not valid UTF-8", literal.Quote(text))
	}
	return literal.Append(dst, text)
}

// borrowStrings makes dst refer to the n strings in src, each of which follows its length in 32 bits.
func borrowStrings(dst *vector.Vector, src []byte, n int) error {
	// Text that is valid with the lengths in it is valid without them, if no length is part of a character.
	at, valid := 0, utf8.Valid(src)
	for i := range n {
		if len(src)-at < 4 {
			return checkCount(i, n, nil)
		}
		size := int(binary.LittleEndian.Uint32(src[at:]))
		at += 4
		if size > len(src)-at {
			return damaged("a value is longer than its page")
		}
		if text := src[at : at+size]; size > types.MaxText || (!valid || size&0x808080 != 0) && !utf8.Valid(text) {
			return unloadable(appendText(vector.New(dst.Type), text))
		}
		dst.Spans = append(dst.Spans, vector.MakeSpan(at, size))
		at += size
	}
	dst.Borrow(src)
	return nil
}

func unloadable(err error) error { return fmt.Errorf("a value cannot be loaded: %w", err) }

func appendUUID(dst *vector.Vector, p *physicalValues, i int) error {
	b := p.bytes(i)
	dst.AppendText(fmt.Appendf(nil, "%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:]))
	return nil
}

// appendHalf reads a sign, 5 bits of exponent and 10 of fraction.
func appendHalf(dst *vector.Vector, p *physicalValues, i int) error {
	bits := binary.LittleEndian.Uint16(p.bytes(i))
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	f := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		f = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		f = math.Inf(1)
	case exponent == 31:
		f = math.NaN()
	}
	dst.AppendFloat(math.Copysign(f, float64(int16(bits))))
	return nil
}

// decimal is for integers, or else for big-endian two's complement. One that is too wide is text.
func decimal(precision, scale int, integral bool) logical {
	if precision > types.MaxPrecision && !integral {
		unit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
		return as(types.Text, func(dst *vector.Vector, p *physicalValues, i int) error {
			b := p.bytes(i)
			if len(b) > maxDigits {
				return errDigits
			}
			n := new(big.Int).SetBytes(b)
			if len(b) > 0 && b[0] >= 0x80 {
				n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
			}
			return literal.Append(dst, []byte(new(big.Rat).SetFrac(n, unit).FloatString(scale)))
		})
	}
	t := types.DecimalOf(min(precision, types.MaxPrecision), min(scale, types.MaxPrecision))
	l := logical{sql: t, convert: func(dst *vector.Vector, p *physicalValues, i int) error {
		n, ok := int128.Int{}, true
		if integral {
			n = int128.From(p.ints[i])
		} else {
			n, ok = bigEndian(p.bytes(i))
		}
		if !ok || !n.FitsDigits(t.Precision) {
			return errDigits
		}
		dst.AppendInt128(n)
		return nil
	}}
	if !integral {
		return l
	}
	limit := int128.Pow10(min(t.Precision, types.NarrowDigits)).Lo - 1
	return l.keeping(-limit, limit)
}

var errDigits = errors.New("it has more digits than its type")

func bigEndian(b []byte) (n int128.Int, fits bool) {
	if len(b) > 0 && b[0] >= 0x80 {
		n = int128.From(-1)
	}
	for _, c := range b {
		if n.Hi>>55 != n.Hi>>63 {
			return n, false
		}
		n = int128.Int{Hi: n.Hi<<8 | int64(uint64(n.Lo)>>56), Lo: n.Lo<<8 | int64(c)}
	}
	return n, true
}

// appendBinary keeps what is text, as old writers left their strings unmarked, and
// escapes anything else. Text that reads as an escaped value, such as \xFF, is escaped
// too, so that no two values get one spelling; escapedText reports that.
func appendBinary(dst *vector.Vector, value []byte) (escapedText bool, err error) {
	isText := utf8.Valid(value)
	if len(value) > types.MaxText || isText && !isEscaped(value) {
		return false, literal.Append(dst, value)
	}
	return isText, literal.Append(dst, escape(value))
}

// escape spells bytes as DuckDB spells a BLOB.
func escape(value []byte) (text []byte) {
	for _, c := range value {
		if ' ' <= c && c <= '~' && c != '\\' && c != '\'' && c != '"' {
			text = append(text, c)
		} else {
			text = fmt.Appendf(text, `\x%02X`, c)
		}
	}
	return text
}

// isEscaped reports whether escape gives text for some other value.
func isEscaped(text []byte) bool {
	var value []byte
	for rest := text; ; {
		plain, digits, found := bytes.Cut(rest, []byte(`\x`))
		if !found {
			return value != nil && bytes.Equal(escape(append(value, plain...)), text)
		}
		if len(digits) < 2 {
			return false
		}
		var err error
		if value, err = hex.AppendDecode(append(value, plain...), digits[:2]); err != nil {
			return false
		}
		rest = digits[2:]
	}
}
