package kernel

import "math/bits"

// RankBits of a hash choose its register in a HyperLogLog.
const RankBits = 8

// Ranks are the registers of a HyperLogLog. Each has the highest rank among the hashes that chose it.
// Extents store them, so the hash can never change.
type Ranks [1 << RankBits]uint8

// Add hashes a word.
func (r *Ranks) Add(word uint64) {
	hash := Mix(word + Golden)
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
