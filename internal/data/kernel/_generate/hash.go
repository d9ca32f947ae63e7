package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const golden = 0x9e3779b97f4a7c15

// mix does to each lane what kernel.Mix does.
func mix(c *constants, hash VecVirtual) {
	other := ZMM()
	spread := func(shift uint8) {
		VPSRLQ(U8(shift), hash, other)
		VPXORQ(other, hash, hash)
	}
	spread(30)
	VPMULLQ_BCST(c.at(0xbf58476d1ce4e5b9), hash, hash)
	spread(27)
	VPMULLQ_BCST(c.at(0x94d049bb133111eb), hash, hash)
	spread(31)
}

func absorbEachAVX512() {
	function("absorbEachAVX512", "func(hashes []uint64, words []int64)", "needs words to be as long as hashes.")
	c, hashes, words := newConstants("absorbConstants"), pointer("hashes"), pointer("words")
	eachVector(avx512{}, length("hashes"), func(at position) {
		hash := at.load(words)
		VPMULLQ_BCST(c.at(golden), hash, hash)
		add(at.load(hashes), hash)
		mix(c, hash)
		at.store(hash, hashes)
	})
	leave()
	c.declare()
}
