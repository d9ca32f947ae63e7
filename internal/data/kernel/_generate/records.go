package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// nextStripe is how far ahead a kernel fetches the memory that it writes to. A load fills many
// columns in turn, a few values at a time, which the processor's own prefetching does not follow.
const nextStripe = 1 << 10

// fieldOrder returns, for the three vectors of 16 fields, which of their 16 starts and 16 ends each word takes.
func fieldOrder() (order []uint64) {
	source := func(word uint64) uint64 { return word/3 + word%3%2*16 }
	for word := uint64(0); word < 3*16; word += 2 {
		order = append(order, source(word)|source(word+1)<<32)
	}
	return order
}

func cutFieldsAVX512() {
	function("cutFieldsAVX512", "func(fields, places []int32, text, expected []byte, start int) int",
		"needs a field and an expected byte for each place. It stops at one that has under four bytes of text.")
	const lanes, fieldInts = 16, 3
	s := avx512{}
	order := table("fieldOrder", fieldOrder()...)
	fields, places, text, left, done := pointer("fields"), pointer("places"), pointer("text"), length("places"), constant(0)
	expected, ones, words := pointer("expected"), s.broadcast(lane32, constant(1)), length("text")
	SUBQ(U8(4), words)
	lastWord, before, lowByte := s.broadcast(lane32, words), s.broadcast(lane32, argument("start")), s.broadcast(lane32, constant(0xff))

	Label("turn")
	count, ends, bytes, starts, given, cut := constant(lanes), ZMM(), ZMM(), ZMM(), K(), K()
	CMPQ(left, count)
	CMOVQLT(left, count)
	KMOVW(lowBits(count).As32(), given)
	VMOVDQU32_Z(Mem{Base: places, Index: done, Scale: 4}, given, ends)
	wanted := ZMM()
	VPMOVZXBD_Z(Mem{Base: expected, Index: done, Scale: 1}, given, wanted)
	VPCMPUD(atMost, lastWord, ends, given, given)
	KMOVW(given, cut)
	VPXORD(ends, ends, bytes)
	VPGATHERDD(Mem{Base: text, Index: ends, Scale: 1}, given, bytes)
	s.xor(wanted, bytes)
	VPTESTNMD(lowByte, bytes, cut, cut)

	after := ZMM()
	VPADDD(ones, ends, after)
	VALIGND(U8(lanes-1), before, after, starts)
	VMOVDQA64(after, before)
	LEAQ(Mem{Base: count, Index: count, Scale: 2}, count)
	written := s.firstLanes(count)
	for i := range fieldInts {
		v, isBound := s.load(order.Offset(i*s.bytes())), K()
		KMOVW(constant(0o3333333333333333>>(i*lanes)).As32(), isBound)
		VPERMI2D_Z(ends, starts, isBound, v)
		VMOVDQU32(v, written, Mem{Base: fields, Disp: i * s.bytes()})
		KSHIFTRQ(U8(lanes), written, written)
	}
	KMOVW(cut, count.As32())
	NOTQ(count)
	TZCNTQ(count, count)
	ADDQ(count, done)
	ADDQ(U32(fieldInts*s.bytes()), fields)
	SUBQ(U8(lanes), left)
	JLE(LabelRef("done"))
	CMPQ(count, U8(lanes))
	JEQ(LabelRef("turn"))
	Label("done")
	Store(done, ReturnIndex(0))
	leave()
}

// copyFieldsAVX2 follows its portable twin.
func copyFieldsAVX2() {
	function("copyFieldsAVX2", "func(dst []byte, at int, spans []uint64, text []byte, bounds []int32, stride int) (n, end, lessOne int)",
		"needs the bounds of all the spans, and 32 bytes of text and of dst from at on.")
	const step, lengthBits = 32, 24
	dst, at, spans, text, bounds := pointer("dst"), argument("at"), pointer("spans"), pointer("text"), pointer("bounds")
	stride, done, lessOne := argument("stride"), constant(0), constant(0)
	textEnd, dstEnd := length("text"), length("dst")
	SUBQ(U8(step), textEnd)
	SUBQ(U8(step), dstEnd)
	count, _ := Param("spans").Len().Resolve()
	stopAbove := func(value Register, limit Op) {
		CMPQ(value, limit)
		JHI(LabelRef("done"))
	}

	Label("piece")
	from, n, other, v := GP64(), GP64(), GP64(), YMM()
	MOVLQZX(Mem{Base: bounds}, from)
	MOVLQZX(Mem{Base: bounds, Disp: 4}, n)
	stopAbove(n, textEnd)
	SUBQ(from, n)
	stopAbove(n, U32(1<<lengthBits-1))
	LEAQ(Mem{Base: at, Index: n, Scale: 1}, other)
	stopAbove(other, dstEnd)
	PREFETCHT0(Mem{Base: spans, Index: done, Scale: 8, Disp: nextStripe})
	PREFETCHT0(Mem{Base: dst, Index: at, Scale: 1, Disp: 2 * nextStripe})
	MOVQ(at, other)
	SHLQ(U8(lengthBits), other)
	ORQ(n, other)
	MOVQ(other, Mem{Base: spans, Index: done, Scale: 8})
	LEAQ(Mem{Base: n, Disp: -1}, other)
	ORQ(other, lessOne)
	MOVQ(at, other)
	ADDQ(n, at)
	Label("step")
	VMOVDQU(Mem{Base: text, Index: from, Scale: 1}, v)
	VMOVDQU(v, Mem{Base: dst, Index: other, Scale: 1})
	ADDQ(U8(step), from)
	ADDQ(U8(step), other)
	CMPQ(other, at)
	JLT(LabelRef("step"))
	LEAQ(Mem{Base: bounds, Index: stride, Scale: 4}, bounds)
	INCQ(done)
	CMPQ(done, count.Addr)
	JLT(LabelRef("piece"))

	Label("done")
	Store(done, Return("n"))
	Store(at, Return("end"))
	Store(lessOne, Return("lessOne"))
	leave()
}

// The places in a kernel.Label.
const labelLength, labelField, labelFlags, labelNext, labelSize = 32, 36, 40, 44, 48

// cutMembersAVX2 follows its portable twin.
func cutMembersAVX2() {
	function("cutMembersAVX2",
		"func(fields []int32, vacant int, text []byte, at, end int, labels *[32]byte, count, last int) (stopped, label int)",
		"needs 64 bytes of text after end. It stops at a label or a field that does not exist.")
	s := avx2{}
	each := func(c byte) VecVirtual { return s.broadcast(lane8, constant(int64(c))) }
	quote, backslash, comma, brace := each('"'), each('\\'), each(','), each('}')
	text, at, end, last := pointer("text"), argument("at"), argument("end"), argument("last")
	labelAt := func(index GPVirtual) Mem {
		address := GP64()
		IMUL3Q(U8(labelSize), index, address)
		ADDQ(argument("labels"), address)
		return Mem{Base: address}
	}
	next, f, start, stop, other := GP64(), GP64(), GP64(), GP64(), GP64()
	MOVLQZX(labelAt(last).Offset(labelNext), next)

	Label("member")
	CMPQ(next, argument("count"))
	JCC(LabelRef("done"))
	l, equal := labelAt(next), s.load(Mem{Base: text, Index: at, Scale: 1})
	PREFETCHT0(Mem{Base: text, Index: at, Scale: 1, Disp: nextWindow})
	MOVLQZX(l.Offset(labelField), f)
	LEAQ(Mem{Base: f, Index: f, Scale: 2, Disp: 2}, f)
	CMPQ(f, length("fields"))
	JCC(LabelRef("done"))
	LEAQ(Mem{Base: pointer("fields"), Index: f, Scale: 4, Disp: -8}, f)
	CMPL(Mem{Base: f, Disp: 8}, argument("vacant").As32())
	JNE(LabelRef("done"))
	MOVLQZX(l.Offset(labelLength), start)
	VPCMPEQB(l, equal, equal)
	VPMOVMSKB(equal, other.As32())
	NOTQ(other)
	BZHIQ(start, other, other)
	JNZ(LabelRef("done"))
	CMPB(Mem{Base: l.Base, Index: start, Scale: 1, Disp: -1}, U8('"'))
	LEAQ(Mem{Base: at, Index: start, Scale: 1}, start)
	JEQ(LabelRef("string"))

	needNumber(Mem{Base: text, Index: start, Scale: 1})
	findEither("number", text, start, end, stop, comma, brace)
	MOVQ(stop, at)
	JMP(LabelRef("take"))

	Label("string")
	findEither("text", text, start, end, stop, quote, backslash)
	CMPB(Mem{Base: text, Index: stop, Scale: 1}, U8('"'))
	JNE(LabelRef("done"))
	LEAQ(Mem{Base: stop, Disp: 1}, at)

	Label("take")
	MOVL(start.As32(), Mem{Base: f})
	MOVL(stop.As32(), Mem{Base: f, Disp: 4})
	MOVL(l.Offset(labelFlags), other.As32())
	MOVL(other.As32(), Mem{Base: f, Disp: 8})
	MOVQ(next, last)
	MOVLQZX(l.Offset(labelNext), next)
	JMP(LabelRef("member"))

	Label("done")
	Store(at, Return("stopped"))
	Store(last, Return("label"))
	leave()
}

// needNumber jumps to "done" unless some text starts with a digit, and not with a zero before another.
func needNumber(text Mem) {
	first, second := GP64(), GP64()
	MOVBQZX(text, first)
	MOVBQZX(text.Offset(1), second)
	SUBQ(U8('0'), first)
	SUBQ(U8('0'), second)
	CMPQ(first, U8(9))
	JHI(LabelRef("done"))
	SHLQ(U8(8), first)
	ORQ(first, second) // which is a digit only if that follows a zero
	CMPQ(second, U8(9))
	JLS(LabelRef("done"))
}

// findEither sets stop to the first place of a or b from start on. It jumps to "done" if that is not before end.
func findEither(name string, text, start, end, stop GPVirtual, a, b VecVirtual) {
	isA, isB, found := YMM(), YMM(), GP64()
	MOVQ(start, stop)
	Label(name)
	VPCMPEQB(Mem{Base: text, Index: stop, Scale: 1}, a, isA)
	VPCMPEQB(Mem{Base: text, Index: stop, Scale: 1}, b, isB)
	VPOR(isA, isB, isA)
	VPMOVMSKB(isA, found.As32())
	TZCNTL(found.As32(), found.As32())
	ADDQ(found, stop)
	CMPQ(stop, end)
	JCC(LabelRef("done"))
	CMPQ(found, U8(32))
	JEQ(LabelRef(name))
}
