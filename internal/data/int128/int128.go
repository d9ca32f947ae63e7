// Package int128 is the signed 128-bit arithmetic behind DECIMAL. It knows
// nothing of scales or types.
package int128

import (
	"cmp"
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

// Mul returns a*b, and false if its magnitude needs more than 127 bits.
func (a Int) Mul(b Int) (Int, bool) {
	x, y := a.Abs(), b.Abs()
	if y.Hi != 0 {
		x, y = y, x
	}
	hi, lo := bits.Mul64(uint64(x.Lo), uint64(y.Lo))
	over, cross := bits.Mul64(uint64(x.Hi), uint64(y.Lo))
	hi, carry := bits.Add64(hi, cross, 0)
	product := Int{Hi: int64(hi), Lo: int64(lo)}
	ok := y.Hi == 0 && over == 0 && carry == 0 && product.Hi >= 0
	if a.Hi^b.Hi < 0 {
		product = product.Neg()
	}
	return product, ok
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
