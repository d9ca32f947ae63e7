package int128

import (
	"math"
	"math/bits"
)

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
