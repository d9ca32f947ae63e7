package rowsort

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// A word is 64 bits of a key, in a form that sorts as unsigned.
const (
	signBit = 1 << 63
	// textPerWord is the bytes of a text in a word. The eighth says how many of them the text
	// fills, and is 8 if it goes on.
	textPerWord = 7
)

// flipOf returns the bits to flip in the words of a key.
func flipOf(key fragment.SortKey) uint64 {
	if key.Descending {
		return math.MaxUint64
	}
	return 0
}

// Words returns the first word of each row of v, which is not wide, reusing dst if it can. A
// row with a lower word comes earlier.
func Words(dst []uint64, v *vector.Vector, key fragment.SortKey) []uint64 {
	dst = vector.Sized(dst, v.Len())
	switch flip := flipOf(key); v.Type.Physical() {
	case types.Bytes:
		for row := range dst {
			dst[row] = textWord(v.Text(row)) ^ flip
		}
	case types.Floats:
		for row, value := range v.Floats {
			dst[row] = uint64(types.FloatKey(value)) ^ signBit ^ flip
		}
	default:
		for row, value := range v.Ints {
			dst[row] = uint64(value) ^ signBit ^ flip
		}
	}
	ofNull := uint64(math.MaxUint64)
	if key.NullsFirst {
		ofNull = 0
	}
	for row, null := range v.Nulls {
		if null {
			dst[row] = ofNull
		}
	}
	return dst
}

// textWord returns the first word of a text. It reads past the end where the buffer allows,
// which saves a branch on the length.
func textWord(text []byte) uint64 {
	if cap(text) < 8 {
		text = append(make([]byte, 0, 8), text...)
	}
	n := uint(min(len(text), 8))
	return binary.BigEndian.Uint64(text[:8])&^(math.MaxUint64>>(8*n)|0xff) | uint64(n)
}

// goesOn reports whether another word follows that of a text.
func goesOn(word uint64) bool { return byte(word) > textPerWord }

// mismatch returns the length of the prefix that two texts share.
func mismatch(a, b []byte) int {
	at, n := 0, min(len(a), len(b))
	for ; at+8 <= n; at += 8 {
		if differing := binary.LittleEndian.Uint64(a[at:]) ^ binary.LittleEndian.Uint64(b[at:]); differing != 0 {
			return at + bits.TrailingZeros64(differing)/8
		}
	}
	for at < n && a[at] == b[at] {
		at++
	}
	return at
}
