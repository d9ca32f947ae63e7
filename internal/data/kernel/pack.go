package kernel

import (
	"encoding/binary"
	"slices"
)

// PackedSize returns the bytes that n fields of a width take.
func PackedSize(n, width int) int { return (n*width + 7) / 8 }

// Pack appends value-base for each value to dst, as fields of the given width.
// It grows dst as append does.
func Pack(dst []byte, values []int64, base int64, width int) []byte {
	dst = slices.Grow(dst, PackedSize(len(values), width))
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
