//go:build !noasm

package kernel

import "slices"

// markGaps takes the first gaps. It returns their number, the last row and the union of their bits.
func markGaps(mask []uint64, gaps []int64) (done int, row, signs int64) {
	if active == portable {
		return 0, -1, 0
	}
	done = len(gaps) &^ 3
	row, signs = markGapsBMI2(mask, gaps[:done])
	return done, row, signs
}

func appendRows(dst []int32, mask []uint64) []int32 {
	// Fewer rows than minRows are not worth the room that the assembly needs after them.
	const slack, minRows = 16, 64
	if active != avx512 {
		return appendRowsPortable(dst, mask)
	}
	n := count(mask)
	if n < minRows {
		return appendRowsPortable(dst, mask)
	}
	dst = slices.Grow(dst, n+slack)
	listRowsAVX512(dst[len(dst):cap(dst)], mask)
	return dst[:len(dst)+n]
}

func flag(dst []bool, set, mask []uint64) bool {
	if active == avx512 {
		return flagAVX512(dst, set, mask) != 0
	}
	return flagPortable(dst, set, mask)
}
