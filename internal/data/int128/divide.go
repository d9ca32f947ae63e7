package int128

import "math/bits"

// QuoRem returns a/b, rounded toward zero, and a remainder with the sign of a.
// b is not zero.
func (a Int) QuoRem(b Int) (quotient, remainder Int) {
	quotient, remainder = divideMagnitudes(a.Abs(), b.Abs())
	if a.Hi^b.Hi < 0 {
		quotient = quotient.Neg()
	}
	if a.Hi < 0 {
		remainder = remainder.Neg()
	}
	return quotient, remainder
}

// QuoRound returns a/b, rounded half away from zero. b is positive.
func (a Int) QuoRound(b Int) Int {
	quotient, remainder := a.QuoRem(b)
	if rest, _ := b.Sub(remainder.Abs()); remainder.Abs().Cmp(rest) >= 0 {
		quotient, _ = quotient.Add(From(a.Hi>>63 | 1))
	}
	return quotient
}

// QuoFloor returns a/b, rounded down. b is positive.
func (a Int) QuoFloor(b Int) Int {
	quotient, remainder := a.QuoRem(b)
	quotient, _ = quotient.Add(From(remainder.Hi >> 63))
	return quotient
}

// QuoCeil returns a/b, rounded up. b is positive.
func (a Int) QuoCeil(b Int) Int { return a.Neg().QuoFloor(b).Neg() }

// divideMagnitudes reads both numbers as unsigned.
func divideMagnitudes(a, b Int) (quotient, remainder Int) {
	aHi, aLo, bHi, bLo := uint64(a.Hi), uint64(a.Lo), uint64(b.Hi), uint64(b.Lo)
	if bHi == 0 {
		lo, rest := bits.Div64(aHi%bLo, aLo, bLo)
		return Int{Hi: int64(aHi / bLo), Lo: int64(lo)}, Int{Lo: int64(rest)}
	}
	// The quotient fits 64 bits. Dividing by the top 64 bits of b gives it or one
	// more; a is halved first so that this division cannot overflow.
	shift := bits.LeadingZeros64(bHi)
	q, _ := bits.Div64(aHi>>1, aHi<<63|aLo>>1, bHi<<shift|bLo>>(64-shift))
	q >>= 63 - shift
	if q != 0 {
		q--
	}
	hi, lo := bits.Mul64(q, bLo)
	remainder, _ = a.Sub(Int{Hi: int64(hi + q*bHi), Lo: int64(lo)})
	if rest, _ := remainder.Sub(b); rest.Hi >= 0 {
		return Int{Lo: int64(q + 1)}, rest
	}
	return Int{Lo: int64(q)}, remainder
}
