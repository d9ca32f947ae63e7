package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/reg"
)

const rangeParameters = "mask []uint64, lo, span uint64)"

func keepPackedRangeAVX512(l lane) {
	function(fmt.Sprintf("keepPackedRange%vAVX512", l), packedAVX512+rangeParameters, needsFields)
	s, read := avx512{}, readerAVX512(l)
	lo, span := s.broadcast(l, argument("lo")), s.broadcast(l, argument("span"))
	keepFields(s, l, func(src Register) Register {
		v := read(src)
		subtract(l, lo, v)
		return compareUnsigned(l, v, atMost, span)
	})
}

func keepPackedRangeAVX2(l lane) {
	function(fmt.Sprintf("keepPackedRange%vAVX2", l), packedAVX2+rangeParameters, needsPaddedFields)
	s, read := avx2{}, readerAVX2(l)
	lo, span := s.broadcast(l, argument("lo")), s.broadcast(l, argument("span"))
	keepFields(s, l, func(src Register) Register {
		v, capped := read(src), YMM()
		subtract(l, lo, v)
		pick(l, nil, VPMINUW, VPMINUD, nil)(span, v, capped)
		pick(l, nil, VPCMPEQW, VPCMPEQD, nil)(capped, v, v)
		return v
	})
}
