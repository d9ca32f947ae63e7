package pgvalue

import (
	"math/bits"

	"github.com/scand-db/scand/internal/data/vector"
)

// A binary numeric is 16-bit numbers:
//
//	count   of the digits
//	weight  the power of 10,000 of the first digit
//	sign    one of the constants below
//	scale   the decimal places to show
//	digits  from 0 to 9,999, without zeros at either end
const (
	numericHeader = 8
	numericBase   = 10_000
	placesInDigit = 4

	numericPositive      = 0x0000
	numericNegative      = 0x4000
	numericNaN           = 0xC000
	numericInfinity      = 0xD000
	numericMinusInfinity = 0xF000
)

var powersOfTen = [placesInDigit + 1]uint64{1, 10, 100, 1000, numericBase}

func numericBinary(dst []byte, v *vector.Vector, row int) []byte {
	n, scale := v.Int128(row), v.Type.Scale
	sign := uint16(numericPositive)
	if n.Hi < 0 {
		sign = numericNegative
		n = n.Neg()
	}
	hi, lo := uint64(n.Hi), uint64(n.Lo)
	var digits [11]uint64 // the lowest first
	count := 0
	if odd := scale % placesInDigit; odd != 0 {
		hi, lo, digits[0] = divide(hi, lo, powersOfTen[odd])
		digits[0] *= powersOfTen[placesInDigit-odd]
		count++
	}
	for ; hi != 0; count++ {
		hi, lo, digits[count] = divide(hi, lo, numericBase)
	}
	for ; lo != 0; count++ {
		digits[count] = lo % numericBase
		lo /= numericBase
	}
	weight := count - 1 - (scale+placesInDigit-1)/placesInDigit
	first := 0
	for first < count && digits[first] == 0 {
		first++
	}
	if first == count {
		weight = 0
	}
	dst = be.AppendUint64(dst, uint64(count-first)<<48|uint64(uint16(weight))<<32|uint64(sign)<<16|uint64(scale))
	for i := count - 1; i >= first; i-- {
		dst = be.AppendUint16(dst, uint16(digits[i]))
	}
	return dst
}

func divide(hi, lo, by uint64) (quotientHi, quotientLo, remainder uint64) {
	if hi == 0 {
		return 0, lo / by, lo % by
	}
	quotientLo, remainder = bits.Div64(hi%by, lo, by)
	return hi / by, quotientLo, remainder
}

// appendNumericText appends the text of a binary numeric.
func appendNumericText(dst, data []byte) ([]byte, error) {
	if len(data) < numericHeader || len(data) != numericHeader+2*int(be.Uint16(data)) {
		return nil, errMalformed
	}
	weight, scale, digits := int(int16(be.Uint16(data[2:]))), int(be.Uint16(data[6:])), data[numericHeader:]
	switch be.Uint16(data[4:]) {
	case numericPositive:
	case numericNegative:
		dst = append(dst, '-')
	case numericNaN:
		return append(dst, "NaN"...), nil
	case numericInfinity:
		return append(dst, "Infinity"...), nil
	case numericMinusInfinity:
		return append(dst, "-Infinity"...), nil
	default:
		return nil, errMalformed
	}
	// A few bytes could stand for 200,000 places, which no type holds.
	const maxPlaces = 1000
	if weight*placesInDigit > maxPlaces || scale > maxPlaces {
		return nil, errOutOfRange
	}
	end := 0
	for power := max(weight, 0); power*placesInDigit > -scale-placesInDigit; power-- {
		digit := uint16(0)
		if at := 2 * (weight - power); at >= 0 && at < len(digits) {
			digit = be.Uint16(digits[at:])
		}
		if digit >= numericBase {
			return nil, errMalformed
		}
		dst = append(dst, byte('0'+digit/1000), byte('0'+digit/100%10), byte('0'+digit/10%10), byte('0'+digit%10))
		if power == 0 {
			dst = append(dst, '.')
			end = len(dst) + scale
		}
	}
	if scale == 0 {
		end--
	}
	return dst[:end], nil
}
