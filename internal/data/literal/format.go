package literal

import (
	"bytes"
	"math"
	"math/bits"
	"strconv"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Format appends the text of a row of v, which is not NULL, to dst.
func Format(dst []byte, v *vector.Vector, row int) []byte {
	switch v.Type.Kind {
	case types.Text:
		return append(dst, v.Text(row)...)
	case types.Boolean:
		return strconv.AppendBool(dst, v.Ints[row] != 0)
	case types.Decimal:
		return formatDecimal(dst, v.Int128(row), v.Type)
	case types.Double:
		return formatDouble(dst, v.Floats[row])
	case types.Date:
		return formatDate(dst, v.Ints[row])
	case types.Timestamp:
		return formatTimestamp(dst, v.Ints[row])
	case types.Interval:
		return formatInterval(dst, calendar.Unpack(v.Int128(row)))
	default:
		return strconv.AppendInt(dst, v.Ints[row], 10)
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

func formatDouble(dst []byte, f float64) []byte {
	switch size := math.Abs(f); {
	case math.IsNaN(f):
		return append(dst, "nan"...)
	case math.IsInf(f, 1):
		return append(dst, "inf"...)
	case math.IsInf(f, -1):
		return append(dst, "-inf"...)
	case size >= 1e16 || size < 1e-4 && f != 0:
		return strconv.AppendFloat(dst, f, 'e', -1, 64)
	}
	dst = strconv.AppendFloat(dst, f, 'f', -1, 64)
	if f == math.Trunc(f) {
		dst = append(dst, ".0"...)
	}
	return dst
}

func formatDate(dst []byte, days int64) []byte {
	year, month, day := calendar.Civil(days)
	era := ""
	if year < 1 {
		year, era = 1-year, " (BC)"
	}
	dst = formatPadded(dst, uint64(year), 4)
	return append(formatPair(formatPair(dst, '-', month), '-', day), era...)
}

func formatPair(dst []byte, separator byte, n int) []byte {
	return append(dst, separator, byte('0'+n/10), byte('0'+n%10))
}

func formatTimestamp(dst []byte, moment int64) []byte {
	days, micros := calendar.Split(moment)
	return formatClock(append(formatDate(dst, days), ' '), uint64(micros))
}

func formatClock(dst []byte, micros uint64) []byte {
	seconds, fraction := int(micros/microsPerSecond), micros%microsPerSecond
	dst = formatPadded(dst, uint64(seconds/3600), 2)
	dst = formatPair(formatPair(dst, ':', seconds/60%60), ':', seconds%60)
	if fraction == 0 {
		return dst
	}
	return bytes.TrimRight(formatPadded(append(dst, '.'), fraction, 6), "0")
}
