//go:build !noasm

package kernel

import "unsafe"

// frontDecodeShort returns how many of the first rows it has written, after the row at before.
func frontDecodeShort(dst, source []byte, rows []FrontRow, before int32) int {
	if active == portable || len(source) < FrontSlack {
		return 0
	}
	_ = dst[int(rows[len(rows)-1].At)+FrontSlack-1]
	return frontDecodeAVX2(dst, source, unsafe.Slice((*[4]int32)(unsafe.Pointer(&rows[0])), len(rows)), int(before))
}

// firstBytes has, 64 places after each number, the mask of so many of 128 bytes.
var firstBytes = func() (masks [193][2]uint64) {
	for n := 1; n <= 2*wordRows; n++ {
		masks[wordRows+n] = [2]uint64{greatestField(n), greatestField(max(0, n-wordRows))}
	}
	return masks
}()

// frontSearchShort returns how many of the first words it has found.
func frontSearchShort(found []uint64, shared []int64, suffixes []uint64, text, needle []byte) int {
	if active != avx512 || len(needle) == 0 || len(needle) > wordRows {
		return 0
	}
	return frontSearchAVX512(found[:wholeWords(found, len(suffixes))], shared, suffixes, text, needle, &firstBytes)
}
