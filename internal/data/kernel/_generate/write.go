package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// parseDecimalsAVX512 follows its portable twin, eight pieces at a time.
func parseDecimalsAVX512() {
	function("parseDecimalsAVX512",
		"func(dst []int64, text []byte, bounds []int32, stride int, spelling, limits, whole uint64, scale, hi int64) int",
		"needs eight bytes of text, and the bounds of all of dst. It takes eights, and stops at a misfit.")
	s := avx512{}
	each := func(value int64) VecVirtual { return s.broadcast(lane64, constant(value)) }
	given := func(name string) VecVirtual { return s.broadcast(lane64, argument(name)) }
	spelling, limits, whole, scale, hi := given("spelling"), given("limits"), given("whole"), given("scale"), given("hi")
	eight, ones, tops, lowHalf := each(8), each(-1), s.broadcast(lane8, constant(0x80)), each(1<<32-1)
	tens, hundreds, myriad := s.broadcast(lane16, constant(1<<8|10)), s.broadcast(lane32, constant(1<<16|100)), each(10000)
	lastWord, offsets := s.broadcast(lane64, length("text")), s.load(table("ascendingWords", 0, 1, 2, 3, 4, 5, 6, 7))
	VPSUBQ(eight, lastWord, lastWord)
	s.multiply(given("stride"), offsets)
	dst, text, bounds, step, done := pointer("dst"), pointer("text"), pointer("bounds"), argument("stride"), constant(0)
	SHLQ(U8(5), step)
	gather := func(from Mem) VecVirtual {
		v, all := ZMM(), K()
		VPXORQ(eight, eight, v) // so that the gather waits for no earlier one
		KXNORB(K0, K0, all)
		VPGATHERQQ(from, all, v)
		return v
	}
	fit := K()
	KXORB(K0, K0, fit)
	countDown("eight", length("dst"), 8, func() {
		pairs, at, n, other := gather(Mem{Base: bounds, Index: offsets, Scale: 4}), ZMM(), ZMM(), ZMM()
		VPSRLQ(U8(32), pairs, at)
		VPANDQ(lowHalf, pairs, n)
		VPSUBQ(n, at, n)
		VPSUBQ(eight, at, at)
		VPCMPUQ(atMost, lastWord, at, fit)
		VPMINUQ(lastWord, at, at)
		VPCMPUQ(atMost, eight, n, fit, fit)
		VPCMPUQ(below, n, scale, fit, fit)

		word := gather(Mem{Base: text, Index: at, Scale: 1})
		VPSUBQ(n, eight, other)
		VPSLLQ(U8(3), other, other)
		VPSLLVQ(other, ones, other)
		s.xor(spelling, word)
		VPANDQ(other, word, word)
		VPADDQ(limits, word, other)
		VPORQ(word, other, other)
		VPTESTNMQ(tops, other, fit, fit)

		VPANDQ(whole, word, other)
		s.xor(other, word)
		VPSLLQ(U8(8), other, other)
		VPORQ(other, word, word)
		VPMADDUBSW(tens, word, word)
		VPMADDWD(hundreds, word, word)
		VPSRLQ(U8(32), word, other)
		VPMULUDQ(myriad, word, word)
		add(other, word)
		VPCMPQ(atMost, hi, word, fit, fit)

		s.store(word, Mem{Base: dst, Index: done, Scale: 8})
		KORTESTB(fit, fit)
		JCC(LabelRef("misfit"))
		ADDQ(step, bounds)
		ADDQ(U8(8), done)
		KXORB(K0, K0, fit)
	})
	Label("misfit")
	fitting := GP64()
	KMOVB(fit, fitting.As32())
	NOTQ(fitting)
	TZCNTQ(fitting, fitting)
	ADDQ(fitting, done)
	Store(done, ReturnIndex(0))
	leave()
}

func packEightsAVX512() {
	function("packEightsAVX512", "func(dst []byte, values []int64, base int64, width int, fields uint64)",
		"needs room for 16 bytes at the last eight. fields has width bits of every 16.")
	s := avx512{}
	dst, values, width, fields := pointer("dst"), pointer("values"), argument("width"), argument("fields")
	base := s.broadcast(lane64, argument("base"))
	// The shift up is in two steps, since it may be by 64.
	up, down := clone(width), constant(64)
	SHLQ(U8(2), up)
	SUBQ(up, down)
	DECQ(up)
	countDown("eight", length("values"), 8, func() {
		v, narrow, low, high, moved := s.load(Mem{Base: values}), XMM(), GP64(), GP64(), GP64()
		VPSUBQ(base, v, v)
		VPMOVQW(v, narrow)
		VMOVQ(narrow, low)
		VPEXTRQ(U8(1), narrow, high)
		PEXTQ(fields, low, low)
		PEXTQ(fields, high, high)
		SHLXQ(up, high, moved)
		LEAQ(Mem{Base: low, Index: moved, Scale: 2}, low)
		SHRXQ(down, high, high)
		MOVQ(low, Mem{Base: dst})
		MOVQ(high, Mem{Base: dst, Disp: 8})
		ADDQ(width, dst)
		ADDQ(U8(s.bytes()), values)
	})
	leave()
}
