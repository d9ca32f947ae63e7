package kernel

import (
	"encoding/binary"
	"math/bits"
)

// FindAny writes to dst the places in text of the bytes that are in set, each plus base, and
// returns how many they are. dst is as long as text, and the rest of it is left undefined.
func FindAny(dst []int32, text []byte, base int, set [4]byte) int {
	dst = dst[:len(text):len(dst)]
	whole := len(text) &^ (wordRows - 1)
	n := findAny(dst, text[:whole], base, set)
	for i, c := range text[whole:] {
		if c == set[0] || c == set[1] || c == set[2] || c == set[3] {
			dst[n] = int32(base + whole + i)
			n++
		}
	}
	return n
}

// findAnyPortable takes eight bytes at a time: adding 0x7f sets the top bit of each that is not zero.
func findAnyPortable(dst []int32, text []byte, base int, set [4]byte) (n int) {
	const ones, lows = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f
	nonzero := func(word uint64) uint64 { return (word&lows + lows) | word }
	a, b, c, d := ones*uint64(set[0]), ones*uint64(set[1]), ones*uint64(set[2]), ones*uint64(set[3])
	for i := 0; i < len(text); i += 8 {
		word := binary.LittleEndian.Uint64(text[i:])
		others := nonzero(word^a) & nonzero(word^b) & nonzero(word^c) & nonzero(word^d)
		for found := ^(others | lows); found != 0; found &= found - 1 {
			dst[n] = int32(base + i + bits.TrailingZeros64(found)/8)
			n++
		}
	}
	return n
}
