package kernel

import "math/bits"

// RankBits of a hash choose its register in a HyperLogLog.
const RankBits = 8

// Ranks are the registers of a HyperLogLog. Each has the highest rank among the hashes that chose it.
// Extents store them, so the hash can never change.
type Ranks [1 << RankBits]uint8

// Add hashes a word, by the finalizer of SplitMix64.
func (r *Ranks) Add(word uint64) {
	hash := word + 0x9e3779b97f4a7c15
	hash = (hash ^ hash>>30) * 0xbf58476d1ce4e5b9
	hash = (hash ^ hash>>27) * 0x94d049bb133111eb
	hash ^= hash >> 31
	// Few values raise a register, so the branch is cheaper than a store.
	if rank := uint8(bits.LeadingZeros64(hash|1<<RankBits) + 1); rank > r[uint8(hash)] {
		r[uint8(hash)] = rank
	}
}

// AddAll is Add for each of the words.
func (r *Ranks) AddAll(words []int64) { addRanks(r, words) }

func addRanksPortable(r *Ranks, words []int64) {
	for _, word := range words {
		r.Add(uint64(word))
	}
}
