package kernel

import "bytes"

// Take sets dst to the given rows of src, which it does not overlap.
func Take(dst, src []int64, rows []int32) { take(dst, src, rows[:len(dst):len(rows)]) }

func takePortable(dst, src []int64, rows []int32) {
	for i, row := range rows[:len(dst)] {
		dst[i] = src[row]
	}
}

// Lookup sets dst[i] to table[keys[i]-base], or to -1 where that lies outside the
// table, and reports whether every result is zero or more. dst may be keys.
func Lookup(dst, keys []int64, base int64, table []int32) bool {
	return lookup(dst, first(keys, len(dst)), base, table)
}

// LastNotAbove returns the position of the last of some ascending numbers that is at most
// key, or -1. It is a binary search in which no branch depends on the numbers.
func LastNotAbove(sorted []int64, key int64) int {
	if len(sorted) == 0 {
		return -1
	}
	at := 0
	for n := len(sorted); n > 1; n -= n / 2 {
		at += n / 2 & -int(Bit(sorted[at+n/2] <= key))
	}
	return at - int(Bit(sorted[at] > key))
}

// Index returns where needle first occurs in text, or -1. It is meant for long texts.
func Index(text, needle []byte) int {
	skipped := skipMismatches(text, needle)
	if bytes.HasPrefix(text[skipped:], needle) {
		return skipped
	}
	if i := bytes.Index(text[skipped:], needle); i >= 0 {
		return skipped + i
	}
	return -1
}

func lookupPortable(dst, keys []int64, base int64, table []int32) bool {
	keys = keys[:len(dst)]
	var signs int64
	for i := range dst {
		k, found := uint64(keys[i]-base), int64(-1)
		if k < uint64(len(table)) {
			found = int64(table[k])
		}
		dst[i] = found
		signs |= found
	}
	return signs >= 0
}
