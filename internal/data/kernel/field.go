package kernel

import "encoding/binary"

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
