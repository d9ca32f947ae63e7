package kernel

// Golden is 2^64 over the golden ratio.
const Golden = 0x9e3779b97f4a7c15

// Mix is a bijection in which every bit of x bears on every bit of the result. It is the
// finalizer of SplitMix64. Extents store what depends on it, so it can never change.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Absorb returns the hash of one more word.
func Absorb(hash, word uint64) uint64 { return Mix(hash + word*Golden) }

// AbsorbEach has each hash absorb its word.
func AbsorbEach(hashes []uint64, words []int64) { absorbEach(hashes, first(words, len(hashes))) }

func absorbEachPortable(hashes []uint64, words []int64) {
	for i, word := range words[:len(hashes)] {
		hashes[i] = Absorb(hashes[i], uint64(word))
	}
}
