package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// nextWindow reaches into the window that the caller will search next, across the end of a page.
const nextWindow = 4 << 10

// findAny frames the loop of both levels. match returns the mask of 64 bytes. write stores a fixed
// number of places, wanted or not, so that few branches depend on their count. It moves dst past them.
func findAny(s isa, match func(text Mem, patterns []VecVirtual) GPVirtual, write func(mask, base, dst GPVirtual)) {
	dst, text, base, set := pointer("dst"), pointer("text"), argument("base"), argument("set")
	var patterns []VecVirtual
	for range 4 {
		patterns = append(patterns, s.broadcast(lane8, set))
		SHRQ(U8(8), set)
	}
	countDown("word", length("text"), wordRows, func() {
		PREFETCHT0(Mem{Base: text, Disp: nextWindow})
		mask, count, next := match(Mem{Base: text}, patterns), GP64(), clone(dst)
		POPCNTQ(mask, count)
		LEAQ(Mem{Base: dst, Index: count, Scale: 4}, dst)
		Label("turn")
		write(mask, base, next)
		CMPQ(next, dst)
		JCS(LabelRef("turn"))
		ADDQ(U8(wordRows), text)
		ADDQ(U8(wordRows), base)
	})
	SUBQ(pointer("dst"), dst)
	SHRQ(U8(2), dst)
	Store(dst, ReturnIndex(0))
	leave()
}

func openFindAny(s isa) {
	function("findAny"+s.name(), "func(dst []int32, text []byte, base int, set uint64) int",
		"needs as much room in dst as text has bytes. It leaves out those past a multiple of 64.")
}

func findAnyAVX2() {
	s := avx2{}
	openFindAny(s)
	match := func(text Mem, patterns []VecVirtual) GPVirtual {
		halves := []GPVirtual{GP64(), GP64()}
		for i, half := range halves {
			bytes, found, equal := s.load(text.Offset(i*s.bytes())), YMM(), YMM()
			VPCMPEQB(bytes, patterns[0], found)
			for _, pattern := range patterns[1:] {
				VPCMPEQB(bytes, pattern, equal)
				VPOR(equal, found, found)
			}
			VPMOVMSKB(found, half.As32())
		}
		SHLQ(U8(s.bytes()), halves[1])
		ORQ(halves[1], halves[0])
		return halves[0]
	}
	findAny(s, match, func(mask, base, dst GPVirtual) {
		const turn = 8
		for i := range turn {
			place := GP64()
			TZCNTQ(mask, place)
			BLSRQ(mask, mask)
			ADDQ(base, place)
			MOVL(place.As32(), Mem{Base: dst, Disp: 4 * i})
		}
		ADDQ(U8(4*turn), dst)
	})
}

func findAnyAVX512() {
	s := avx512{}
	openFindAny(s)
	all, places := s.load(ascendingBytes("ascendingBytes")), ZMM()
	match := func(text Mem, patterns []VecVirtual) GPVirtual {
		bytes, found, equal, mask := s.load(text), K(), K(), GP64()
		VPCMPEQB(bytes, patterns[0], found)
		for _, pattern := range patterns[1:] {
			VPCMPEQB(bytes, pattern, equal)
			KORQ(equal, found, found)
		}
		VPCOMPRESSB_Z(all, found, places)
		KMOVQ(found, mask)
		return mask
	}
	findAny(s, match, func(_, base, dst GPVirtual) {
		const turn = 16
		wide := ZMM()
		VPMOVZXBD(places.AsX(), wide)
		VPADDD(s.broadcast(lane32, base), wide, wide)
		s.store(wide, Mem{Base: dst})
		VALIGNQ(U8(turn/8), places, places, places)
		ADDQ(U8(4*turn), dst)
	})
}
