package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// spread fills each vector from the values that follow that of its first row. A product adds
// up the starts before each other row, which gives the row's place among those values.
func spread(s isa) {
	function("spread"+s.name(), "func(dst, values []int64, starts []uint64) (words, run int)",
		"needs 64 rows of dst for each word of starts. It stops between words when values runs short.")
	rows := s.bytes() / 8
	// AVX2 permutes doublewords, so it needs two places for each row.
	places, sums := constant(0x0101_0101_0101_0100), constant(0x0101_0101_0101_0101)
	var halves GPVirtual
	if rows == 4 {
		MOVQ(I64(0x0001_0001_0001_0000), places)
		ADDQ(sums, sums)
		halves = constant(0x0100_0100_0100_0100)
	}
	dst, values, starts := pointer("dst"), pointer("values"), pointer("starts")
	words, run := constant(0), constant(0)
	countDown("word", length("starts"), 1, func() {
		word, reach := clone(Mem{Base: starts, Index: words, Scale: 8}), GP64()
		POPCNTQ(word, reach)
		LEAQ(Mem{Base: reach, Index: run, Scale: 1, Disp: rows}, reach)
		CMPQ(reach, length("values"))
		JGT(LabelRef("done"))
		for i := range wordRows / rows {
			order, bytes, v := GP64(), XMM(), s.vector()
			SHRQ(U8(1), word)
			ADCQ(U8(0), run)
			PDEPQ(places, word, order)
			SHRQ(U8(rows-1), word)
			POPCNTQ(order, reach)
			IMULQ(sums, order)
			from := Mem{Base: values, Index: run, Scale: 8}
			if halves != nil {
				ADDQ(halves, order)
				VMOVQ(order, bytes)
				VPMOVZXBD(bytes, v)
				VPERMD(from, v, v)
			} else {
				VMOVQ(order, bytes)
				VPMOVZXBQ(bytes, v)
				VPERMQ(from, v, v)
			}
			s.store(v, Mem{Base: dst, Disp: i * s.bytes()})
			ADDQ(reach, run)
		}
		ADDQ(U32(8*wordRows), dst)
		INCQ(words)
	})
	Label("done")
	Store(words, Return("words"))
	Store(run, Return("run"))
	leave()
}
