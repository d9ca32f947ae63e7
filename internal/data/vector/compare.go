package vector

import (
	"bytes"
	"cmp"

	"github.com/scand-db/scand/internal/data/types"
)

// Compare orders row i of a against row j of b, as -1, 0 or 1. Neither is NULL, and
// both are stored in the same unit.
func Compare(a *Vector, i int, b *Vector, j int) int {
	switch a.Type.Kind {
	case types.Text:
		return bytes.Compare(a.Text(i), b.Text(j))
	case types.Double:
		return cmp.Compare(types.FloatKey(a.Floats[i]), types.FloatKey(b.Floats[j]))
	}
	if a.IsWide() || b.IsWide() {
		return a.Int128(i).Cmp(b.Int128(j))
	}
	return cmp.Compare(a.Ints[i], b.Ints[j])
}
