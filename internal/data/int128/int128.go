// Package int128 is the signed 128-bit arithmetic behind DECIMAL. It knows
// nothing of scales or types.
package int128

import (
	"cmp"
	"math"
	"math/big"
	"math/bits"
)

// Int is Hi*2^64 + uint64(Lo), in two's complement.
type Int struct {
	Hi int64 `msgpack:"hi"`
	Lo int64 `msgpack:"lo"`
}

// From widens n.
func From(n int64) Int { return Int{Hi: n >> 63, Lo: n} }

// IsInt64 reports whether Lo alone holds the value.
func (a Int) IsInt64() bool { return a.Hi == a.Lo>>63 }

// Cmp returns -1, 0 or 1 as a is less than, equal to or greater than b.
func (a Int) Cmp(b Int) int {
	if a.Hi != b.Hi {
		return cmp.Compare(a.Hi, b.Hi)
	}
	return cmp.Compare(uint64(a.Lo), uint64(b.Lo))
}

// Neg returns -a. The least value, which no DECIMAL reaches, is its own negative.
func (a Int) Neg() Int {
	lo, borrow := bits.Sub64(0, uint64(a.Lo), 0)
	return Int{Hi: -a.Hi - int64(borrow), Lo: int64(lo)}
}

// Abs returns the magnitude of a.
func (a Int) Abs() Int {
	if a.Hi < 0 {
		return a.Neg()
	}
	return a
}

// Add returns a+b, and false if that overflows.
func (a Int) Add(b Int) (Int, bool) {
	lo, carry := bits.Add64(uint64(a.Lo), uint64(b.Lo), 0)
	hi := a.Hi + b.Hi + int64(carry)
	return Int{Hi: hi, Lo: int64(lo)}, (a.Hi^hi)&(b.Hi^hi) >= 0
}

// Sub returns a-b, and false if that overflows.
func (a Int) Sub(b Int) (Int, bool) {
	lo, borrow := bits.Sub64(uint64(a.Lo), uint64(b.Lo), 0)
	hi := a.Hi - b.Hi - int64(borrow)
	return Int{Hi: hi, Lo: int64(lo)}, (a.Hi^b.Hi)&(a.Hi^hi) >= 0
}

// Mul returns a*b, and false if that overflows.
func (a Int) Mul(b Int) (Int, bool) {
	x, y := a.Abs(), b.Abs()
	if y.Hi != 0 {
		x, y = y, x
	}
	hi, lo := bits.Mul64(uint64(x.Lo), uint64(y.Lo))
	over, cross := bits.Mul64(uint64(x.Hi), uint64(y.Lo))
	hi, carry := bits.Add64(hi, cross, 0)
	product := Int{Hi: int64(hi), Lo: int64(lo)}
	negative := a.Hi^b.Hi < 0
	if negative {
		product = product.Neg()
	}
	return product, y.Hi == 0 && over == 0 && carry == 0 && (product.Hi < 0 == negative || product == Int{})
}

// Big returns a as a big.Int.
func (a Int) Big() *big.Int {
	n := big.NewInt(a.Hi)
	return n.Add(n.Lsh(n, 64), new(big.Int).SetUint64(uint64(a.Lo)))
}

var powers = func() (p [39]Int) {
	p[0] = From(1)
	for i := 1; i < len(p); i++ {
		p[i], _ = p[i-1].Mul(From(10))
	}
	return p
}()

// Pow10 returns 10^n for n from 0 to 38.
func Pow10(n int) Int { return powers[n] }

// FitsDigits reports whether a has at most n decimal digits, for n up to 38.
func (a Int) FitsDigits(n int) bool {
	m := a.Abs()
	return m.Hi >= 0 && m.Cmp(powers[n]) < 0
}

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

// Float64 returns a as a double. Each half is rounded by itself, as in DuckDB, so
// beyond 64 bits the result can be a neighbour of the nearest double.
func (a Int) Float64() float64 {
	if a.IsInt64() {
		return float64(a.Lo)
	}
	if a.Hi == -1 {
		return -float64(^uint64(a.Lo)) - 1
	}
	return float64(uint64(a.Lo)) + float64(a.Hi)*0x1p64
}

// OverPow10 returns the double nearest to a/10^n, for n from 0 to 38.
func (a Int) OverPow10(n int) float64 {
	// 10^n is 5^n * 2^n. The odd factor has at most 89 bits, which leaves room to
	// carry the division on by 32 bits at a time.
	const step = 32
	divisor, _ := Pow10(n).QuoRem(From(1 << n))
	q, r := a.Abs().QuoRem(divisor)
	exponent := -n
	for ; q.Hi == 0 && r != (Int{}); exponent -= step {
		r, _ = r.Mul(From(1 << step))
		more, rest := r.QuoRem(divisor)
		q, _ = q.Mul(From(1 << step))
		q.Lo, r = q.Lo|more.Lo, rest
	}
	// The top 64 bits are rounded, with the last set if anything lies below them.
	shift := bits.Len64(uint64(q.Hi))
	top := uint64(q.Hi)<<(64-shift) | uint64(q.Lo)>>shift
	if r != (Int{}) || q.Lo<<(64-shift) != 0 {
		top |= 1
	}
	return math.Copysign(math.Ldexp(float64(top), exponent+shift), float64(a.Hi))
}

// FromFloat returns f without its fraction, and false if f is NaN or its magnitude
// needs more than 127 bits.
func FromFloat(f float64) (Int, bool) {
	switch m := math.Abs(f); {
	case m < 0x1p63:
		return From(int64(f)), true
	case m < 0x1p127:
		n := Int{Hi: int64(m / 0x1p64), Lo: int64(uint64(math.Mod(m, 0x1p64)))}
		if f < 0 {
			n = n.Neg()
		}
		return n, true
	}
	return Int{}, false
}
