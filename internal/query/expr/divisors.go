package expr

import (
	"errors"
	"math"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions of whole numbers, and rounding to even ones.

func init() {
	pairs := eitherOf(takes(bigint, bigint, bigint), takes(huge, huge, huge))
	addFunctions("Numbers", map[Op]*operator{
		"gcd": {typing: pairs, prepare: mapsIntegerPairs(gcd), usage: "gcd(m, n)", doc: "The greatest common divisor, which is never negative"},
		"lcm": {typing: pairs, prepare: mapsIntegerPairs(lcm), usage: "lcm(m, n)", doc: "The least common multiple, which is never negative"},
		"binom": {typing: takes(huge, integer, integer), prepare: mapsIntegerPairs(binomial),
			usage: "binom(n, k)", doc: "The number of ways to choose k of n, as a HUGEINT"},
		"factorial": {typing: takes(huge, integer), prepare: prepareFactorial, usage: "factorial(n)", doc: "A HUGEINT, for n from 0 to 33"},
		"round_even": {typing: typing{least: 2, most: 2, convert: typeNullAsBigInt, result: nearest.resultType},
			rewrite: rewriteRoundEven, prepare: roundsSingles(prepareRoundEven),
			usage: "round_even(x, places)", doc: "As `round`, but halves go to the even neighbour"},
	})
	addSynonyms(map[string]Op{"greatest_common_divisor": "gcd", "least_common_multiple": "lcm", "roundbankers": "round_even"})
}

func mapsIntegerPairs(f func(x, y int128.Int) (int128.Int, error)) func(*node) {
	return func(n *node) {
		n.run = func() {
			n.fillChecked(func(row int) (int128.Int, error) { return f(n.arg(0).Int128(row), n.arg(1).Int128(row)) })
		}
	}
}

func gcd(x, y int128.Int) (int128.Int, error) {
	for y != (int128.Int{}) {
		_, remainder := x.QuoRem(y)
		x, y = y, remainder
	}
	return checked(x.Abs(), x.Abs().Hi >= 0)
}

func lcm(x, y int128.Int) (int128.Int, error) {
	divisor, err := gcd(x, y)
	if err != nil || divisor == (int128.Int{}) {
		return divisor, err
	}
	quotient, _ := x.QuoRem(divisor)
	product, ok := quotient.Mul(y)
	return checked(product.Abs(), ok && product.Abs().Hi >= 0)
}

var errNegative = errors.New("an argument is negative")

// binomial cancels each divisor first, so that only a result that is too large overflows.
func binomial(n, k int128.Int) (int128.Int, error) {
	if n.Lo < 0 || k.Lo < 0 {
		return n, errNegative
	}
	ways := int128.From(bit(k.Lo <= n.Lo))
	for i := range min(k.Lo, n.Lo-k.Lo) {
		common, _ := gcd(ways, int128.From(i+1))
		ways, _ = ways.QuoRem(common)
		var ok bool
		if ways, ok = ways.Mul(int128.From((n.Lo - i) / ((i + 1) / common.Lo))); !ok {
			return ways, errRange
		}
	}
	return ways, nil
}

func prepareFactorial(n *node) {
	n.run = func() {
		n.fillChecked(func(row int) (int128.Int, error) {
			last := n.arg(0).Ints[row]
			if last < 0 {
				return int128.Int{}, errNegative
			}
			product, ok := int128.From(1), true
			for i := int64(2); i <= last && ok; i++ {
				product, ok = product.Mul(int128.From(i))
			}
			return checked(product, ok)
		})
	}
}

func rewriteRoundEven(op Op, args []*Expr) (*Expr, error) {
	if lo, _ := args[0].Type.Range(); args[0].Type.IsInteger() && lo.Hi == 0 {
		if err := convertAll(args[:1], commonInteger(args[0].Type, bigint)); err != nil {
			return nil, err
		}
	}
	return rewriteRound(op, args)
}

func prepareRoundEven(n *node) {
	n.run = func() {
		v, places := n.arg(0), n.arg(1).Ints
		if n.Type.IsFloat() {
			for row, x := range v.Floats {
				n.out.Floats[row] = roundFloatToEven(x, places[row])
			}
			return
		}
		n.fillChecked(func(row int) (int128.Int, error) {
			zeros := int(max(-places[row], 0))
			dropped := v.Type.Scale - n.Type.Scale + zeros
			if dropped > types.MaxPrecision {
				return int128.Int{}, nil
			}
			return checked(divideToEven(v.Int128(row), int128.Pow10(dropped)).Mul(int128.Pow10(zeros)))
		})
	}
}

func divideToEven(x, divisor int128.Int) int128.Int {
	quotient, remainder := x.QuoRem(divisor)
	if rest, _ := divisor.Sub(remainder.Abs()); rest == remainder.Abs() && quotient.Lo&1 == 0 {
		return quotient
	}
	return x.QuoRound(divisor)
}

// roundFloatToEven leaves to roundFloat all but the halves.
func roundFloatToEven(x float64, places int64) float64 {
	unit := pow10(int(max(places, -places)))
	switch {
	case places >= 0 && math.Abs(math.Mod(x*unit, 1)) == 0.5:
		return math.RoundToEven(x*unit) / unit
	case places < 0 && math.Abs(math.Mod(x/unit, 1)) == 0.5:
		return math.RoundToEven(x/unit) * unit
	}
	return nearest.roundFloat(x, places)
}
