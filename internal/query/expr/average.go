package expr

import (
	"math"
	"math/bits"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

var averages = typing{
	least: 2, most: 2,
	result: func(args []*Expr) (types.Type, bool) { return double, isExact(args[0].Type) && args[1].Type == bigint },
}

// prepareAverage divides as DuckDB does on x86, in floats with a 64-bit mantissa,
// because rounding to 64 bits and then to 53 now and then changes the last digit.
func prepareAverage(n *node) {
	power, _ := int128.FromFloat(pow10(n.args[0].Type.Scale))
	unit := extend(power)
	n.run = func() {
		for row, count := range n.arg(1).Ints {
			sum := n.arg(0).Int128(row)
			if count <= 0 || sum == (int128.Int{}) {
				n.out.Floats[row] = sum.Float64() / float64(count)
				continue
			}
			mean := extend(sum.Abs()).over(extend(int128.From(count)).times(unit))
			n.out.Floats[row] = math.Copysign(math.Ldexp(float64(mean.mantissa), mean.exponent), float64(sum.Hi))
		}
	}
}

// extended is mantissa * 2^exponent, with the top bit of the mantissa set.
type extended struct {
	mantissa uint64
	exponent int
}

func extend(positive int128.Int) extended {
	return roundExtended(uint64(positive.Hi), uint64(positive.Lo), 0)
}

// roundExtended rounds (hi*2^64 + lo) * 2^exponent to the nearest, and ties to even.
func roundExtended(hi, lo uint64, exponent int) extended {
	if hi == 0 {
		hi, lo, exponent = lo, 0, exponent-64
	}
	shift := bits.LeadingZeros64(hi)
	x, rest := extended{hi<<shift | lo>>(64-shift), exponent + 64 - shift}, lo<<shift
	if rest > 1<<63 || rest == 1<<63 && x.mantissa&1 != 0 {
		x.mantissa++
		if x.mantissa == 0 {
			return extended{1 << 63, x.exponent + 1}
		}
	}
	return x
}

func (x extended) times(y extended) extended {
	hi, lo := bits.Mul64(x.mantissa, y.mantissa)
	return roundExtended(hi, lo, x.exponent+y.exponent)
}

func (x extended) over(y extended) extended {
	hi, rest := bits.Div64(x.mantissa>>1, x.mantissa<<63, y.mantissa)
	lo, rest := bits.Div64(rest, 0, y.mantissa)
	return roundExtended(hi, lo|uint64(bit(rest != 0)), x.exponent-y.exponent-127)
}
