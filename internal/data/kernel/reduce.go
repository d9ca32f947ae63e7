package kernel

import "math/bits"

// Sum adds up values.
func Sum(values []int64) int64 { return sum(values) }

// Count returns the number of rows in mask.
func Count(mask []uint64) int { return count(mask) }

// MaxKeys is how many neighbouring keys SumByKey takes.
const MaxKeys = 256

// SumByKey sets sums[k] to the sum of values[i]+bias over the rows whose key is least+k.
// Every key has a sum, of which there are at most MaxKeys.
func SumByKey(sums, keys, values []int64, least, bias int64) {
	sumByKey(sums, keys, first(values, len(keys)), least, bias)
}

// MinMax returns the least and the greatest value, or zeros if there are none.
func MinMax(values []int64) (lo, hi int64) {
	if len(values) == 0 {
		return 0, 0
	}
	return minMax(values)
}

func countPortable(mask []uint64) (total int) {
	for _, word := range mask {
		total += bits.OnesCount64(word)
	}
	return total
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

// sumByKeyPortable deals the rows out to several banks, so that a row need not wait for the sum
// of the one before it. A key's place is its lowest byte, which differs among neighbours.
func sumByKeyPortable(sums, keys, values []int64, least, bias int64) {
	const (
		// padding keeps a key's places from sharing the low bits of their addresses.
		banks, padding = 4, 8
		// Fewer rows than these do not pay for clearing the banks.
		minRows = 128
	)
	clear(sums)
	if len(keys) < minRows {
		addByKey(sums, keys, values, least, bias)
		return
	}
	var b [banks][MaxKeys + padding]int64
	whole := len(keys) &^ (banks - 1)
	for i := 0; i < whole; i += banks {
		k, v := keys[i:i+banks:i+banks], values[i:i+banks:i+banks]
		b[0][uint8(k[0])] += v[0] + bias
		b[1][uint8(k[1])] += v[1] + bias
		b[2][uint8(k[2])] += v[2] + bias
		b[3][uint8(k[3])] += v[3] + bias
	}
	for i := range sums {
		k := uint8(least + int64(i))
		sums[i] = b[0][k] + b[1][k] + b[2][k] + b[3][k]
	}
	addByKey(sums, keys[whole:], values[whole:], least, bias)
}

func addByKey(sums, keys, values []int64, least, bias int64) {
	for i, key := range keys {
		sums[key-least] += values[i] + bias
	}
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
