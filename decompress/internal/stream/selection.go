package stream

import (
	"math/bits"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// within returns the part of sel from row from up to to, with its rows counted from
// origin. The bounds are as those of a selection, and origin is a multiple of 64.
func within(sel vector.Selection, from, to, origin int) vector.Selection {
	from, to = max(from, sel.From), min(to, sel.To)
	if from >= to {
		return vector.Selection{}
	}
	part := vector.Selection{From: from - origin, To: to - origin, Count: to - from}
	if sel.Mask != nil {
		part.Mask = sel.Mask[(from-sel.From)/64 : vector.Words(to-sel.From)]
		part.Count = part.Mask.Count()
	}
	return part
}

// stretch returns the first words of mask, at or after word from, that all have
// rows, up to a vector's worth. They are none once mask is used up.
func stretch(mask vector.Bitmap, from int) (first, end int) {
	for from < len(mask) && mask[from] == 0 {
		from++
	}
	end = from
	for end < len(mask) && end-from < vector.Size/64 && mask[end] != 0 {
		end++
	}
	return from, end
}

// below returns the number of bits of word under the lowest bit of at.
func below(word, at uint64) int { return bits.OnesCount64(word & (at - 1) &^ at) }

func fill(dst []int64, v int64) { kernel.Affine(dst, dst, 0, v) }

// KeepSet keeps the rows whose code is in a set. It compares where the members are neighbours,
// which is faster than looking up.
func KeepSet(codes Stream, mask, set vector.Bitmap) {
	first, end := len(set)*64, 0
	for w, word := range set {
		if word != 0 {
			first = min(first, w*64+bits.TrailingZeros64(word))
			end = w*64 + bits.Len64(word)
		}
	}
	if set.Count() >= end-first {
		keepBetween(codes, mask, int64(first), int64(end-1))
		return
	}
	codes.Keep(mask, Filter{Set: set})
}
