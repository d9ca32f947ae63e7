package kernel

import "math/bits"

// KeepPackedRange clears from mask the rows whose field is not from lo to hi, where lo <= hi.
func KeepPackedRange(mask []uint64, src []byte, width int, lo, hi uint64) {
	greatest := greatestField(width)
	switch {
	case lo > greatest:
		clear(mask)
	case lo > 0 || hi < greatest:
		keepPackedRange(mask, src, width, lo, min(hi, greatest)-lo)
	}
}

// keepPackedRangePortable keeps the fields from lo to lo+span, which both fit the width.
func keepPackedRangePortable(mask []uint64, src []byte, width int, lo, span uint64) {
	// With fewer rows than this in a word, testing just those beats testing all.
	const denseRows = 16
	var spare group
	for w, word := range mask {
		if word == 0 {
			continue
		}
		switch g := groupOf(src, width, w, &spare); {
		case width > windowBits || bits.OnesCount64(word) < denseRows:
			mask[w] = g.rowsInRange(word, width, lo, span)
		case width >= 16:
			mask[w] &= g.inRange(uint(width), lo, span)
		case width >= 8:
			mask[w] &= g.inRange16(uint(width), lo, lo+span)
		default:
			mask[w] &= g.inRange8(uint(width), lo, lo+span)
		}
	}
}

// rowsInRange returns the rows of word whose field is from lo to lo+span.
func (g *group) rowsInRange(word uint64, width int, lo, span uint64) (kept uint64) {
	ones := greatestField(width)
	for ; word != 0; word &= word - 1 {
		row := uint(bits.TrailingZeros64(word))
		kept |= Bit(g.field(row*uint(width), ones)-lo <= span) << (row % 64)
	}
	return kept
}

// inRange tests all fields, which a window must hold.
func (g *group) inRange(width uint, lo, span uint64) (kept uint64) {
	ones := greatestField(int(width))
	for at := wordRows * width; at > 0; {
		at -= width
		kept = 2*kept + Bit(g.window(at)&ones-lo <= span)
	}
	return kept
}

// inRange8 tests all fields of up to 7 bits, eight at a time. Each is spread to a
// byte, whose top bit is free to show whether a subtraction borrowed.
func (g *group) inRange8(width uint, lo, hi uint64) (kept uint64) {
	const (
		lanes = 0x0101_0101_0101_0101
		tops  = lanes << 7
		// gather multiplies the top bit of byte i into bit 56+i.
		gather = 0x0002_0408_1020_4081
	)
	width %= 8
	fours := uint64(1)<<(4*width) - 1
	twos := (uint64(1)<<(2*width) - 1) * 0x0000_0001_0000_0001
	ones := (uint64(1)<<width - 1) * 0x0001_0001_0001_0001
	lo, hi = tops-lo*lanes, tops+hi*lanes
	for i := range uint(8) {
		f := g.window(8 * i * width)
		f = f&fours | (f>>(4*width)&fours)<<32
		f = f&twos | (f>>(2*width)&twos)<<16
		f = f&ones | (f>>width&ones)<<8
		kept = kept>>8 | ((f+lo)&(hi-f)&tops*gather)&(0xff<<56)
	}
	return kept
}

// inRange16 is inRange8 for fields of up to 15 bits, four at a time. Four fields
// start at bit 0 or 4 of a byte, so a window holds them.
func (g *group) inRange16(width uint, lo, hi uint64) (kept uint64) {
	const (
		lanes = 0x0001_0001_0001_0001
		tops  = lanes << 15
		// gather multiplies the top bit of lane i into bit 60+i.
		gather = 0x0000_2000_4000_8001
	)
	width %= 16
	twos := uint64(1)<<(2*width) - 1
	ones := (uint64(1)<<width - 1) * 0x0000_0001_0000_0001
	lo, hi = tops-lo*lanes, tops+hi*lanes
	for i := range uint(16) {
		f := g.window(4 * i * width)
		f = f&twos | (f>>(2*width)&twos)<<32
		f = f&ones | (f>>width&ones)<<16
		kept = kept>>4 | ((f+lo)&(hi-f)&tops*gather)&(0xf<<60)
	}
	return kept
}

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
