package vector

import (
	"bytes"
	"cmp"

	"github.com/scand-db/scand/internal/data/types"
)

// Compare orders row i of a against row j of b, as -1, 0 or 1. Neither is NULL, and
// both are stored in the same unit.
func Compare(a *Vector, i int, b *Vector, j int) int {
	switch a.Type.Physical() {
	case types.Bytes:
		return bytes.Compare(a.Text(i), b.Text(j))
	case types.Floats:
		return cmp.Compare(types.FloatKey(a.Floats[i]), types.FloatKey(b.Floats[j]))
	}
	if a.IsWide() || b.IsWide() {
		return a.Int128(i).Cmp(b.Int128(j))
	}
	return cmp.Compare(a.Ints[i], b.Ints[j])
}

// IsDistinct is SQL's IS DISTINCT FROM for row i of a and row j of b, which are in the same unit.
func IsDistinct(a *Vector, i int, b *Vector, j int) bool {
	switch {
	case a.IsNull(i) || b.IsNull(j):
		return a.IsNull(i) != b.IsNull(j)
	case a.Type.IsBytes():
		return !bytes.Equal(a.Text(i), b.Text(j))
	case a.Type.IsFloat():
		return types.FloatKey(a.Floats[i]) != types.FloatKey(b.Floats[j])
	}
	return a.Int128(i) != b.Int128(j)
}

// FloatKeys returns the types.FloatKey of each value, reusing dst if it can.
func FloatKeys(dst []int64, values []float64) []int64 {
	dst = Sized(dst, len(values))
	for i, f := range values {
		dst[i] = types.FloatKey(f)
	}
	return dst
}
