package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// expand serves both levels, since each piece goes where the one before has ended.
func expand() {
	const atOnce, codeMask = 4, 1<<12 - 1
	function("expandAVX2", "func(dst []byte, codes []int64, text *[4096][16]byte, lengths *[4096]uint8) int",
		"needs codes in fours, lengths of at most 16, and 16 bytes of dst for each code. It returns the last end.")
	dst, codes, left := pointer("dst"), pointer("codes"), length("codes")
	text, lengths, end := argument("text"), argument("lengths"), constant(0)
	JMP(LabelRef("check"))
	Label("loop")
	for i := range atOnce {
		at, size, piece := Mem{Base: codes, Disp: 8 * i}, GP64(), XMM()
		code := clone(at)
		ANDL(U32(codeMask), code.As32())
		MOVBQZX(Mem{Base: lengths, Index: code, Scale: 1}, size)
		ADDQ(code, code)
		VMOVDQU(Mem{Base: text, Index: code, Scale: 8}, piece)
		VMOVDQU(piece, Mem{Base: dst, Index: end, Scale: 1})
		ADDQ(size, end)
		MOVQ(end, at)
	}
	ADDQ(U8(8*atOnce), codes)
	Label("check")
	SUBQ(U8(atOnce), left)
	JGE(LabelRef("loop"))
	Store(end, ReturnIndex(0))
	leave()
}
