package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const needsKeys = "needs keys to be as long as dst."

// lookupScalar serves both levels, since a gather takes longer than its loads do one by one.
func lookupScalar() {
	const atOnce = 8
	function("lookupScalar", "func(dst, keys []int64, base int64, table []int32) (done int, signs int64)",
		needsKeys+" It takes them in eights, up to one outside the table.")
	dst, keys, entries := pointer("dst"), pointer("keys"), pointer("table")
	base, size, signs := argument("base"), length("table"), constant(0)
	countDown("turn", length("dst"), atOnce, func() {
		for i := range atOnce {
			found := clone(Mem{Base: keys, Disp: 8 * i})
			SUBQ(base, found)
			CMPQ(found, size)
			JCC(LabelRef(fmt.Sprint("outside", i)))
			MOVLQSX(Mem{Base: entries, Index: found, Scale: 4}, found)
			MOVQ(found, Mem{Base: dst, Disp: 8 * i})
			ORQ(found, signs)
		}
		ADDQ(U8(8*atOnce), keys)
		ADDQ(U8(8*atOnce), dst)
	})
	JMP(LabelRef("outside0"))
	for i := atOnce - 1; i > 0; i-- {
		Label(fmt.Sprint("outside", i))
		ADDQ(U8(8), dst)
	}
	Label("outside0")
	Store(valuesSince(dst, "dst"), Return("done"))
	Store(signs, Return("signs"))
	RET()
}

// lookupInRegisters holds the table in so many pairs of registers.
func lookupInRegisters(pairs int) {
	const pairEntries = 32
	function(fmt.Sprintf("lookup%dAVX512", pairs*pairEntries),
		fmt.Sprintf("func(dst, keys []int64, base int64, table *[%d]int32, size int) bool", pairs*pairEntries), needsKeys)
	s, entries := avx512{}, Mem{Base: argument("table")}
	var table, starts []VecVirtual
	for p := range pairs {
		table = append(table, s.load(entries.Offset(128*p)), s.load(entries.Offset(128*p+64)))
		starts = append(starts, s.broadcast(lane64, constant(int64(p)*pairEntries)))
	}
	dst, keys := pointer("dst"), pointer("keys")
	base, size := s.broadcast(lane64, argument("base")), s.broadcast(lane64, argument("size"))
	missing, signs := s.broadcast(lane64, constant(-1)), zero(s)
	eachVector(s, length("dst"), func(at position) {
		slots, index, picked, found := at.load(keys), ZMM(), ZMM(), ZMM()
		subtract(lane64, base, slots)
		// Fetching into the upper doubleword lets one shift extend the sign.
		VPSLLQ(U8(32), slots, index)
		VMOVDQA64(missing, found)
		inside := compareUnsigned(lane64, slots, below, size)
		for p := range pairs {
			if p > 0 {
				VPCMPUQ(atMost, slots, starts[p], inside, inside)
			}
			VMOVDQA64(index, picked)
			VPERMI2D(table[2*p+1], table[2*p], picked)
			VPSRAQ(U8(32), picked, inside, found)
		}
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

// take serves both levels. Its wide stores and its prefetch let the misses on dst overlap, also
// where short runs are added to many vectors in turn.
func take() {
	const ahead = 512
	function("takeAVX2", "func(dst, src []int64, rows []int32) bool",
		"needs dst to have at least eight values, and rows as many. It reports whether those all lie in src.")
	dst, src, rows, left := pointer("dst"), pointer("src"), pointer("rows"), length("dst")
	last := length("src")
	DECQ(last)
	limit := avx2{}.broadcast(lane32, last)
	pair := func(first int) VecVirtual {
		v, a, b := YMM(), GP64(), GP64()
		MOVLQZX(Mem{Base: rows, Disp: 4 * first}, a)
		MOVLQZX(Mem{Base: rows, Disp: 4*first + 4}, b)
		VMOVQ(Mem{Base: src, Index: a, Scale: 8}, v.AsX())
		VMOVHPD(Mem{Base: src, Index: b, Scale: 8}, v.AsX(), v.AsX())
		return v
	}
	Label("again")
	countDown("eight", left, 8, func() {
		beyond := YMM()
		VPMAXUD(Mem{Base: rows}, limit, beyond)
		VPXOR(limit, beyond, beyond)
		VPTEST(beyond, beyond)
		JNZ(LabelRef("done"))
		PREFETCHT0(Mem{Base: dst, Disp: ahead})
		for first := 0; first < 8; first += 4 {
			low := pair(first)
			VINSERTI128(U8(1), pair(first+2).AsX(), low, low)
			VMOVDQU(low, Mem{Base: dst, Disp: 8 * first})
		}
		ADDQ(U8(32), rows)
		ADDQ(U8(64), dst)
	})
	// The last eight overlap those before them.
	TESTQ(left, left)
	JZ(LabelRef("done"))
	LEAQ(Mem{Base: rows, Index: left, Scale: 4, Disp: -32}, rows)
	LEAQ(Mem{Base: dst, Index: left, Scale: 8, Disp: -64}, dst)
	MOVQ(U32(8), left)
	JMP(LabelRef("again"))
	Label("done")
	isDone := GP8()
	TESTQ(left, left)
	SETEQ(isDone)
	Store(isDone, ReturnIndex(0))
	leave()
}
