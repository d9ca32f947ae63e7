package grouptable

import (
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The lanes of a key. The last two are all zeros for most columns, and then cost nothing.
const (
	valueLane = iota // the integer, a double's key, or the number of a text
	highLane         // a DECIMAL's upper half, less the sign extension of its lower
	nullLane
	lanesPerKey
)

// lane is one integer per row, from lo to hi. Nil values stand for zeros.
type lane struct {
	values []int64
	lo, hi int64
}

func measured(values []int64) lane {
	lo, hi := kernel.MinMax(values)
	return lane{values: values, lo: lo, hi: hi}
}

// key converts one key column to lanes and back.
type key struct {
	typ   types.Type
	texts interner
	// filler takes the value lane of every NULL. It is a value that was seen, so
	// that NULLs do not stretch the lane's range.
	filler    int64
	hasFiller bool
	scratch   [lanesPerKey][]int64
}

func (k *key) reset() {
	k.texts.reset()
	k.hasFiller = false
}

func (k *key) buffer(which, n int) []int64 {
	k.scratch[which] = vector.Sized(k.scratch[which], n)
	return k.scratch[which]
}

func (k *key) split(v *vector.Vector, lanes []lane) {
	lanes[valueLane], lanes[highLane], lanes[nullLane] = k.values(v), lane{}, lane{}
	if v.IsWide() {
		high := k.buffer(highLane, v.Len())
		for i := range high {
			high[i] = v.High[i] - v.Ints[i]>>63
		}
		lanes[highLane] = measured(high)
	}
	if v.HasNulls() {
		k.splitNulls(v.Nulls, lanes)
	}
}

func (k *key) values(v *vector.Vector) lane {
	switch k.typ.Kind {
	case types.Text:
		numbers := k.texts.number(k.buffer(valueLane, v.Len()), v)
		return lane{values: numbers, hi: int64(k.texts.values.Len() - 1)}
	case types.Double:
		keys := k.buffer(valueLane, v.Len())
		for i, f := range v.Floats {
			keys[i] = types.FloatKey(f)
		}
		return measured(keys)
	default:
		lo, hi := v.Bounds()
		if uint64(hi-lo) >= minDirectSlots {
			return measured(v.Ints) // the bounds may be loose enough to forfeit direct indexing
		}
		return lane{values: v.Ints, lo: lo, hi: hi}
	}
}

func (k *key) splitNulls(nulls []bool, lanes []lane) {
	source := lanes[valueLane].values
	for i := 0; !k.hasFiller; i++ {
		k.filler, k.hasFiller = source[i], !nulls[i] || i == len(nulls)-1
	}
	values, flags, high := k.buffer(valueLane, len(nulls)), k.buffer(nullLane, len(nulls)), lanes[highLane].values
	for i, null := range nulls {
		values[i], flags[i] = source[i], 0
		if !null {
			continue
		}
		values[i], flags[i] = k.filler, 1
		if high != nil {
			high[i] = 0
		}
	}
	lanes[valueLane], lanes[nullLane] = measured(values), lane{values: flags, hi: 1}
	if high != nil {
		lanes[highLane] = measured(high)
	}
}

func (k *key) join(dst *vector.Vector, stored []storedLane, ids []int32) {
	dst.Resize(k.typ, len(ids))
	values := stored[valueLane].values
	switch {
	case k.typ.Kind == types.Text:
		dst.Borrow(k.texts.values.Data)
		for i, id := range ids {
			dst.Spans[i] = k.texts.values.Spans[values[id]]
		}
	case k.typ.Kind == types.Double:
		for i, id := range ids {
			dst.Floats[i] = types.FloatOfKey(values[id])
		}
	case stored[highLane].active:
		dst.Reset(k.typ)
		for _, id := range ids {
			dst.AppendInt128(int128.Int{Hi: stored[highLane].values[id] + values[id]>>63, Lo: values[id]})
		}
	default:
		for i, id := range ids {
			dst.Ints[i] = values[id]
		}
	}
	if nulls := stored[nullLane]; nulls.active {
		for i, id := range ids {
			if nulls.values[id] != 0 {
				dst.SetNull(i)
			}
		}
	}
}
