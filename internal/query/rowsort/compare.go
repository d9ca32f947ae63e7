// Package rowsort compares and sorts the rows of batches by sort keys.
package rowsort

import (
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Compare orders row i of a against row j of b.
func Compare(keys []fragment.SortKey, a *vector.Batch, i int, b *vector.Batch, j int) int {
	for _, k := range keys {
		x, y := a.Columns[k.Column], b.Columns[k.Column]
		switch xNull, yNull := x.IsNull(i), y.IsNull(j); {
		case xNull && yNull:
		case xNull || yNull:
			if xNull == k.NullsFirst {
				return -1
			}
			return 1
		default:
			if c := vector.Compare(x, i, y, j); c != 0 && k.Descending {
				return -c
			} else if c != 0 {
				return c
			}
		}
	}
	return 0
}

// IsSorted reports whether the rows of a batch are in order.
func IsSorted(batch *vector.Batch, keys []fragment.SortKey) bool {
	for row := 1; row < batch.Rows; row++ {
		if Compare(keys, batch, row-1, batch, row) > 0 {
			return false
		}
	}
	return true
}
