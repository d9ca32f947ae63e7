package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const unpackParameters = "dst []int64, base, step int64)"

// unpack emits a loop that takes eight fields a turn, twice: the usual step of 1
// needs no multiplication.
func unpack(s isa, turn func(src Register) []VecVirtual, scale func(v VecVirtual)) {
	src, dst, left := pointer("src"), pointer("dst"), length("dst")
	base := s.broadcast(lane64, argument("base"))
	loop := func(name string, scale func(VecVirtual)) {
		countDown(name, left, 8, func() {
			for i, v := range turn(src) {
				scale(v)
				add(base, v)
				s.store(v, Mem{Base: dst, Disp: i * s.bytes()})
			}
			ADDQ(U8(64), dst)
		})
		leave()
	}
	CMPQ(argument("step"), U8(1))
	JNE(LabelRef("other_step"))
	loop("plain", func(VecVirtual) {})
	Label("other_step")
	loop("scaled", scale)
}

func unpackAVX512() {
	function("unpackAVX512", packedAVX512+unpackParameters, "fills dst in eights, and needs as many fields.")
	s, read := avx512{}, avx512{}.reader(lane64, "")
	step := s.broadcast(lane64, argument("step"))
	unpack(s,
		func(src Register) []VecVirtual { return []VecVirtual{read(src)} },
		func(v VecVirtual) { s.multiply(step, v) })
}

func unpackAVX2() {
	function("unpackAVX2", packedAVX2+unpackParameters,
		"fills dst in eights, and needs as many fields and 16 bytes more.")
	s, read := avx2{}, avx2{}.reader(lane32, "")
	step, stepHigh := s.broadcast(lane64, argument("step")), YMM()
	VPSRLQ(U8(32), step, stepHigh)
	widen := func(src Register) []VecVirtual {
		low, high := read(src), YMM()
		VEXTRACTI128(U8(1), low, high.AsX())
		VPMOVZXDQ(low.AsX(), low)
		VPMOVZXDQ(high.AsX(), high)
		return []VecVirtual{low, high}
	}
	// A field has no high half, which saves one of the three products.
	unpack(s, widen, func(v VecVirtual) {
		cross := YMM()
		VPMULUDQ(stepHigh, v, cross)
		VPSLLQ(U8(32), cross, cross)
		VPMULUDQ(step, v, v)
		add(cross, v)
	})
}

// unpackMaskedWords bounds the mask of a call, and so the frame. Package kernel
// has the same constant.
const unpackMaskedWords = 16

// unpackMaskedAVX512 first compresses the fields into its frame while they are
// narrow, and then widens only those that are left.
func unpackMaskedAVX512(l lane) {
	name := fmt.Sprintf("unpackMasked%vAVX512", l)
	TEXT(name, 0, packedAVX512+"mask []uint64, "+unpackParameters+" int")
	describe(name, fmt.Sprintf("%s It takes up to %d words, and returns\n// how many rows they have, even if dst had no room for all.",
		needsFields, unpackMaskedWords))
	s := avx512{}
	scratch := GP64()
	LEAQ(AllocLocal(unpackMaskedWords*wordRows*int(l)+s.bytes()), scratch)
	n := compressFields(l, scratch)
	Store(n, ReturnIndex(0))
	room := length("dst")
	CMPQ(n, room)
	CMOVQGT(room, n)

	dst := pointer("dst")
	base, step := s.broadcast(lane64, argument("base")), s.broadcast(lane64, argument("step"))
	eachVector(s, n, func(at position) {
		v := ZMM()
		pick(l, VPMOVZXBQ, VPMOVZXWQ, VPMOVZXDQ, VMOVDQU64)(Mem{Base: scratch}, v)
		ADDQ(U8(8*l), scratch)
		s.multiply(step, v)
		add(base, v)
		at.store(v, dst)
	})
	leave()
}

// compressFields writes the fields in the parameter "mask" to consecutive lanes at
// to, with up to a vector of rubbish after them, and returns their number.
func compressFields(l lane, to Register) Register {
	read, fields, n := avx512{}.reader(l, ""), fieldsCursor(), constant(0)
	eachWord(func(_ GPVirtual, word Mem) {
		src := clone(fields.pointer)
		for i := range int(l) {
			rows, count := rowsOf(l, word, i)
			v := read(src)
			pick(l, VPCOMPRESSB, VPCOMPRESSW, VPCOMPRESSD, VPCOMPRESSQ)(v, rows, v)
			VMOVDQU64(v, Mem{Base: to, Index: n, Scale: uint8(l)})
			ADDQ(count, n)
		}
	}, fields)
	return n
}
