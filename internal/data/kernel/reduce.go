package kernel

import "math/bits"

// Sum adds up values.
func Sum(values []int64) int64 { return sum(values) }

// SumMasked adds up the values in mask.
func SumMasked(values []int64, mask []uint64) int64 { return sumMasked(values, mask) }

// MinMax returns the least and the greatest value, or zeros if there are none.
func MinMax(values []int64) (lo, hi int64) {
	if len(values) == 0 {
		return 0, 0
	}
	return minMax(values)
}

func sumPortable(values []int64) (total int64) {
	for ; len(values) > 4; values = values[4:] {
		total += values[0] + values[1] + (values[2] + values[3])
	}
	for _, v := range values {
		total += v
	}
	return total
}

func sumMaskedPortable(values []int64, mask []uint64) (total int64) {
	for w, word := range mask {
		if word == ^uint64(0) {
			total += sumPortable(upToLastRow(values, w, word))
			continue
		}
		for ; word != 0; word &= word - 1 {
			total += values[w*wordRows+bits.TrailingZeros64(word)]
		}
	}
	return total
}

func minMaxPortable(values []int64) (lo, hi int64) {
	// Starting from the last value covers an odd length.
	lo, hi = values[len(values)-1], values[len(values)-1]
	for i := 1; i < len(values); i += 2 {
		a, b := values[i-1], values[i]
		lo, hi = min(lo, min(a, b)), max(hi, max(a, b))
	}
	return lo, hi
}
