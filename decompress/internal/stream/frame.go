package stream

import (
	"math"
	"math/bits"

	"github.com/scand-db/scand/internal/data/kernel"
)

// frame says how fields stand for values: value = base + step*field.
type frame struct {
	base  int64
	step  uint64
	width int
	top   uint64 // the greatest field in use
}

// frameOf returns the narrowest frame that holds values.
func frameOf(values []int64) frame {
	lo, hi := kernel.MinMax(values)
	if lo == hi {
		return frame{base: lo, step: 1}
	}
	step := commonFactor(values, lo, uint64(hi-lo))
	top := uint64(hi-lo) / step
	return frame{base: lo, step: step, width: bits.Len64(top), top: top}
}

// commonFactor returns the greatest divisor of span and of every value's distance from lo.
func commonFactor(values []int64, lo int64, span uint64) uint64 {
	factor, d := span, divisorOf(span)
	for _, v := range values {
		if d.quotient(uint64(v-lo)) <= d.limit {
			continue
		}
		for rest := uint64(v - lo); rest != 0; {
			factor, rest = rest, factor%rest
		}
		if factor == 1 {
			break
		}
		d = divisorOf(factor)
	}
	return factor
}

// divisor divides by multiplying. The quotient of a multiple is exact, and that of
// any other number exceeds limit.
type divisor struct {
	inverse uint64 // of the odd part, modulo 2^64
	shift   int
	limit   uint64
}

func divisorOf(n uint64) divisor {
	shift := bits.TrailingZeros64(n)
	odd := n >> shift
	inverse := odd // right in 3 bits; each step of Newton's method doubles that
	for range 5 {
		inverse *= 2 - odd*inverse
	}
	return divisor{inverse: inverse, shift: shift, limit: math.MaxUint64 / n}
}

func (d divisor) quotient(n uint64) uint64 { return bits.RotateLeft64(n*d.inverse, -d.shift) }

// maxField returns the greatest field of a width.
func maxField(width int) uint64 { return 1<<width - 1 }
