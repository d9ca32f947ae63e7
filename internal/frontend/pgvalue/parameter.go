package pgvalue

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/pgtype"
)

// TypeOf returns what a client's value of a type is read as. A DECIMAL has no precision,
// since each value brings its own.
func TypeOf(from pgtype.Type) types.Type {
	element, ok := pgtype.ByOID(from.Element)
	switch {
	case !ok:
		return types.Of(from.Kind)
	case element.Kind == types.Decimal:
		return types.ListOf(types.DecimalOf(types.MaxPrecision, 0))
	}
	return types.ListOf(types.Of(element.Kind))
}

// Respell returns a value in our own spelling, and its type. That is t, except that a numeric
// keeps the digits that it has, or becomes a DOUBLE if it is not finite.
func Respell(from pgtype.Type, format Format, t types.Type, data []byte, json JSONReader) (string, types.Type, error) {
	if from.Kind == types.Decimal || from.Element == pgtype.Numeric {
		var err error
		if t, err = typeOfNumerics(from, format, data); err != nil {
			return "", t, err
		}
	}
	v := vector.New(t)
	if err := NewDecoder(from, format, t, json).Append(v, data); err != nil {
		return "", t, err
	}
	// In UTC, no offset loses its seconds.
	v.Type = t.Stored()
	text := string(literal.Format(nil, v, 0))
	if t.IsNested() && t.Contains(types.JSON) {
		// The text of a list does not quote its JSON.
		if again, err := literal.Parse(v.Type, text); err != nil || again != v.Value(0) {
			return "", t, errors.New("an array of json is not supported with an element that is JSON's null, or has spaces around it")
		}
	}
	return text, t, nil
}

// typeOfNumerics returns the narrowest type that holds a numeric, or an array of them.
func typeOfNumerics(from pgtype.Type, format Format, data []byte) (types.Type, error) {
	texts := vector.New(types.Of(types.Text))
	if from.Element == 0 {
		if err := NewDecoder(from, format, texts.Type, nil).Append(texts, data); err != nil {
			return types.Type{}, err
		}
		return typeOfNumbers(texts)
	}
	list := vector.New(types.ListOf(texts.Type))
	if err := NewDecoder(from, format, list.Type, nil).Append(list, data); err != nil {
		return types.Type{}, err
	}
	unpacker := arrayEncoder{codec: nested.For(list.Type)}
	element, err := typeOfNumbers(unpacker.unpack(list, 0))
	return types.ListOf(element), err
}

func typeOfNumbers(texts *vector.Vector) (types.Type, error) {
	whole, scale := 0, 0
	for row := range texts.Len() {
		text := strings.ToLower(strings.Trim(string(texts.Text(row)), spaces+"+-"))
		if text == "nan" || strings.HasPrefix(text, "inf") {
			return types.Of(types.Double), nil
		}
		before, after := countPlaces(text)
		whole, scale = max(whole, before), max(scale, after)
	}
	switch digits := whole + scale; {
	case digits <= types.MaxPrecision:
		return types.DecimalOf(max(digits, 1), scale), nil
	case scale == 0 && digits == types.MaxPrecision+1:
		return types.Of(types.HugeInt), nil
	default:
		return types.Type{}, fmt.Errorf("%w: a numeric has at most %d digits, not %d", errOutOfRange, types.MaxPrecision, digits)
	}
}

// countPlaces counts the digits before and after the point of a number without a sign.
func countPlaces(text string) (before, after int) {
	mantissa, power, _ := strings.Cut(text, "e")
	exponent, _ := strconv.ParseInt(power, 10, 16) // the decoder refuses what is malformed
	whole, fraction, _ := strings.Cut(mantissa, ".")
	return max(len(strings.TrimLeft(whole, "0"))+int(exponent), 0), max(len(fraction)-int(exponent), 0)
}
