package literal

import (
	"math"
	"math/bits"
	"strconv"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func formatExact(dst []byte, v *vector.Vector, row int) []byte {
	switch n := v.Int128(row); {
	case v.Type.Kind == types.Decimal:
		return formatDecimal(dst, n, v.Type)
	case n.IsInt64():
		return strconv.AppendInt(dst, n.Lo, 10)
	default:
		return formatDecimal(dst, n, types.DecimalOf(types.MaxPrecision, 0))
	}
}

// formatDecimal writes no zero before the point of a type that has no digit there.
func formatDecimal(dst []byte, n int128.Int, t types.Type) []byte {
	if n.Hi < 0 {
		dst, n = append(dst, '-'), n.Neg()
	}
	width := min(t.Scale+1, t.Precision)
	if n.Hi == 0 {
		dst = formatPadded(dst, uint64(n.Lo), width)
	} else {
		upper, lower := bits.Div64(uint64(n.Hi), uint64(n.Lo), 1e19)
		dst = formatPadded(formatPadded(dst, upper, width-19), lower, 19)
	}
	if t.Scale == 0 {
		return dst
	}
	point := len(dst) - t.Scale
	dst = append(dst, 0)
	copy(dst[point+1:], dst[point:])
	dst[point] = '.'
	return dst
}

func formatPadded(dst []byte, n uint64, width int) []byte {
	var buffer [20]byte
	digits := strconv.AppendUint(buffer[:0], n, 10)
	for range width - len(digits) {
		dst = append(dst, '0')
	}
	return append(dst, digits...)
}

func formatFloat(dst []byte, v *vector.Vector, row int) []byte {
	f, width := v.Floats[row], floatBits(v.Type)
	least := 1e-4 // that needs no exponent
	if width == 32 {
		least = float64(float32(least))
	}
	switch size := math.Abs(f); {
	case math.IsNaN(f):
		return append(dst, "nan"...)
	case math.IsInf(f, 1):
		return append(dst, "inf"...)
	case math.IsInf(f, -1):
		return append(dst, "-inf"...)
	case size >= 1e16 || size < least && f != 0:
		return strconv.AppendFloat(dst, f, 'e', -1, width)
	}
	dst = strconv.AppendFloat(dst, f, 'f', -1, width)
	if f == math.Trunc(f) {
		dst = append(dst, ".0"...)
	}
	return dst
}
