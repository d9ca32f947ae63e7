package grouptable

import (
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The words of a key. The last two are all zeros for most columns, and then cost nothing.
const (
	valueWord = iota // the integer, a double's key, or the number of a text
	highWord         // a DECIMAL's upper half, less the sign extension of its lower
	nullWord
	wordsPerKey
)

// word is one word of the key for each row, from lo to hi. Nil values stand for zeros.
type word struct {
	values []int64
	lo, hi int64
}

func measured(values []int64) word {
	lo, hi := kernel.MinMax(values)
	return word{values: values, lo: lo, hi: hi}
}

// key converts one key column to words and back.
type key struct {
	typ   types.Type
	texts interner
	// filler takes the value word of every NULL. It is a value that was seen, so
	// that NULLs do not stretch the word's range.
	filler    int64
	hasFiller bool
	scratch   [wordsPerKey][]int64
}

func (k *key) reset() {
	k.texts.reset()
	k.hasFiller = false
}

func (k *key) buffer(which, n int) []int64 {
	k.scratch[which] = vector.Sized(k.scratch[which], n)
	return k.scratch[which]
}

func (k *key) split(v *vector.Vector, words []word) {
	words[valueWord], words[highWord], words[nullWord] = k.values(v), word{}, word{}
	if v.IsWide() {
		high := k.buffer(highWord, v.Len())
		for i := range high {
			high[i] = v.High[i] - v.Ints[i]>>63
		}
		words[highWord] = measured(high)
	}
	if v.HasNulls() {
		k.splitNulls(v.Nulls, words)
	}
}

func (k *key) values(v *vector.Vector) word {
	switch k.typ.Physical() {
	case types.Bytes:
		numbers := k.texts.number(k.buffer(valueWord, v.Len()), v)
		return word{values: numbers, hi: int64(k.texts.values.Len() - 1)}
	case types.Floats:
		return measured(vector.FloatKeys(k.buffer(valueWord, v.Len()), v.Floats))
	default:
		lo, hi := v.Bounds()
		if uint64(hi-lo) >= minDirectSlots {
			return measured(v.Ints) // the bounds may be loose enough to forfeit direct indexing
		}
		return word{values: v.Ints, lo: lo, hi: hi}
	}
}

func (k *key) splitNulls(nulls []bool, words []word) {
	source := words[valueWord].values
	for i := 0; !k.hasFiller; i++ {
		k.filler, k.hasFiller = source[i], !nulls[i] || i == len(nulls)-1
	}
	values, flags, high := k.buffer(valueWord, len(nulls)), k.buffer(nullWord, len(nulls)), words[highWord].values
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
	words[valueWord], words[nullWord] = measured(values), word{values: flags, hi: 1}
	if high != nil {
		words[highWord] = measured(high)
	}
}

func (k *key) join(dst *vector.Vector, stored []storedWord, ids []int32, coded bool) {
	dst.Resize(k.typ, len(ids))
	values := stored[valueWord].values
	switch {
	case k.typ.IsBytes() && coded:
		dst.ResizeCoded(k.texts.asDictionary(k.typ), len(ids))
		vector.Take(dst.Ints, values, ids)
	case k.typ.IsBytes():
		dst.Borrow(k.texts.values.Data)
		for i, id := range ids {
			dst.Spans[i] = k.texts.values.Spans[values[id]]
		}
	case k.typ.IsFloat():
		for i, id := range ids {
			dst.Floats[i] = types.FloatOfKey(values[id])
		}
	case stored[highWord].active:
		dst.Reset(k.typ)
		for _, id := range ids {
			dst.AppendInt128(int128.Int{Hi: stored[highWord].values[id] + values[id]>>63, Lo: values[id]})
		}
	default:
		for i, id := range ids {
			dst.Ints[i] = values[id]
		}
	}
	if nulls := stored[nullWord]; nulls.active {
		for i, id := range ids {
			if nulls.values[id] != 0 {
				dst.SetNull(i)
			}
		}
	}
}
