// Package kernel holds the inner loops of a scan. It knows only slices of
// integers, packed bits and masks.
//
// Packed data is a sequence of unsigned fields of one width from 0 to 64 bits,
// least significant bit first, without padding. A mask has row i in bit i%64 of
// word i/64, and its bits past the last row are zero. No kernel touches memory
// outside its slices. Arithmetic wraps: callers prove beforehand that it cannot.
package kernel

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

// PackedSize returns the bytes that n fields of a width take.
func PackedSize(n, width int) int { return (n*width + 7) / 8 }

// Pack appends value-base for each value to dst, as fields of the given width.
func Pack(dst []byte, values []int64, base int64, width int) []byte {
	var word uint64
	used := 0
	for _, v := range values {
		f := uint64(v - base)
		word |= f << used
		if used += width; used >= 64 {
			dst = binary.LittleEndian.AppendUint64(dst, word)
			used -= 64
			word = f >> (width - used)
		}
	}
	for ; used > 0; used -= 8 {
		dst, word = append(dst, byte(word)), word>>8
	}
	return dst
}

// Field returns field i of src.
func Field(src []byte, width, i int) uint64 {
	var w [16]byte
	copy(w[:], src[i*width/8:])
	shift := i * width % 8
	return (binary.LittleEndian.Uint64(w[:])>>shift | uint64(w[8])<<(64-shift)) & (1<<width - 1)
}

// Unpack sets dst[i] to base + step*field i.
func Unpack(dst []int64, src []byte, width int, base, step int64) {
	for i := range dst {
		dst[i] = base + step*int64(Field(src, width, i))
	}
}

// UnpackMasked is Unpack for only the fields in mask, of which dst has room for
// exactly as many.
func UnpackMasked(dst []int64, src []byte, width int, base, step int64, mask []uint64) {
	n := 0
	each(mask, func(i int) { dst[n] = base + step*int64(Field(src, width, i)); n++ })
}

// KeepPackedRange clears from mask the rows whose field is not from lo to hi, where lo <= hi.
func KeepPackedRange(mask []uint64, src []byte, width int, lo, hi uint64) {
	keep(mask, func(i int) bool { return Field(src, width, i)-lo <= hi-lo })
}

// KeepPackedSet clears from mask the rows whose field is not a bit set in set.
// Fields beyond the end of set are not in it.
func KeepPackedSet(mask []uint64, src []byte, width int, set []uint64) {
	keep(mask, func(i int) bool {
		f := Field(src, width, i)
		return f/64 < uint64(len(set)) && set[f/64]>>(f%64)&1 != 0
	})
}

// KeepRange clears from mask the rows whose value is not from lo to hi, where lo <= hi.
func KeepRange(mask []uint64, values []int64, lo, hi int64) {
	keep(mask, func(i int) bool { return lo <= values[i] && values[i] <= hi })
}

// Relation is a set of outcomes of a comparison: Less|Equal means "at most".
type Relation uint8

// The outcomes of a comparison.
const (
	Less Relation = 1 << iota
	Equal
	Greater
)

// KeepRelated clears from mask the rows where a[i] is not in relation r to b[i].
func KeepRelated(mask []uint64, a, b []int64, r Relation) {
	keep(mask, func(i int) bool {
		return a[i] < b[i] && r&Less != 0 || a[i] == b[i] && r&Equal != 0 || a[i] > b[i] && r&Greater != 0
	})
}

// Compress copies the values in mask to dst, which has room for exactly as many
// and may start where values does.
func Compress(dst, values []int64, mask []uint64) {
	n := 0
	each(mask, func(i int) { dst[n] = values[i]; n++ })
}

// Narrow keeps the k-th set bit of mask only if bit k of kept is set. It carries a
// verdict on compressed rows back to the rows that they came from.
func Narrow(mask, kept []uint64) {
	k := -1
	keep(mask, func(int) bool { k++; return kept[k/64]>>(k%64)&1 != 0 })
}

// Sum adds up values.
func Sum(values []int64) (sum int64) {
	for _, v := range values {
		sum += v
	}
	return sum
}

// SumMasked adds up the values in mask.
func SumMasked(values []int64, mask []uint64) (sum int64) {
	each(mask, func(i int) { sum += values[i] })
	return sum
}

// MinMax returns the least and the greatest value, or zeros if there are none.
func MinMax(values []int64) (lo, hi int64) {
	if len(values) == 0 {
		return 0, 0
	}
	lo, hi = values[0], values[0]
	for _, v := range values {
		lo, hi = min(lo, v), max(hi, v)
	}
	return lo, hi
}

// Mul sets dst[i] to a[i]*b[i]. dst may be a or b.
func Mul(dst, a, b []int64) {
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

// AddScaled sets dst[i] to a[i] + b[i]*factor. dst may be a or b.
func AddScaled(dst, a, b []int64, factor int64) {
	for i := range dst {
		dst[i] = a[i] + b[i]*factor
	}
}

// Affine sets dst[i] to a[i]*factor + offset. dst may be a.
func Affine(dst, a []int64, factor, offset int64) {
	for i := range dst {
		dst[i] = a[i]*factor + offset
	}
}

// Lookup sets dst[i] to table[keys[i]-base], or to -1 where that lies outside the
// table, and reports whether every result is zero or more. dst may be keys.
func Lookup(dst, keys []int64, base int64, table []int32) bool {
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

// Index returns where needle first occurs in text, or -1. It is meant for long texts.
func Index(text, needle []byte) int { return bytes.Index(text, needle) }

func each(mask []uint64, visit func(i int)) {
	for w, word := range mask {
		for ; word != 0; word &= word - 1 {
			visit(w*64 + bits.TrailingZeros64(word))
		}
	}
}

func keep(mask []uint64, test func(i int) bool) {
	each(mask, func(i int) {
		if !test(i) {
			mask[i/64] &^= 1 << (i % 64)
		}
	})
}

// PrefixSum sets values[i] to start plus the sum of values[0] to values[i].
func PrefixSum(values []int64, start int64) {
	for i, v := range values {
		start += v
		values[i] = start
	}
}
