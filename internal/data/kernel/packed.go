package kernel

import "math/bits"

// Unpack sets dst[i] to base + step*field i.
func Unpack(dst []int64, src []byte, width int, base, step int64) {
	if width == 0 {
		Fill(dst, base)
		return
	}
	unpack(dst, src, width, base, step)
}

// UnpackMasked is Unpack for only the fields in mask, of which dst has room for
// exactly as many.
func UnpackMasked(dst []int64, src []byte, width int, base, step int64, mask []uint64) {
	if width == 0 {
		Fill(dst, base)
		return
	}
	unpackMasked(dst, src, width, base, step, mask)
}

func unpackPortable(dst []int64, src []byte, width int, base, step int64) {
	var spare group
	for w := 0; len(dst) > 0; w++ {
		n := min(len(dst), wordRows)
		groupOf(src, width, w, &spare).unpack(dst[:n], width, base, step)
		dst = dst[n:]
	}
}

func (g *group) unpack(dst []int64, width int, base, step int64) {
	at, ones := uint(0), greatestField(width)
	if 4*width <= windowBits {
		shift := uint(width) % 64
		for ; len(dst) >= 4; dst, at = dst[4:], at+4*shift {
			four := g.window(at)
			dst[0] = base + step*int64(four&ones)
			dst[1] = base + step*int64(four>>shift&ones)
			dst[2] = base + step*int64(four>>shift>>shift&ones)
			dst[3] = base + step*int64(four>>shift>>shift>>shift&ones)
		}
	}
	for i := range dst {
		dst[i] = base + step*int64(g.field(at, ones))
		at += uint(width)
	}
}

func unpackMaskedPortable(dst []int64, src []byte, width int, base, step int64, mask []uint64) {
	var spare group
	for w, word := range mask {
		if word == 0 {
			continue
		}
		g, picked := groupOf(src, width, w, &spare), first(dst, bits.OnesCount64(word))
		if len(picked) == wordRows {
			g.unpack(picked, width, base, step)
		} else {
			g.pick(picked, width, base, step, word)
		}
		dst = dst[len(picked):]
	}
}

// pick unpacks the fields in word one by one.
func (g *group) pick(dst []int64, width int, base, step int64, word uint64) {
	ones := greatestField(width)
	for i := range dst {
		dst[i] = base + step*int64(g.field(uint(bits.TrailingZeros64(word)*width), ones))
		word &= word - 1
	}
}
