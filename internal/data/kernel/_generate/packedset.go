package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	smallSetParameters = "mask []uint64, set *[4]uint64)"
	largeSetParameters = "mask []uint64, set []uint64)"
	needsBoundedSet    = " The set has at most 2^32 bits."

	// bitOfByte has bit i set in byte i.
	bitOfByte = -0x7fbf_dfef_f7fb_fdff // 0x8040201008040201
	// pairBits is the size of the two registers that VPERMI2W picks from.
	pairBits = 1024
)

func keepPackedSet8AVX512() {
	function("keepPackedSet8AVX512", packedAVX512+smallSetParameters, needsFields)
	s, read := avx512{}, avx512{}.reader(lane8, "")
	// The set is there twice, so that it does not matter what a shift of words
	// brings into bit 5 of an index.
	set, bits := ZMM(), s.broadcast(lane64, constant(bitOfByte))
	VBROADCASTI64X4(Mem{Base: argument("set")}, set)
	keepFields(s, lane8, func(src Register) Register {
		v, bytes, member := read(src), ZMM(), K()
		VPSRLW(U8(3), v, bytes)
		VPERMB(set, bytes, bytes)
		VPERMB(bits, v, v)
		VPTESTMB(v, bytes, member)
		return member
	})
}

// keepPackedSet16AVX512 walks through the set a pair of registers at a time. The lanes of each
// part trade their indices for their words of the set.
func keepPackedSet16AVX512() {
	const pairWords = pairBits / 64
	function("keepPackedSet16AVX512", packedAVX512+largeSetParameters, needsFields+" The set has whole parts of 1,024 bits, and under 64.")
	s, read, fields := avx512{}, avx512{}.reader(lane16, ""), fieldsCursor()
	one := s.broadcast(lane16, constant(1))
	keepWords(func() Register {
		src, set, part := clone(fields.pointer), pointer("set"), zero(s)
		var values, parts, words [2]VecVirtual
		for i := range values {
			values[i], parts[i], words[i] = read(src), ZMM(), ZMM()
			VPSRLW(U8(10), values[i], parts[i])
			VPSRLW(U8(4), values[i], words[i])
		}
		countDown("part", length("set"), pairWords, func() {
			low, high := s.load(Mem{Base: set}), s.load(Mem{Base: set, Disp: 64})
			for i := range words {
				inside := K()
				VPCMPEQW(parts[i], part, inside)
				VPERMI2W(high, low, inside, words[i])
			}
			VPADDW(one, part, part)
			ADDQ(U8(8*pairWords), set)
		})
		return s.collect(lane16, func(i int) Register {
			member := compareUnsigned(lane16, parts[i], below, part)
			VPSHRDVW(values[i], words[i], words[i]) // a rotation by the field's low four bits
			VPTESTMW(one, words[i], member, member)
			return member
		})
	}, fields)
	leave()
}

// setDoublewords broadcasts the length of the parameter "set", in doublewords.
func setDoublewords(s isa) VecVirtual {
	n := length("set")
	ADDQ(n, n)
	return s.broadcast(lane32, n)
}

func keepPackedSet32AVX512() {
	function("keepPackedSet32AVX512", packedAVX512+largeSetParameters, needsFields+needsBoundedSet)
	s, read := avx512{}, avx512{}.reader(lane32, "")
	set, size, one := pointer("set"), setDoublewords(s), s.broadcast(lane32, constant(1))
	keepFields(s, lane32, func(src Register) Register {
		v, index, words, member := read(src), ZMM(), ZMM(), K()
		VPSRLD(U8(5), v, index)
		VPXORD(words, words, words)
		VPGATHERDD(Mem{Base: set, Index: index, Scale: 4}, compareUnsigned(lane32, index, below, size), words)
		VPRORVD(v, words, words)
		VPTESTMD(one, words, member)
		return member
	})
}

func keepPackedSet8AVX2() {
	function("keepPackedSet8AVX2", packedAVX2+smallSetParameters, needsPaddedFields)
	s, read, address := avx2{}, avx2{}.reader(lane16, ""), Mem{Base: argument("set")}
	lowSet, highSet := YMM(), YMM()
	VBROADCASTI128(address, lowSet)
	VBROADCASTI128(address.Offset(16), highSet)
	bits, nibble := s.broadcast(lane64, constant(bitOfByte)), s.broadcast(lane8, constant(0xf))
	keepFields(s, lane8, func(src Register) Register {
		v := packWords(VPACKUSWB, read(src), read(src))
		index, low, high := YMM(), YMM(), YMM()
		VPSRLW(U8(3), v, index)
		VPAND(nibble, index, index)
		VPSHUFB(index, lowSet, low)
		VPSHUFB(index, highSet, high)
		VPBLENDVB(v, high, low, low)
		VPAND(nibble, v, v)
		VPSHUFB(v, bits, v)
		VPAND(v, low, low)
		VPCMPEQB(v, low, v)
		return v
	})
}

func keepPackedSet32AVX2() {
	function("keepPackedSet32AVX2", packedAVX2+largeSetParameters, needsPaddedFields+needsBoundedSet)
	s, read := avx2{}, avx2{}.reader(lane32, "")
	set, size, top := pointer("set"), setDoublewords(s), s.broadcast(lane32, constant(31))
	keepFields(s, lane32, func(src Register) Register {
		v, index, inside, words := read(src), YMM(), YMM(), YMM()
		VPSRLD(U8(5), v, index)
		VPCMPGTD(index, size, inside)
		VPXOR(words, words, words)
		VPGATHERDD(inside, Mem{Base: set, Index: index, Scale: 4}, words)
		VPANDN(top, v, v) // 31 - field%32 lifts the field's bit into the sign
		VPSLLVD(v, words, words)
		return words
	})
}
