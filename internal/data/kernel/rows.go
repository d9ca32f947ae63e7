package kernel

import (
	"math/bits"
	"slices"
)

// MarkGaps adds rows to an empty mask, each after passing over so many since the one before.
// It reports whether they ascend and are all among the first n.
func MarkGaps(mask []uint64, gaps []int64, n int) bool {
	done, row, signs := markGaps(mask, gaps)
	if row >= int64(n) || done > 0 && row < 0 {
		return false
	}
	for _, gap := range gaps[done:] {
		row += gap + 1
		if uint64(row) >= uint64(n) {
			return false
		}
		mask[row>>6] |= 1 << (row & 63)
		signs |= gap
	}
	return signs >= 0
}

// AppendRows appends the rows of mask to dst, in order.
func AppendRows(dst []int32, mask []uint64) []int32 { return appendRows(dst, mask) }

func appendRowsPortable(dst []int32, mask []uint64) []int32 {
	for w, word := range mask {
		for ; word != 0; word &= word - 1 {
			dst = append(dst, int32(w*wordRows+bits.TrailingZeros64(word)))
		}
	}
	return dst
}

// Flag gives dst a flag for each row of mask, which says whether set has the row too. It
// reports whether any is true.
func Flag(dst []bool, set, mask []uint64) bool { return flag(dst, slices.Clip(set)[:len(mask)], mask) }

func flagPortable(dst []bool, set, mask []uint64) bool {
	clear(dst)
	out, union := 0, uint64(0)
	for w, word := range mask {
		union |= set[w] & word
		for hits := set[w] & word; hits != 0; hits &= hits - 1 {
			dst[out+bits.OnesCount64(word&(hits-1)&^hits)] = true
		}
		out += bits.OnesCount64(word)
	}
	return union != 0
}
