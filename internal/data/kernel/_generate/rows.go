package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// markGaps serves both levels. The word at hand stays in a register, so that a row need not
// wait for the last one's store.
func markGaps() {
	const atOnce = 4
	function("markGapsBMI2", "func(mask []uint64, gaps []int64) (last, signs int64)",
		"takes the gaps in fours. It stops at a row outside mask, and returns that.")
	mask, words, gaps := pointer("mask"), length("mask"), pointer("gaps")
	row, signs, word := constant(-1), constant(0), constant(0)
	none, one, six := constant(0), constant(1), constant(6)
	places := [2]GPVirtual{constant(0), constant(0)}
	countDown("turn", length("gaps"), atOnce, func() {
		for i := range atOnce {
			gap, at, before := clone(Mem{Base: gaps, Disp: 8 * i}), places[i%2], places[1-i%2]
			ORQ(gap, signs)
			INCQ(gap)
			ADDQ(gap, row)
			SHRXQ(six, row, at)
			CMPQ(at, words)
			JCC(LabelRef("done"))
			CMPQ(at, before)
			CMOVQNE(none, word)
			bit := GP64()
			SHLXQ(row, one, bit)
			ORQ(bit, word)
			MOVQ(word, Mem{Base: mask, Index: at, Scale: 8})
		}
		ADDQ(U8(8*atOnce), gaps)
	})
	Label("done")
	Store(row, Return("last"))
	Store(signs, Return("signs"))
	RET()
}

// listRowsAVX512 stores 16 rows at a time, wanted or not, so that few branches depend on their count.
func listRowsAVX512() {
	const turn = 16
	function("listRowsAVX512", "func(dst []int32, mask []uint64)", "needs room in dst for the rows and 16 more.")
	s, dst, base := avx512{}, pointer("dst"), constant(0)
	all := s.load(ascendingBytes("rowsOfWord"))
	eachWord(func(word GPVirtual, _ Mem) {
		rows, places, wide, next := K(), ZMM(), ZMM(), clone(dst)
		KMOVQ(word, rows)
		VPCOMPRESSB_Z(all, rows, places)
		POPCNTQ(word, word)
		LEAQ(Mem{Base: dst, Index: word, Scale: 4}, dst)
		Label("turn")
		VPMOVZXBD(places.AsX(), wide)
		VPADDD(s.broadcast(lane32, base), wide, wide)
		s.store(wide, Mem{Base: next})
		VALIGNQ(U8(turn/8), places, places, places)
		ADDQ(U8(4*turn), next)
		CMPQ(next, dst)
		JCS(LabelRef("turn"))
	}, cursor{base, U8(wordRows)})
	leave()
}

// ascendingBytes declares the bytes from 0 to 63.
func ascendingBytes(name string) Mem {
	var words []uint64
	for i := range uint64(wordRows / 8) {
		words = append(words, 0x0706_0504_0302_0100+i*0x0808_0808_0808_0808)
	}
	return table(name, words...)
}

func flagAVX512() {
	function("flagAVX512", "func(dst []bool, set, mask []uint64) uint64",
		"needs as many words in set as in mask. It returns the union of the flags, and stops when dst runs short.")
	s, dst, room, union := avx512{}, pointer("dst"), length("dst"), constant(0)
	set, ones := cursor{pointer("set"), U8(8)}, s.broadcast(lane8, constant(1))
	eachWord(func(word GPVirtual, _ Mem) {
		bits, flagged, flags := clone(Mem{Base: set.pointer}), K(), ZMM()
		PEXTQ(word, bits, bits)
		POPCNTQ(word, word)
		SUBQ(word, room)
		JLT(LabelRef("done"))
		ORQ(bits, union)
		KMOVQ(bits, flagged)
		VMOVDQU8_Z(ones, flagged, flags)
		VMOVDQU8(flags, s.firstLanes(word), Mem{Base: dst})
		ADDQ(word, dst)
	}, set)
	Label("done")
	Store(union, ReturnIndex(0))
	leave()
}
