package grouptable

import (
	"math"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The words of a key. The last two are all zeros for most columns, and then cost nothing.
const (
	valueWord = iota // the integer, a double's key, or the number of a text
	highWord         // a DECIMAL's upper half, less the sign extension of its lower
	flagWord         // tells NULL from the value that shares its value word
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
	typ     types.Type
	texts   interner
	seen    span // of the value words, until there is a filler
	filler  filler
	scratch [wordsPerKey][]int64
}

type span struct{ lo, hi int64 }

// filler is the value word of every NULL. It is chosen at the first, just below the values so
// far. Few columns ever have that value too, so the flag marks those rows and not the NULLs.
type filler struct {
	value  int64
	chosen bool
	// flagsNulls is set if there was no room below the values.
	flagsNulls bool
}

func (k *key) reset() {
	k.texts.reset()
	k.seen, k.filler = span{math.MaxInt64, math.MinInt64}, filler{}
}

func (k *key) chooseFiller() {
	lo, width := k.seen.lo, uint64(k.seen.hi-k.seen.lo)
	margin := int64(width/16) + 1
	switch {
	case lo >= 0 && uint64(lo) <= width:
		k.filler.value = -1
	case lo >= math.MinInt64+margin:
		k.filler.value = lo - margin
	default:
		k.filler.value, k.filler.flagsNulls = lo, true
	}
	k.filler.chosen = true
}

func (k *key) buffer(which, n int) []int64 {
	k.scratch[which] = vector.Sized(k.scratch[which], n)
	return k.scratch[which]
}

func (k *key) split(v *vector.Vector, words []word) {
	words[valueWord], words[highWord], words[flagWord] = k.values(v), word{}, word{}
	if v.IsWide() {
		high := k.buffer(highWord, v.Len())
		for i := range high {
			high[i] = v.High[i] - v.Ints[i]>>63
		}
		words[highWord] = measured(high)
	}
	own := words[valueWord]
	if !k.filler.chosen {
		k.seen = span{min(k.seen.lo, own.lo), max(k.seen.hi, own.hi)}
		if !v.HasNulls() {
			return
		}
		k.chooseFiller()
	}
	words[flagWord] = k.flags(v, own)
	if v.HasNulls() {
		k.fill(v.Nulls, words)
	}
}

// flags returns the flag word of a vector, given its value word before the NULLs are filled.
func (k *key) flags(v *vector.Vector, own word) word {
	f := k.filler
	if f.flagsNulls && !v.HasNulls() || !f.flagsNulls && (f.value < own.lo || f.value > own.hi) {
		return word{}
	}
	flags := k.buffer(flagWord, len(own.values))
	for i, n := range own.values {
		flags[i] = int64(kernel.Bit(v.IsNull(i) == f.flagsNulls && (f.flagsNulls || n == f.value)))
	}
	if flagged := measured(flags); flagged.hi > 0 {
		return flagged
	}
	return word{}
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

// fill gives NULLs the filler, and no upper half.
func (k *key) fill(nulls []bool, words []word) {
	own, filler := words[valueWord], k.filler.value
	values := k.buffer(valueWord, len(nulls))
	for i, n := range own.values[:len(nulls)] {
		if nulls[i] {
			n = filler
		}
		values[i] = n
	}
	words[valueWord] = word{values: values, lo: min(own.lo, filler), hi: max(own.hi, filler)}
	if high := words[highWord].values; high != nil {
		for i, null := range nulls {
			high[i] &= int64(kernel.Bit(null)) - 1
		}
		words[highWord] = measured(high)
	}
}

func (k *key) join(dst *vector.Vector, stored []storedWord, ids []int32, coded bool) {
	dst.Resize(k.typ, len(ids))
	values := stored[valueWord].values
	switch {
	case k.typ.IsBytes() && coded:
		dst.ResizeCoded(k.texts.asDictionary(k.typ), len(ids))
		for i, id := range ids {
			dst.Ints[i] = max(0, values[id])
		}
	case k.typ.IsBytes():
		dst.Borrow(k.texts.values.Data)
		for i, id := range ids {
			dst.Spans[i] = k.texts.values.Spans[max(0, values[id])]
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
		vector.Take(dst.Ints, values, ids)
	}
	if k.filler.chosen {
		k.joinNulls(dst, stored, ids)
	}
}

// joinNulls also empties the slots of NULLs, since the filler need not be a value of the type.
func (k *key) joinNulls(dst *vector.Vector, stored []storedWord, ids []int32) {
	values, flags := stored[valueWord].values, &stored[flagWord]
	for i, id := range ids {
		if values[id] != k.filler.value || (flags.active && flags.values[id] != 0) != k.filler.flagsNulls {
			continue
		}
		dst.SetNull(i)
		if k.typ.IsIntegral() {
			dst.SetInt128(i, int128.Int{})
		} else if k.typ.IsFloat() {
			dst.Floats[i] = 0
		}
	}
}
