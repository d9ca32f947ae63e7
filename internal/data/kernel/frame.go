package kernel

import "math/bits"

// A Frame is packed fields, each of which stands for Base + Step*field.
type Frame struct {
	Fields     []byte
	Width      int
	Base, Step int64
}

// Compares reports whether KeepFramesRelated can take two frames and a relation.
func Compares(a, b Frame, r Relation) bool {
	const maxWidth, maxBase = 31, 1 << 61
	fits := func(f Frame) bool {
		return f.Width <= maxWidth && f.Base > -maxBase && f.Base < maxBase && f.Step > 0 && f.Step < maxBase>>f.Width
	}
	return fits(a) && fits(b) && (a.Step == b.Step || a.Width == 0 || b.Width == 0) && r != 0 && r != Less|Greater
}

// KeepFramesRelated is KeepRelated on the values of two frames that Compares allows. The
// relation is a range of the difference of their fields, so nothing is widened.
func KeepFramesRelated(mask []uint64, a, b Frame, r Relation) {
	step := a.Step
	if a.Width == 0 {
		step = b.Step
	}
	// A difference up to below passes as Less or Equal, and so does one from above on as Greater or Equal.
	below, rest := (b.Base-a.Base)/step, (b.Base-a.Base)%step
	if rest < 0 {
		below--
	}
	above := below + 1
	if rest == 0 && r&Equal != 0 {
		above--
	} else if rest == 0 {
		below--
	}
	lo, hi := -int64(greatestField(b.Width)), int64(greatestField(a.Width))
	if r&Less == 0 {
		lo = max(lo, above)
	}
	if r&Greater == 0 {
		hi = min(hi, below)
	}
	switch {
	case lo > hi:
		clear(mask)
	case b.Width == 0:
		KeepPackedRange(mask, a.Fields, a.Width, uint64(lo), uint64(hi))
	case a.Width == 0:
		KeepPackedRange(mask, b.Fields, b.Width, uint64(-hi), uint64(-lo))
	default:
		keepPackedDifference(mask, a, b, uint64(lo), uint64(hi-lo))
	}
}

// keepPackedDifferencePortable keeps the rows where a's field less b's is from lo to lo+span, modulo 2^64.
func keepPackedDifferencePortable(mask []uint64, a, b Frame, lo, span uint64) {
	var spareA, spareB group
	onesA, onesB := greatestField(a.Width), greatestField(b.Width)
	for w, word := range mask {
		if word == 0 {
			continue
		}
		x, y := groupOf(a.Fields, a.Width, w, &spareA), groupOf(b.Fields, b.Width, w, &spareB)
		var kept uint64
		for ; word != 0; word &= word - 1 {
			row := bits.TrailingZeros64(word)
			difference := x.window(uint(row*a.Width))&onesA - y.window(uint(row*b.Width))&onesB
			kept |= Bit(difference-lo <= span) << (row % 64)
		}
		mask[w] = kept
	}
}
