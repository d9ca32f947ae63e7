package aggregates

import (
	"bytes"
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// extreme is min and max. A group's best value is in the slice that suits the type.
type extreme struct {
	typ  types.Type
	sign int // 1 for max and -1 for min: what comparing a better value gives
	seen []bool

	ints      []int64
	wides     []int128.Int
	floats    []float64
	texts     [][]byte
	textBytes int
}

func newExtreme(t types.Type, greatest bool) *extreme {
	if greatest {
		return &extreme{typ: t, sign: 1}
	}
	return &extreme{typ: t, sign: -1}
}

func (e *extreme) Add(rows *Rows, v *vector.Vector) error {
	e.seen = grown(e.seen, rows.groups)
	switch {
	case e.typ.IsBytes():
		e.addTexts(rows.ids, v)
	case e.typ.IsFloat():
		e.addFloats(rows.ids, v)
	case e.typ.IsWide():
		e.addWides(rows.ids, v)
	case rows.span == 1 && !v.HasNulls() && v.Len() > 2:
		lo, hi := kernel.MinMax(v.Ints)
		e.addInts([]int64{rows.ids[0], rows.ids[0]}, &vector.Vector{Ints: []int64{lo, hi}})
	default:
		e.addInts(rows.ids, v)
	}
	return nil
}

func (e *extreme) Merge(rows *Rows, v *vector.Vector) error { return e.Add(rows, v) }

func (e *extreme) addInts(ids []int64, v *vector.Vector) {
	e.ints = grown(e.ints, len(e.seen))
	flip := int64(e.sign >> 1) // all ones for min: complementing reverses the order
	best, seen := e.ints, e.seen[:len(e.ints)]
	for i, n := range v.Ints[:len(ids)] {
		if g := ids[i]; (n^flip > best[g]^flip || !seen[g]) && !v.IsNull(i) {
			best[g], seen[g] = n, true
		}
	}
}

func (e *extreme) addWides(ids []int64, v *vector.Vector) {
	e.wides = grown(e.wides, len(e.seen))
	for i, g := range ids {
		if n := v.Int128(i); (n.Cmp(e.wides[g]) == e.sign || !e.seen[g]) && !v.IsNull(i) {
			e.wides[g], e.seen[g] = n, true
		}
	}
}

func (e *extreme) addFloats(ids []int64, v *vector.Vector) {
	e.floats = grown(e.floats, len(e.seen))
	flip := int64(e.sign >> 1)
	for i, g := range ids {
		f := v.Floats[i]
		if (types.FloatKey(f)^flip > types.FloatKey(e.floats[g])^flip || !e.seen[g]) && !v.IsNull(i) {
			e.floats[g], e.seen[g] = f, true
		}
	}
}

func (e *extreme) addTexts(ids []int64, v *vector.Vector) {
	e.texts = grown(e.texts, len(e.seen))
	for i, g := range ids {
		if text := v.Text(i); (bytes.Compare(text, e.texts[g]) == e.sign || !e.seen[g]) && !v.IsNull(i) {
			e.textBytes -= cap(e.texts[g])
			e.texts[g], e.seen[g] = append(e.texts[g][:0], text...), true
			e.textBytes += cap(e.texts[g])
		}
	}
}

func (e *extreme) Export(dst *vector.Vector, from, to int) error {
	if to <= len(e.ints) && !slices.Contains(e.seen[from:to], false) {
		dst.Resize(e.typ, to-from)
		copy(dst.Ints, e.ints[from:to])
		return nil
	}
	dst.Reset(e.typ)
	for g := from; g < to; g++ {
		switch {
		case g >= len(e.seen) || !e.seen[g]:
			dst.AppendNull()
		case e.typ.IsBytes():
			dst.AppendText(e.texts[g])
		case e.typ.IsFloat():
			dst.AppendFloat(e.floats[g])
		case e.typ.IsWide():
			dst.AppendInt128(e.wides[g])
		default:
			dst.AppendInt(e.ints[g])
		}
	}
	return nil
}

func (e *extreme) Reset() {
	*e = extreme{typ: e.typ, sign: e.sign, seen: e.seen[:0], ints: e.ints[:0], wides: e.wides[:0], floats: e.floats[:0]}
}

func (e *extreme) Footprint() int {
	return len(e.seen) + 8*(len(e.ints)+len(e.floats)) + 16*len(e.wides) + 24*len(e.texts) + e.textBytes
}
