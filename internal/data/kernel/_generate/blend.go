package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	blendSignature = "func(dst, values []int64, mask []uint64)"
	needsBoth      = "needs 64 values of both slices for each word of mask."
)

func blendAVX512() {
	function("blendAVX512", blendSignature, needsBoth)
	s, dst, values := avx512{}, valuesCursor("dst"), valuesCursor("values")
	eachWord(func(_ GPVirtual, word Mem) {
		for i := range wordRows / 8 {
			rows := K()
			KMOVB(word.Offset(i), rows)
			s.storeTail(s.load(values.vector(s, i)), dst.vector(s, i), rows)
		}
	}, dst, values)
	leave()
}

// blendAVX2 blends in a register, since a masked store is microcoded on Zen.
func blendAVX2() {
	lastRowsToSigns := table("lastRowsToSigns", 3, 2, 1, 0)
	function("blendAVX2", blendSignature, needsBoth)
	s, dst, values := avx2{}, valuesCursor("dst"), valuesCursor("values")
	eachWord(func(word GPVirtual, _ Mem) {
		rows := s.broadcast(lane64, word)
		VPSLLVQ(lastRowsToSigns, rows, rows)
		for i := wordRows/4 - 1; i >= 0; i-- {
			v := s.load(dst.vector(s, i))
			VBLENDVPD(rows, values.vector(s, i), v, v)
			s.store(v, dst.vector(s, i))
			VPSLLQ(U8(4), rows, rows)
		}
	}, dst, values)
	leave()
}
