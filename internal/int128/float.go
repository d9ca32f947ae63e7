package int128

import "math"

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
