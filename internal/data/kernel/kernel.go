// Package kernel holds the inner loops of a scan. It knows only slices of
// integers, packed bits and masks.
//
// Packed data is a sequence of unsigned fields of one width from 0 to 64 bits,
// least significant bit first, without padding. A mask has row i in bit i%64 of
// word i/64, and its bits past the last row are zero. Arithmetic wraps: callers
// prove beforehand that it cannot.
//
// No kernel touches memory outside its slices. An input that is too short gives a
// panic or meaningless values, so callers check the length of what came from a disk.
//
// Every kernel has a portable form, and most have twins in AVX2 and AVX-512
// assembly: see [Level]. The build tag noasm leaves the assembly out.
package kernel

//go:generate go run -C _generate . -level avx2 -out ../avx2_amd64.s -stubs ../avx2_amd64.go -pkg kernel
//go:generate go run -C _generate . -level avx512 -out ../avx512_amd64.s -stubs ../avx512_amd64.go -pkg kernel

// wordRows is the number of rows that a mask word covers.
const wordRows = 64

// first returns the first n values. Unlike values[:n], it panics sooner than
// reach into spare capacity.
func first(values []int64, n int) []int64 { return values[:n:len(values)] }

// Bit returns 1 for true, without a branch.
func Bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

// Fill sets all of dst to value. It doubles what it has filled, because copy moves whole vectors.
func Fill[T any](dst []T, value T) {
	const seed = 16
	for i := range min(len(dst), seed) {
		dst[i] = value
	}
	for n := seed; n < len(dst); n *= 2 {
		copy(dst[n:], dst[:n])
	}
}
