package kernel

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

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

// Field returns field i of src.
func Field(src []byte, width, i int) uint64 {
	// A call to a slow path would put this over the compiler's budget for inlining.
	i *= width
	src = src[i>>3:]
	if len(src) < 9 {
		var padded [9]byte
		copy(padded[:], src)
		src = padded[:]
	}
	return (binary.LittleEndian.Uint64(src)>>(i&7) | uint64(src[8])<<1<<(63-i&7)) & (1<<uint(width) - 1)
}

// greatestField returns the field of a width that has every bit set.
func greatestField(width int) uint64 { return 1<<uint(width) - 1 }

const (
	// groupBytes is the size of a mask word's fields at the greatest width.
	groupBytes = 8 * wordRows
	// windowBits is how many bits a load of eight bytes yields from any bit on.
	windowBits = 57
)

// A group starts with the fields of one mask word. Its fixed size spares the
// portable kernels a bounds check for each field.
type group [groupBytes + 8]byte

// groupOf returns the fields of mask word w: in place, or copied to spare when
// they lie near the end of src.
func groupOf(src []byte, width, w int, spare *group) *group {
	src = src[8*width*w:]
	if len(src) >= len(spare) {
		return (*group)(src)
	}
	copy(spare[:8*width], src)
	return spare
}

// window returns at least windowBits bits, from bit at on.
func (g *group) window(at uint) uint64 {
	return binary.LittleEndian.Uint64(g[at/8%groupBytes:]) >> (at % 8)
}

// field returns the field at a bit, given the greatest field of its width.
func (g *group) field(at uint, ones uint64) uint64 {
	f := g.window(at)
	if ones >= 1<<windowBits {
		f |= uint64(g[at/8%groupBytes+8]) << (64 - at%8)
	}
	return f & ones
}

// PackedSize returns the bytes that n fields of a width take.
func PackedSize(n, width int) int { return (n*width + 7) / 8 }

// Pack appends value-base for each value to dst, as fields of the given width.
// It grows dst as append does.
func Pack(dst []byte, values []int64, base int64, width int) []byte {
	dst = slices.Grow(dst, PackedSize(len(values), width))
	if 0 < width && width <= 16 {
		// The last 16 bytes are left to the loop below, since packEights writes so far ahead.
		whole := max(0, len(values)-128/width) &^ 7
		dst, values = packEights(dst, values[:whole], base, width), values[whole:]
	}
	if width > 16 {
		dst, values = packWide(dst, values, base, width)
	}
	var word uint64
	used := 0
	for _, v := range values {
		f := uint64(v - base)
		word |= f << (used & 63)
		used += width
		if used >= 64 {
			dst = binary.LittleEndian.AppendUint64(dst, word)
			used -= 64
			word = f >> uint(width-used)
		}
	}
	for ; used > 0; used -= 8 {
		dst, word = append(dst, byte(word)), word>>8
	}
	return dst
}

// packWidePortable is Pack for whole bytes of the first fields, if two fit a window. It returns the
// other values. It writes 8 bytes ahead, and so leaves at least the last eight.
func packWidePortable(dst []byte, values []int64, base int64, width int) (_ []byte, rest []int64) {
	if width > windowBits/2 {
		return dst, values
	}
	whole := max(0, len(values)-8) &^ 7
	values, rest = values[:whole], values[whole:]
	room, w := dst[len(dst):cap(dst)], uint(width)&63
	var word uint64
	at := uint(0) // in bits
	for i := 1; i < len(values); i += 2 {
		word |= (uint64(values[i-1]-base) | uint64(values[i]-base)<<w) << (at % 8)
		binary.LittleEndian.PutUint64(room[at/8:at/8+8], word)
		word >>= (at%8 + 2*w) & 56
		at += 2 * w
	}
	return dst[:len(dst)+int(at/8)], rest
}

// packEightsPortable is Pack for fields of up to 16 bits, eight of which fill whole bytes of two words.
func packEightsPortable(dst []byte, values []int64, base int64, width int) []byte {
	w := uint(width) & 63
	for ; len(values) >= 8; values = values[8:] {
		low := uint64(values[0]-base) | (uint64(values[1]-base)|(uint64(values[2]-base)|uint64(values[3]-base)<<w)<<w)<<w
		high := uint64(values[4]-base) | (uint64(values[5]-base)|(uint64(values[6]-base)|uint64(values[7]-base)<<w)<<w)<<w
		room := dst[len(dst):][:16]
		binary.LittleEndian.PutUint64(room, low|high<<(4*w))
		binary.LittleEndian.PutUint64(room[8:], high>>(64-4*w))
		dst = dst[:len(dst)+width]
	}
	return dst
}
