package int128

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// random favours the numbers next to powers of two and of ten, where carries happen.
func random(r *rand.Rand) Int {
	n := Int{Hi: int64(r.Uint64() >> 1), Lo: int64(r.Uint64())}
	switch shift := r.UintN(127); r.IntN(4) {
	case 0:
		n, _ = Pow10(r.IntN(39)).Add(From(r.Int64N(3) - 1))
	case 1:
		n, _ = Int{Hi: 1 << (shift - 64), Lo: 1 << shift}.Add(From(r.Int64N(3) - 1))
	default:
		n = Int{Hi: n.Hi >> shift, Lo: int64(uint64(n.Lo) >> (max(shift, 63) - 63))}
	}
	if r.IntN(2) == 0 {
		return n.Neg()
	}
	return n
}

func eachPair(check func(a, b Int)) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 100_000 {
		check(random(r), random(r))
	}
}

func TestCheckedArithmetic(t *testing.T) {
	operations := map[string]struct {
		got  func(a, b Int) (Int, bool)
		want func(z, a, b *big.Int) *big.Int
	}{"+": {Int.Add, (*big.Int).Add}, "-": {Int.Sub, (*big.Int).Sub}, "*": {Int.Mul, (*big.Int).Mul}}
	least := Int{Hi: math.MinInt64}.Big()
	eachPair(func(a, b Int) {
		for name, op := range operations {
			got, ok := op.got(a, b)
			want := op.want(new(big.Int), a.Big(), b.Big())
			fits := want.BitLen() <= 127 || want.Cmp(least) == 0
			if ok != fits || ok && got.Big().Cmp(want) != 0 {
				t.Fatalf("%v %s %v = %v, %t; want %v", a.Big(), name, b.Big(), got.Big(), ok, want)
			}
		}
		if a.Cmp(b) != a.Big().Cmp(b.Big()) {
			t.Fatalf("%v and %v are in the wrong order", a.Big(), b.Big())
		}
	})
}

func TestDivision(t *testing.T) {
	eachPair(func(a, b Int) {
		if b == (Int{}) {
			return
		}
		check := func(name string, got Int, want *big.Int) {
			if got.Big().Cmp(want) != 0 {
				t.Fatalf("%s of %v and %v is %v, want %v", name, a.Big(), b.Big(), got.Big(), want)
			}
		}
		quotient, remainder := a.QuoRem(b)
		check("the quotient", quotient, new(big.Int).Quo(a.Big(), b.Big()))
		check("the remainder", remainder, new(big.Int).Rem(a.Big(), b.Big()))

		b = b.Abs()
		check("the floor", a.QuoFloor(b), new(big.Int).Div(a.Big(), b.Big()))
		check("the ceiling", a.QuoCeil(b), new(big.Int).Neg(new(big.Int).Div(a.Neg().Big(), b.Big())))
		nearest, _ := new(big.Int).SetString(new(big.Rat).SetFrac(a.Big(), b.Big()).FloatString(0), 10)
		check("the nearest quotient", a.QuoRound(b), nearest)
	})
}

func TestFloats(t *testing.T) {
	eachPair(func(a, b Int) {
		n := int(uint64(b.Lo) % 39)
		if want, _ := new(big.Rat).SetFrac(a.Big(), Pow10(n).Big()).Float64(); a.OverPow10(n) != want {
			t.Fatalf("%v over 10^%d is %v, want %v", a.Big(), n, a.OverPow10(n), want)
		}
		nearest, _ := a.Big().Float64()
		if got := a.Float64(); got != nearest && (a.IsInt64() || math.Nextafter(got, nearest) != nearest) {
			t.Fatalf("%v became %v, want %v", a.Big(), got, nearest)
		}
		want, _ := big.NewFloat(nearest / 3).Int(nil)
		if got, ok := FromFloat(nearest / 3); !ok || got.Big().Cmp(want) != 0 {
			t.Fatalf("%v became %v, %t", nearest/3, got.Big(), ok)
		}
	})
	for _, f := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), 0x1p127, -0x1p127} {
		if _, ok := FromFloat(f); ok {
			t.Errorf("%v was accepted", f)
		}
	}
}

func TestFitsDigits(t *testing.T) {
	eachPair(func(a, _ Int) {
		digits := len(a.Abs().Big().String())
		if a != (Int{}) && a.FitsDigits(min(digits-1, 38)) || digits <= 38 && !a.FitsDigits(digits) {
			t.Fatalf("%v does not have %d digits", a.Big(), digits)
		}
	})
}
