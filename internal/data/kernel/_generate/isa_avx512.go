package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// avx512 gives its verdicts in mask registers.
type avx512 struct{}

// Predicates of VPCMP.
const (
	below  U8 = 1
	atMost U8 = 2
)

func (avx512) name() string       { return "AVX512" }
func (avx512) bytes() int         { return 64 }
func (avx512) vector() VecVirtual { return ZMM() }

func (avx512) broadcast(l lane, value GPVirtual) VecVirtual {
	v := ZMM()
	from := pick(l, value.As32(), value.As32(), value.As32(), value.As64())
	pick(l, VPBROADCASTB, VPBROADCASTW, VPBROADCASTD, VPBROADCASTQ)(from, v)
	return v
}

func (avx512) load(from Mem) VecVirtual {
	v := ZMM()
	VMOVDQU64(from, v)
	return v
}

func (avx512) store(v VecVirtual, to Mem) { VMOVDQU64(v, to) }

func (avx512) firstLanes(n Register) Register {
	k := K()
	KMOVQ(lowBits(n), k)
	return k
}

func (avx512) loadTail(from Mem, lanes Register) VecVirtual {
	v := ZMM()
	VMOVDQU64_Z(from, lanes, v)
	return v
}

func (avx512) storeTail(v VecVirtual, to Mem, lanes Register) { VMOVDQU64(v, lanes, to) }

func (avx512) multiply(v, into VecVirtual) { VPMULLQ(v, into, into) }
func (avx512) least(v, into VecVirtual)    { VPMINSQ(v, into, into) }
func (avx512) greatest(v, into VecVirtual) { VPMAXSQ(v, into, into) }

func (avx512) addWhere(verdict Register, v, into VecVirtual) { VPADDQ(v, into, verdict, into) }

func (avx512) xor(v, into VecVirtual) { VPXORQ(v, into, into) }

func (avx512) fold(v VecVirtual, op func(v, into VecVirtual)) Register {
	other, result := ZMM(), GP64()
	for _, lanes := range []U8{4, 2, 1} {
		VALIGNQ(lanes, v, v, other)
		op(other, v)
	}
	VMOVQ(v.AsX(), result)
	return result
}

func (avx512) greater(a, b VecVirtual) Register {
	k := K()
	VPCMPGTQ(b, a, k)
	return k
}

func (avx512) equal(a, b VecVirtual) Register {
	k := K()
	VPCMPEQQ(b, a, k)
	return k
}

func (avx512) atMost(l lane, v, limit VecVirtual) Register {
	return compareUnsigned(l, v, atMost, limit)
}

// compareUnsigned returns the lanes in which a stands in a relation to b.
func compareUnsigned(l lane, a VecVirtual, relation U8, b VecVirtual) Register {
	k := K()
	pick(l, VPCMPUB, VPCMPUW, VPCMPUD, VPCMPUQ)(relation, b, a, k)
	return k
}

func (avx512) collect(l lane, verdict func(i int) Register) GPVirtual {
	word := GP64()
	KMOVQ(joinVerdicts(wordRows/int(l), 0, int(l), verdict), word)
	return word
}

// joinVerdicts joins n verdicts of so many rows each, depth first, because there
// are only seven mask registers.
func joinVerdicts(rows, first, n int, verdict func(i int) Register) Register {
	if n == 1 {
		return verdict(first)
	}
	low := joinVerdicts(rows, first, n/2, verdict)
	high := joinVerdicts(rows, first+n/2, n/2, verdict)
	map[int]func(k, k1, k2 Op){16: KUNPCKBW, 32: KUNPCKWD, 64: KUNPCKDQ}[rows*n](low, high, low)
	return low
}

func (avx512) allEqual(texts []Mem, patterns []VecVirtual) GPVirtual {
	all, bits := K(), GP64()
	VPCMPEQB(texts[0], patterns[0], all)
	for i := 1; i < len(texts); i++ {
		VPCMPEQB(texts[i], patterns[i], all, all)
	}
	KMOVQ(all, bits)
	return bits
}

// rowsOf returns the bits of a mask word that belong to its i-th vector, in a mask
// register and as a count.
func rowsOf(l lane, word Mem, i int) (rows, count Register) {
	part, bits, k := word.Offset(i*8/int(l)), GP64(), K()
	pick(l, KMOVQ, KMOVD, KMOVW, KMOVB)(part, k)
	pick(l, MOVQ, MOVLQZX, MOVWQZX, MOVBQZX)(part, bits)
	POPCNTQ(bits, bits)
	return k, bits
}
