// Package keyhash hashes rows by their values, whatever form their vectors have.
// Nodes merge sketches made of these hashes, so they are part of the wire format and
// are the same in every process.
package keyhash

import (
	"encoding/binary"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const golden = 0x9e3779b97f4a7c15

// Rows returns the hash of each row of keys, reusing dst if it can. Hashes under
// different seeds are unrelated, and all their bits are equally good.
func Rows(dst []uint64, keys []*vector.Vector, rows int, seed uint64) []uint64 {
	dst = vector.Sized(dst, rows)
	start := Mix(seed + golden)
	kernel.Fill(dst, start)
	for _, v := range keys {
		if v.Type.IsIntegral() && !v.HasNulls() && !v.IsWide() {
			for i, n := range v.Ints[:rows] {
				dst[i] = absorb(dst[i], uint64(n))
			}
			continue
		}
		for i, hash := range dst {
			dst[i] = absorbRow(hash, v, i)
		}
	}
	return dst
}

func absorbRow(hash uint64, v *vector.Vector, row int) uint64 {
	switch {
	case v.IsNull(row):
		return Mix(Mix(^hash))
	case v.Type.IsBytes():
		return absorbText(hash, v.Text(row))
	case v.Type.IsFloat():
		return absorb(hash, uint64(types.FloatKey(v.Floats[row])))
	}
	n := v.Int128(row)
	if !n.IsInt64() {
		hash = absorb(hash, uint64(n.Hi))
	}
	return absorb(hash, uint64(n.Lo))
}

// absorbText ends with a word of the last few bytes below their number.
func absorbText(hash uint64, text []byte) uint64 {
	for ; len(text) >= 8; text = text[8:] {
		hash = absorb(hash, binary.LittleEndian.Uint64(text))
	}
	last := uint64(len(text)) << 56
	for i, b := range text {
		last |= uint64(b) << (8 * i)
	}
	return absorb(hash, last)
}

func absorb(hash, word uint64) uint64 { return Mix(hash + word*golden) }

// Mix is a bijection in which every bit of x bears on every bit of the result. The
// multipliers are those of SplitMix64. The Bloom filters of extents depend on it too.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
