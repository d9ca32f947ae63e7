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

// Rows returns the hash of each row of keys, reusing dst if it can. Hashes under
// different seeds are unrelated, and all their bits are equally good.
func Rows(dst []uint64, keys []*vector.Vector, rows int, seed uint64) []uint64 {
	dst = vector.Sized(dst, rows)
	start := kernel.Mix(seed + kernel.Golden)
	kernel.Fill(dst, start)
	for _, v := range keys {
		if v.Type.IsIntegral() && !v.HasNulls() && !v.IsWide() {
			kernel.AbsorbEach(dst, v.Ints)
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
		return kernel.Mix(kernel.Mix(^hash))
	case v.Type.IsBytes():
		return absorbText(hash, v.Text(row))
	case v.Type.IsFloat():
		return kernel.Absorb(hash, uint64(types.FloatKey(v.Floats[row])))
	}
	n := v.Int128(row)
	if !n.IsInt64() {
		hash = kernel.Absorb(hash, uint64(n.Hi))
	}
	return kernel.Absorb(hash, uint64(n.Lo))
}

// absorbText ends with a word of the last few bytes below their number.
func absorbText(hash uint64, text []byte) uint64 {
	for ; len(text) >= 8; text = text[8:] {
		hash = kernel.Absorb(hash, binary.LittleEndian.Uint64(text))
	}
	last := uint64(len(text)) << 56
	for i, b := range text {
		last |= uint64(b) << (8 * i)
	}
	return kernel.Absorb(hash, last)
}
