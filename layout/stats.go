package layout

import (
	"bytes"

	"github.com/scand-db/scand/internal/kernel"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

// maxStatText is the longest text that a footer holds whole.
const maxStatText = 48

// measure fills in the statistics of a block that holds v.
func (b *Block) measure(v *vector.Vector) {
	b.Exact = true
	for _, null := range v.Nulls {
		if null {
			b.Nulls++
		}
	}
	switch {
	case b.Nulls == v.Len():
	case v.Type.Kind == types.Text:
		b.measureText(v)
	case v.Type.Kind == types.Double:
		lo, hi := extremes(v, func(i, j int) bool { return types.FloatKey(v.Floats[i]) < types.FloatKey(v.Floats[j]) })
		b.Min, b.Max = v.Value(lo), v.Value(hi)
	case b.Nulls > 0 || v.IsWide():
		lo, hi := extremes(v, func(i, j int) bool { return v.Int128(i).Cmp(v.Int128(j)) < 0 })
		b.Min, b.Max = v.Value(lo), v.Value(hi)
	default:
		lo, hi := kernel.MinMax(v.Ints)
		b.Min, b.Max = types.IntValue(lo), types.IntValue(hi)
	}
}

func (b *Block) measureText(v *vector.Vector) {
	lo, hi := extremes(v, func(i, j int) bool { return bytes.Compare(v.Text(i), v.Text(j)) < 0 })
	least, greatest := v.Text(lo), v.Text(hi)
	b.Exact = max(len(least), len(greatest)) <= maxStatText
	b.Min.Text = string(least[:min(len(least), maxStatText)])
	b.Max.Text = string(greatest[:min(len(greatest), maxStatText)])
	if len(greatest) > maxStatText {
		b.Max.Text += "\xff" // above every byte of UTF-8
	}
}

// extremes returns the rows of the least and the greatest value. v has one that is not NULL.
func extremes(v *vector.Vector, less func(i, j int) bool) (lo, hi int) {
	for v.IsNull(lo) {
		lo++
	}
	hi = lo
	for i, n := lo+1, v.Len(); i < n; i++ {
		switch {
		case v.IsNull(i):
		case less(i, lo):
			lo = i
		case less(hi, i):
			hi = i
		}
	}
	return lo, hi
}
