package main

import (
	"fmt"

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

// keepPackedSet16AVX512 holds the set in pairs of registers.
func keepPackedSet16AVX512(pairs int) {
	function(fmt.Sprintf("keepPackedSet16Of%dAVX512", pairs*pairBits),
		fmt.Sprintf("%smask []uint64, set *[%d]uint64)", packedAVX512, pairs*pairBits/64), needsFields)
	s, read, address := avx512{}, avx512{}.reader(lane16, ""), Mem{Base: argument("set")}
	var set, limits []VecVirtual
	for p := range pairs {
		set = append(set, s.load(address.Offset(128*p)), s.load(address.Offset(128*p+64)))
		limits = append(limits, s.broadcast(lane16, constant(int64(p+1)*pairBits)))
	}
	one := s.broadcast(lane16, constant(1))
	keepFields(s, lane16, func(src Register) Register {
		v, index, words, member := read(src), ZMM(), ZMM(), K()
		VPSRLW(U8(4), v, index)
		for p := pairs - 1; p >= 0; p-- {
			picked, inside := ZMM(), compareUnsigned(lane16, v, below, limits[p])
			VMOVDQA64(index, picked)
			VPERMI2W(set[2*p+1], set[2*p], picked)
			if p == pairs-1 {
				VMOVDQU16_Z(picked, inside, words)
			} else {
				VMOVDQU16(picked, inside, words)
			}
		}
		VPSHRDVW(v, words, words) // a rotation by the field's low four bits
		VPTESTMW(one, words, member)
		return member
	})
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
