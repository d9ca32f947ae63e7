package kernel

import "math/bits"

// KeepPackedSet clears from mask the rows whose field is not a bit set in set.
// Fields beyond the end of set are not in it.
func KeepPackedSet(mask []uint64, src []byte, width int, set []uint64) {
	// The smaller the set, the likelier it is to fit in registers.
	set = set[:min(uint64(len(set)), greatestField(width)/64+1)]
	for len(set) > 0 && set[len(set)-1] == 0 {
		set = set[:len(set)-1]
	}
	switch {
	case len(set) == 0 || width == 0 && set[0]&1 == 0:
		clear(mask)
	case width > 0:
		keepPackedSet(mask, src, width, set)
	}
}

func keepPackedSetPortable(mask []uint64, src []byte, width int, set []uint64) {
	var spare group
	for w, word := range mask {
		if word == 0 {
			continue
		}
		g := groupOf(src, width, w, &spare)
		if width <= 6 && bits.OnesCount64(word) >= wordRows/2 {
			mask[w] &= g.inWord(uint(width), set[0])
		} else {
			mask[w] = g.rowsInSet(word, width, set)
		}
	}
}

// rowsInSet returns the rows of word whose field is in set.
func (g *group) rowsInSet(word uint64, width int, set []uint64) (kept uint64) {
	ones := greatestField(width)
	for ; word != 0; word &= word - 1 {
		row := uint(bits.TrailingZeros64(word))
		if f := g.field(row*uint(width), ones); f/64 < uint64(len(set)) {
			kept |= (set[f/64] >> (f % 64) & 1) << (row % 64)
		}
	}
	return kept
}

// inWord tests all fields of up to 6 bits against a set of one word.
func (g *group) inWord(width uint, set uint64) (kept uint64) {
	width %= 8
	// Once the set repeats, the bits above a field need no clearing.
	set &= greatestField(1 << width)
	for size := uint(1) << width; size < 64; size *= 2 {
		set |= set << size
	}
	for row := uint(0); row < wordRows; row += 4 {
		a := g.window(row * width)
		b := a >> width
		c := b >> width
		d := c >> width
		kept |= (set>>(a%64)&1 | set>>(b%64)&1<<1 | set>>(c%64)&1<<2 | set>>(d%64)&1<<3) << row
	}
	return kept
}
