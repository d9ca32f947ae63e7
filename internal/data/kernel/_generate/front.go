package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// frontDecode serves both levels. It keeps the last row in registers, since loading bytes that
// several stores have just written would stall.
func frontDecode() {
	const vectors, rowBytes = 4, 4 * 32
	function("frontDecodeAVX2", "func(dst, source []byte, rows [][4]int32, before int) int",
		"needs 128 bytes of source, and of dst at each row. It stops at a row of 128 bytes or more, or near an end of source.")
	dst, source, rows := pointer("dst"), pointer("source"), pointer("rows")
	before, lastFrom, done := argument("before"), length("source"), constant(0)
	SUBQ(U32(rowBytes), lastFrom)
	var words []uint64
	for i := range uint64(rowBytes / 8) {
		words = append(words, 0x0706_0504_0302_0100+i*0x0808_0808_0808_0808)
	}
	counting := table("frontPlaces", words...)
	var places, text [vectors]VecVirtual
	for i := range vectors {
		places[i], text[i] = YMM(), YMM()
		VMOVDQU(counting.Offset(32*i), places[i])
		VMOVDQU(Mem{Base: dst, Index: before, Scale: 1, Disp: 32 * i}, text[i])
	}
	countDown("row", length("rows"), 1, func() {
		at, from, shared := GP64(), GP64(), YMM()
		MOVL(Mem{Base: rows}, at.As32())
		MOVL(Mem{Base: rows, Disp: 4}, from.As32())
		SUBL(Mem{Base: rows, Disp: 8}, from.As32())
		JCS(LabelRef("done"))
		CMPQ(from, lastFrom)
		JHI(LabelRef("done"))
		CMPL(Mem{Base: rows, Disp: 12}, U32(rowBytes))
		JCC(LabelRef("done"))
		VPBROADCASTB(Mem{Base: rows, Disp: 8}, shared)
		for i := range vectors {
			isShared, own := YMM(), YMM()
			VPCMPGTB(places[i], shared, isShared)
			VMOVDQU(Mem{Base: source, Index: from, Scale: 1, Disp: 32 * i}, own)
			VPBLENDVB(isShared, text[i], own, text[i])
			VMOVDQU(text[i], Mem{Base: dst, Index: at, Scale: 1, Disp: 32 * i})
		}
		ADDQ(U8(16), rows)
		INCQ(done)
	})
	Label("done")
	Store(done, ReturnIndex(0))
	leave()
}
