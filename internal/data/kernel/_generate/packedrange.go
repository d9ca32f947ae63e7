package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const rangeParameters = "mask []uint64, lo, span uint64)"

func keepPackedRangeAVX512(l lane) {
	function(fmt.Sprintf("keepPackedRange%vAVX512", l), packedAVX512+rangeParameters, needsFields)
	s, read := avx512{}, avx512{}.reader(l, "")
	lo, span := s.broadcast(l, argument("lo")), s.broadcast(l, argument("span"))
	keepFields(s, l, func(src Register) Register {
		v := read(src)
		subtract(l, lo, v)
		return s.atMost(l, v, span)
	})
}

func keepPackedRangeAVX2(l lane) {
	function(fmt.Sprintf("keepPackedRange%vAVX2", l), packedAVX2+rangeParameters, needsPaddedFields)
	s, read := avx2{}, avx2{}.reader(l, "")
	lo, span := s.broadcast(l, argument("lo")), s.broadcast(l, argument("span"))
	keepFields(s, l, func(src Register) Register {
		v := read(src)
		subtract(l, lo, v)
		return s.atMost(l, v, span)
	})
}

// keepPackedDifference skips no empty word, since AVX2 has no registers left for that.
func keepPackedDifference(s isa, l lane) {
	operand := func(suffix string) string {
		return fmt.Sprintf("src%[1]s []byte, width%[1]s int, plan%[1]s *[%d]byte, ", suffix, 2*s.bytes())
	}
	function(fmt.Sprintf("keepPackedDifference%v%s", l, s.name()), "func("+operand("A")+operand("B")+rangeParameters,
		"needs of each operand what a range of its level does.")
	readA, readB := s.reader(l, "A"), s.reader(l, "B")
	lo, span := s.broadcast(l, argument("lo")), s.broadcast(l, argument("span"))
	a, b, mask := pointer("srcA"), pointer("srcB"), pointer("mask")
	countDown("word", length("mask"), 1, func() {
		kept := s.collect(l, func(int) Register {
			v := readA(a)
			subtract(l, readB(b), v)
			subtract(l, lo, v)
			return s.atMost(l, v, span)
		})
		ANDQ(kept, Mem{Base: mask})
		ADDQ(U8(8), mask)
	})
	leave()
}
