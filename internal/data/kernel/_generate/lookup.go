package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	lookupSignature = "func(dst, keys []int64, base int64, table []int32) bool"
	needsKeys       = "needs keys to be as long as dst."
)

// lookup frames a kernel whose fetch overwrites the lanes of found that are inside the table.
func lookup(fetch func(slots VecVirtual, inside Register, found VecVirtual)) {
	s := avx512{}
	dst, keys := pointer("dst"), pointer("keys")
	base, size := s.broadcast(lane64, argument("base")), s.broadcast(lane64, length("table"))
	missing, signs := s.broadcast(lane64, constant(-1)), zero(s)
	eachVector(s, length("dst"), func(at position) {
		slots, found := at.load(keys), ZMM()
		subtract(lane64, base, slots)
		VMOVDQA64(missing, found)
		fetch(slots, compareUnsigned(lane64, slots, below, size), found)
		at.store(found, dst)
		if at.tail != nil {
			VPORQ(found, signs, at.tail, signs)
		} else {
			VPORQ(found, signs, signs)
		}
	})
	negative, ok := K(), GP8L()
	VPMOVQ2M(signs, negative)
	KORTESTB(negative, negative)
	SETEQ(ok)
	Store(ok, ReturnIndex(0))
	leave()
}

func lookupAVX512() {
	function("lookupAVX512", lookupSignature, needsKeys)
	entries := pointer("table")
	lookup(func(slots VecVirtual, inside Register, found VecVirtual) {
		VPGATHERQD(Mem{Base: entries, Index: slots, Scale: 4}, inside, found.AsY())
		VPMOVSXDQ(found.AsY(), found)
	})
}

func lookupSmallAVX512() {
	function("lookupSmallAVX512", lookupSignature, needsKeys+" The table has 1 to 32 entries.")
	entries, present := Mem{Base: pointer("table")}, avx512{}.firstLanes(length("table"))
	low, high := ZMM(), ZMM()
	VMOVDQU32_Z(entries, present, low)
	KSHIFTRD(U8(16), present, present)
	VMOVDQU32_Z(entries.Offset(64), present, high)
	lookup(func(slots VecVirtual, inside Register, found VecVirtual) {
		// Fetching into the upper doubleword lets one shift extend the sign.
		VPSLLQ(U8(32), slots, slots)
		VPERMI2D(high, low, slots)
		VPSRAQ(U8(32), slots, inside, found)
	})
}
