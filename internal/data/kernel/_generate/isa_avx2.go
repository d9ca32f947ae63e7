package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// avx2 gives its verdicts in the sign bits of a vector's lanes.
type avx2 struct{}

// Orders of the four quadwords, for VPERMQ.
const (
	swapHalves     = 0b01_00_11_10
	swapNeighbours = 0b10_11_00_01
	// swapMiddle undoes the interleaving of a pack instruction, which works on each half alone.
	swapMiddle = 0b11_01_10_00
)

func (avx2) name() string       { return "AVX2" }
func (avx2) bytes() int         { return 32 }
func (avx2) vector() VecVirtual { return YMM() }

func (avx2) broadcast(l lane, value GPVirtual) VecVirtual {
	v := YMM()
	VMOVQ(value, v.AsX())
	pick(l, VPBROADCASTB, VPBROADCASTW, VPBROADCASTD, VPBROADCASTQ)(v.AsX(), v)
	return v
}

func (avx2) load(from Mem) VecVirtual {
	v := YMM()
	VMOVDQU(from, v)
	return v
}

func (avx2) store(v VecVirtual, to Mem) { VMOVDQU(v, to) }

func (s avx2) firstLanes(n Register) Register {
	bytes, v := clone(n), YMM()
	SHLQ(U8(3), bytes)
	VMOVQ(lowBits(bytes), v.AsX())
	VPMOVSXBQ(v.AsX(), v)
	return v
}

func (avx2) loadTail(from Mem, lanes Register) VecVirtual {
	v := YMM()
	VPMASKMOVQ(from, lanes, v)
	return v
}

func (avx2) storeTail(v VecVirtual, to Mem, lanes Register) { VPMASKMOVQ(v, lanes, to) }

// multiply builds the low 64 bits of the product from three products of halves.
func (avx2) multiply(v, into VecVirtual) {
	cross, other := YMM(), YMM()
	VPSRLQ(U8(32), v, cross)
	VPSRLQ(U8(32), into, other)
	VPMULUDQ(into, cross, cross)
	VPMULUDQ(v, other, other)
	add(other, cross)
	VPSLLQ(U8(32), cross, cross)
	VPMULUDQ(v, into, into)
	add(cross, into)
}

func (s avx2) least(v, into VecVirtual)    { VBLENDVPD(s.greater(into, v), v, into, into) }
func (s avx2) greatest(v, into VecVirtual) { VBLENDVPD(s.greater(v, into), v, into, into) }

func (avx2) addWhere(verdict Register, v, into VecVirtual) {
	VPAND(v, verdict, verdict)
	VPADDQ(verdict, into, into)
}

func (avx2) xor(v, into VecVirtual) { VPXOR(v, into, into) }

func (avx2) fold(v VecVirtual, op func(v, into VecVirtual)) Register {
	other, result := YMM(), GP64()
	for _, order := range []U8{swapHalves, swapNeighbours} {
		VPERMQ(order, v, other)
		op(other, v)
	}
	VMOVQ(v.AsX(), result)
	return result
}

func (avx2) greater(a, b VecVirtual) Register {
	v := YMM()
	VPCMPGTQ(b, a, v)
	return v
}

func (avx2) equal(a, b VecVirtual) Register {
	v := YMM()
	VPCMPEQQ(b, a, v)
	return v
}

func (avx2) atMost(l lane, v, limit VecVirtual) Register {
	capped := YMM()
	pick(l, nil, VPMINUW, VPMINUD, nil)(limit, v, capped)
	pick(l, nil, VPCMPEQW, VPCMPEQD, nil)(capped, v, v)
	return v
}

func (s avx2) collect(l lane, verdict func(i int) Register) GPVirtual {
	if l == lane16 {
		// No instruction takes the signs of words, so pairs of vectors become bytes.
		return s.collect(lane8, func(i int) Register {
			return packWords(VPACKSSWB, verdict(2*i), verdict(2*i+1))
		})
	}
	word, rows := GP64(), s.bytes()/int(l)
	signs := pick(l, VPMOVMSKB, nil, VMOVMSKPS, VMOVMSKPD)
	signs(verdict(0), word.As32())
	for i := 1; i < wordRows/rows; i++ {
		part := GP64()
		signs(verdict(i), part.As32())
		SHLQ(U8(i*rows), part)
		ORQ(part, word)
	}
	return word
}

// packWords narrows two vectors of words to one of bytes, in order.
func packWords(pack func(...Op), first, second Register) VecVirtual {
	v := YMM()
	pack(second, first, v)
	VPERMQ(U8(swapMiddle), v, v)
	return v
}

func (avx2) allEqual(texts []Mem, patterns []VecVirtual) GPVirtual {
	all, one, bits := YMM(), YMM(), GP64()
	VPCMPEQB(texts[0], patterns[0], all)
	for i := 1; i < len(texts); i++ {
		VPCMPEQB(texts[i], patterns[i], one)
		VPAND(one, all, all)
	}
	VPMOVMSKB(all, bits.As32())
	return bits
}
