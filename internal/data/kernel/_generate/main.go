// Command _generate writes the assembly of package kernel for one level.
//
// The assembly checks few bounds: each function's comment says what its Go
// wrapper must have proved.
package main

import (
	"flag"
	"log"

	. "github.com/mmcloughlin/avo/build"
)

func main() {
	level := flag.String("level", "", "the level to generate: avx2 or avx512")
	flag.Parse()
	ConstraintExpr("!noasm")
	switch *level {
	case "avx2":
		generateAVX2()
	case "avx512":
		generateAVX512()
	default:
		log.Fatalf("level %q is neither avx2 nor avx512", *level)
	}
	Generate()
}

func generateShared(s isa) {
	sum(s)
	minMax(s)
	mul(s)
	addScaled(s)
	affine(s)
	keepRange(s)
	keepRelated(s, "Greater", s.greater)
	keepRelated(s, "Equal", s.equal)
	index(s)
	checksum(s)
	sumByKey(s, 4)
	spread(s)
	keepPackedDifference(s, lane16)
	keepPackedDifference(s, lane32)
}

func generateAVX2() {
	generateShared(avx2{})
	lookupScalar()
	take()
	count()
	markGaps()
	sumByKeyInBanks()
	blendAVX2()
	compressAVX2()
	narrow()
	expand()
	frontDecode()
	findAnyAVX2()
	copyFieldsAVX2()
	cutMembersAVX2()
	unpackAVX2()
	keepPackedRangeAVX2(lane16)
	keepPackedRangeAVX2(lane32)
	keepPackedSet8AVX2()
	keepPackedSet32AVX2()
}

func generateAVX512() {
	generateShared(avx512{})
	sumByKey(avx512{}, 8)
	prefixSumAVX512()
	countAVX512()
	listRowsAVX512()
	flagAVX512()
	frontSearchAVX512()
	compressAVX512()
	findAnyAVX512()
	parseDecimalsAVX512()
	cutFieldsAVX512()
	parseDatesAVX512()
	countLeadingAVX512()
	keepRaisingAVX512()
	matchStepAVX512()
	packEightsAVX512()
	packWideAVX512()
	absorbEachAVX512()
	blendAVX512()
	lookupInRegisters(1)
	lookupInRegisters(4)
	unpackAVX512()
	for _, l := range []lane{lane8, lane16, lane32, lane64} {
		unpackMaskedAVX512(l)
		keepPackedRangeAVX512(l)
	}
	keepPackedSet8AVX512()
	keepPackedSet16AVX512()
	keepPackedSet32AVX512()
}
