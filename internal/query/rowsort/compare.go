// Package rowsort compares and sorts the rows of batches by sort keys.
package rowsort

import (
	"math"

	"github.com/scand-db/scand/internal/data/types"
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

// Prefix is the start of a row's sort key, the same in whatever batch the row is.
// Where two prefixes differ they order their rows; where not, Compare must.
type Prefix struct{ First, Second uint64 }

// Prefixes returns the prefix of each row of a batch, reusing dst if it can.
func Prefixes(dst []Prefix, batch *vector.Batch, keys []fragment.SortKey) []Prefix {
	dst = vector.Zeroed(dst, batch.Rows)
	if len(keys) == 0 {
		return dst
	}
	v := batch.Columns[keys[0].Column]
	for row := range dst {
		p := &dst[row]
		p.First = coarseWord(v, row, keys[0])
		switch {
		case p.First == 0 || p.First == math.MaxUint64: // may stand for several values
		case v.Type.Kind == types.Text && len(v.Text(row)) > textPerWord:
			p.Second = directed(word(v, row, 1), keys[0])
		case len(keys) > 1:
			p.Second = coarseWord(batch.Columns[keys[1].Column], row, keys[1])
		}
	}
	return dst
}

// coarseWord returns the first word of a value. NULLs and values beyond 64 bits
// share the least and the greatest word with the values that have them.
func coarseWord(v *vector.Vector, row int, key fragment.SortKey) uint64 {
	switch {
	case v.IsNull(row) && key.NullsFirst:
		return 0
	case v.IsNull(row):
		return math.MaxUint64
	case !v.IsWide():
		return directed(word(v, row, 0), key)
	case v.Int128(row).IsInt64():
		return directed(uint64(v.Ints[row])^1<<63, key)
	default:
		return directed(^uint64(v.High[row]>>63), key)
	}
}

func directed(word uint64, key fragment.SortKey) uint64 {
	if key.Descending {
		return ^word
	}
	return word
}

func word(v *vector.Vector, row, n int) uint64 {
	switch {
	case v.Type.Kind == types.Text:
		return textWord(v.Text(row)[n*textPerWord:])
	case v.Type.Kind == types.Double:
		return uint64(types.FloatKey(v.Floats[row])) ^ signBit
	}
	return uint64(v.Ints[row]) ^ signBit
}
