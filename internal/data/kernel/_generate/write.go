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
	lastWord := s.broadcast(lane64, length("text"))
	VPSUBQ(eight, lastWord, lastWord)
	text := pointer("text")
	parseEights("ascendingWords", func(pairs VecVirtual, fit Register) VecVirtual {
		at, n, other := ZMM(), ZMM(), ZMM()
		VPSRLQ(U8(32), pairs, at)
		VPANDQ(lowHalf, pairs, n)
		VPSUBQ(n, at, n)
		VPSUBQ(eight, at, at)
		VPCMPUQ(atMost, lastWord, at, fit)
		VPMINUQ(lastWord, at, at)
		VPCMPUQ(atMost, eight, n, fit, fit)
		VPCMPUQ(below, n, scale, fit, fit)

		word := gatherWords(Mem{Base: text, Index: at, Scale: 1})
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
		return word
	})
}

// parseEights frames a kernel that fills "dst" from the pieces of text at "bounds", up to the first
// misfit. parse is given their starts below their ends, and sets fit to those that it has taken.
func parseEights(tableName string, parse func(pairs VecVirtual, fit Register) VecVirtual) {
	s := avx512{}
	offsets := s.load(table(tableName, 0, 1, 2, 3, 4, 5, 6, 7))
	s.multiply(s.broadcast(lane64, argument("stride")), offsets)
	dst, bounds, step, done := pointer("dst"), pointer("bounds"), argument("stride"), constant(0)
	SHLQ(U8(5), step)
	fit := K()
	KXORB(K0, K0, fit)
	countDown("eight", length("dst"), 8, func() {
		PREFETCHT0(Mem{Base: dst, Index: done, Scale: 8, Disp: nextStripe})
		s.store(parse(gatherWords(Mem{Base: bounds, Index: offsets, Scale: 4}), fit), Mem{Base: dst, Index: done, Scale: 8})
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

// parseDatesAVX512 follows its portable twin, eight pieces at a time.
func parseDatesAVX512() {
	function("parseDatesAVX512", "func(dst []int64, text []byte, bounds []int32, stride, longest int, shapes *[16]uint64) int",
		"needs ten bytes of text, and the bounds of all of dst. It takes eights, and stops at a misfit.")
	const eachByte, dateBytes = 0x0101010101010101, 10
	s, c := avx512{}, newConstants("dateConstants")
	text, shapes := pointer("text"), argument("shapes")
	longest, lastDate := s.broadcast(lane64, argument("longest")), s.broadcast(lane64, length("text"))
	VPSUBQ_BCST(c.at(dateBytes), lastDate, lastDate)
	tens := s.broadcast(lane16, constant(1<<8|10))
	parseEights("ascendingDates", func(pairs VecVirtual, fit Register) VecVirtual {
		at, n, other := ZMM(), ZMM(), ZMM()
		VPANDQ_BCST(c.at(1<<32-1), pairs, at)
		VPSRLQ(U8(32), pairs, n)
		VPSUBQ(at, n, n)
		VPCMPUQ(atMost, lastDate, at, fit)
		VPMINUQ(lastDate, at, at)
		VPCMPUQ(atMost, longest, n, fit, fit)
		VPCMPUQ(atMost, n, c.each(dateBytes), fit, fit)

		head, digits := gatherWords(Mem{Base: text, Index: at, Scale: 1}), gatherWords(Mem{Base: text, Index: at, Scale: 1, Disp: 2})
		VPANDQ_BCST(c.at(0xff<<32|0xff<<56), head, other)
		VPCMPEQQ_BCST(c.at('-'<<32|'-'<<56), other, fit, fit)
		const blend = 0xd8 // b where c, and otherwise a
		VPTERNLOGQ_BCST(U8(blend), c.at(1<<32-1), head, digits)
		VPSRLQ(U8(8), head, head)
		VPTERNLOGQ_BCST(U8(blend), c.at(0xffff<<32), head, digits)
		VPXORQ_BCST(c.at('0'*eachByte), digits, digits)
		VPADDQ_BCST(c.at((0x80-10)*eachByte), digits, other)
		VPORQ(digits, other, other)
		VPTESTNMQ_BCST(c.at(0x80*eachByte), other, fit, fit)
		VPMADDUBSW(tens, digits, digits)
		return daysOf(c, digits, shapes, fit)
	})
	c.declare()
}

// daysOf takes the century, the year in it, the month and the day, in 16 bits each.
func daysOf(c *constants, parts VecVirtual, shapes GPVirtual, fit Register) VecVirtual {
	year, month, day, shape, other, early := ZMM(), ZMM(), ZMM(), ZMM(), ZMM(), K()
	VPMADDWD(c.each(1<<16|100), parts, year)
	VPTESTMQ(year, year, fit, fit)
	VPSRLQ(U8(32), parts, month)
	VPANDQ_BCST(c.at(0xffff), month, month)
	VPSRLQ(U8(48), parts, day)
	VPMINUQ_BCST(c.at(15), month, shape)
	VPERMI2Q(Mem{Base: shapes, Disp: 64}, avx512{}.load(Mem{Base: shapes}), shape)
	VPSUBQ_BCST(c.at(1), day, day)
	VPSRLQ(U8(32), shape, other)
	VPCMPUQ(below, other, day, fit, fit)
	VPCMPUQ_BCST(atMost, c.at(2), month, early)
	VPSUBQ_BCST(c.at(1), year, early, year)

	VPANDQ_BCST(c.at(1<<32-1), shape, shape)
	add(shape, day)
	VPMULUDQ_BCST(c.at(4*365+1), year, other)
	VPSRLQ(U8(2), other, other)
	add(other, day)
	VPMULUDQ_BCST(c.at(1<<19/100+1), year, other) // which divides any year by 100
	VPSRLQ(U8(19), other, other)
	VPSUBQ(other, day, day)
	VPSRLQ(U8(2), other, other)
	add(other, day)
	VPSUBQ_BCST(c.at(719468), day, day) // from 1 March of the year 0 to 1970
	return day
}

func countLeadingAVX512() {
	function("countLeadingAVX512", "func(text []byte, set *[256]uint8) int", "counts only whole vectors.")
	s := avx512{}
	set, text, done := loadByteTable("set"), pointer("text"), constant(0)
	countDown("vector", length("text"), s.bytes(), func() {
		members, others := set.lookUp(s.load(Mem{Base: text, Index: done, Scale: 1})), K()
		VPTESTNMB(members, members, others)
		KORTESTQ(others, others)
		JNZ(LabelRef("done"))
		ADDQ(U8(s.bytes()), done)
	})
	Label("done")
	Store(done, ReturnIndex(0))
	leave()
}

// keepRaisingAVX512 hashes as Ranks.Add does.
func keepRaisingAVX512() {
	function("keepRaisingAVX512", "func(dst, words []int64, ranks *[256]uint8) int",
		"copies the words that would raise a register. It takes eights, and needs as much room in dst.")
	s, c := avx512{}, newConstants("rankConstants")
	ranks, dst, words := loadByteTable("ranks"), pointer("dst"), pointer("words")
	countDown("eight", length("words"), 8, func() {
		v, hash, other := s.load(Mem{Base: words}), ZMM(), ZMM()
		VPADDQ_BCST(c.at(golden), v, hash)
		mix(c, hash)
		rank := ranks.lookUp(hash)
		VPANDQ_BCST(c.at(0xff), rank, rank)
		VPLZCNTQ(hash, other)
		raising := compareUnsigned(lane64, rank, atMost, other)
		VPCOMPRESSQ_Z(v, raising, v)
		s.store(v, Mem{Base: dst})
		passLanes(dst, raising, 8)
		ADDQ(U8(s.bytes()), words)
	})
	SUBQ(pointer("dst"), dst)
	SHRQ(U8(3), dst)
	Store(dst, ReturnIndex(0))
	leave()
	c.declare()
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

func packWideAVX512() {
	function("packWideAVX512", "func(dst []byte, values []int64, base int64, width int, plan *[192]byte)",
		"takes eights, and needs room for their fields.")
	s, plan := avx512{}, Mem{Base: argument("plan")}
	dst, values, width := pointer("dst"), pointer("values"), argument("width")
	base, zeros, bytes := s.broadcast(lane64, argument("base")), zero(s), s.firstLanes(width)
	evens, odds, shifts := s.load(plan), s.load(plan.Offset(64)), s.load(plan.Offset(128))
	countDown("eight", length("values"), 8, func() {
		even, odd := s.load(Mem{Base: values}), ZMM()
		VPSUBQ(base, even, even)
		VPSLLVQ(shifts, even, even)
		VMOVDQA64(even, odd)
		VPERMT2B(zeros, evens, even)
		VPERMT2B(zeros, odds, odd)
		VPORQ(odd, even, even)
		VMOVDQU8(even, bytes, Mem{Base: dst})
		ADDQ(width, dst)
		ADDQ(U8(s.bytes()), values)
	})
	leave()
}
