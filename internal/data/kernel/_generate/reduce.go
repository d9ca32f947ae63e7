package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// accumulators are independent, so that the vectors of a turn do not wait for each other.
type accumulators [unroll]VecVirtual

func newAccumulators(initial func() VecVirtual) (a accumulators) {
	for i := range a {
		a[i] = initial()
	}
	return a
}

func (a accumulators) fold(s isa, op func(v, into VecVirtual)) Register {
	for _, v := range a[1:] {
		op(v, a[0])
	}
	return s.fold(a[0], op)
}

func sum(s isa) {
	function("sum"+s.name(), "func(values []int64) int64", "takes any length.")
	values := pointer("values")
	sums := newAccumulators(func() VecVirtual { return zero(s) })
	eachVector(s, length("values"), func(at position) { add(at.load(values), sums[at.slot]) })
	Store(sums.fold(s, add), ReturnIndex(0))
	leave()
}

func minMax(s isa) {
	function("minMax"+s.name(), "func(values []int64) (lo, hi int64)", "needs a whole vector of values.")
	values, n := pointer("values"), length("values")
	// Starting from the last vector covers the tail.
	last := func() VecVirtual { return s.load(Mem{Base: values, Index: n, Scale: 8, Disp: -s.bytes()}) }
	lo, hi := newAccumulators(last), newAccumulators(last)
	eachWholeVector(s, n, func(at position) {
		v := at.load(values)
		s.least(v, lo[at.slot])
		s.greatest(v, hi[at.slot])
	})
	Store(lo.fold(s, s.least), Return("lo"))
	Store(hi.fold(s, s.greatest), Return("hi"))
	leave()
}

// sumByKey keeps an accumulator for each of so many neighbouring keys.
func sumByKey(s isa, n int) {
	function(fmt.Sprintf("sumBy%dKeys%s", n, s.name()),
		fmt.Sprintf("func(sums *[%d]int64, keys, values []int64, least, bias int64)", n),
		"takes the whole vectors of keys, and needs as many values.")
	keys, values, key := pointer("keys"), pointer("values"), argument("least")
	bias := s.broadcast(lane64, argument("bias"))
	var wanted, sums []VecVirtual
	for range n {
		wanted, sums = append(wanted, s.broadcast(lane64, key)), append(sums, zero(s))
		INCQ(key)
	}
	eachWholeVector(s, length("keys"), func(at position) {
		k, v := at.load(keys), at.load(values)
		add(bias, v)
		for i, sum := range sums {
			s.addWhere(s.equal(k, wanted[i]), v, sum)
		}
	})
	dst := argument("sums")
	for i, sum := range sums {
		MOVQ(s.fold(sum, add), Mem{Base: dst, Disp: 8 * i})
	}
	leave()
}

func count() {
	const atOnce = 4
	function("countPOPCNT", "func(mask []uint64) int", "takes the words in fours.")
	mask, total := pointer("mask"), constant(0)
	countDown("turn", length("mask"), atOnce, func() {
		for i := range atOnce {
			word := clone(Mem{Base: mask, Disp: 8 * i})
			POPCNTQ(word, word)
			ADDQ(word, total)
		}
		ADDQ(U8(8*atOnce), mask)
	})
	Store(total, ReturnIndex(0))
	RET()
}

func countAVX512() {
	function("countAVX512", "func(mask []uint64) int", "takes any length.")
	s, mask := avx512{}, pointer("mask")
	counts := newAccumulators(func() VecVirtual { return zero(s) })
	eachVector(s, length("mask"), func(at position) {
		v := at.load(mask)
		VPOPCNTQ(v, v)
		add(v, counts[at.slot])
	})
	Store(counts.fold(s, add), ReturnIndex(0))
	leave()
}

// sumByKeyInBanks serves both levels. It deals the rows out to banks, so that a row need not wait
// for the sum of the one before it. A key's banks lie together, at the place of its lowest byte.
func sumByKeyInBanks() {
	const banks, places, placeShift = 8, 256, 6
	TEXT("sumByKeyAVX2", 0, "func(sums, keys, values []int64, least, bias int64)")
	describe("sumByKeyAVX2", "takes the keys in eights, and needs as many values.")
	s, frame := avx2{}, GP64()
	LEAQ(AllocLocal(places<<placeShift), frame)
	banksOf := func(key Op) Mem {
		place := GP64()
		MOVBQZX(key, place)
		SHLQ(U8(placeShift), place)
		return Mem{Base: frame, Index: place, Scale: 1}
	}
	eachKey := func(name string, body func(at Mem)) {
		key := argument("least")
		countDown(name, length("sums"), 1, func() {
			body(banksOf(key.As8()))
			INCQ(key)
		})
	}
	none := zero(s)
	eachKey("clear", func(at Mem) {
		s.store(none, at)
		s.store(none, at.Offset(s.bytes()))
	})
	keys, values, bias := pointer("keys"), pointer("values"), argument("bias")
	countDown("turn", length("keys"), banks, func() {
		for i := range banks {
			v := clone(Mem{Base: values, Disp: 8 * i})
			ADDQ(bias, v)
			ADDQ(v, banksOf(Mem{Base: keys, Disp: 8 * i}).Offset(8*i))
		}
		ADDQ(U8(8*banks), keys)
		ADDQ(U8(8*banks), values)
	})
	sums := pointer("sums")
	eachKey("gather", func(at Mem) {
		v := s.load(at)
		add(s.load(at.Offset(s.bytes())), v)
		MOVQ(s.fold(v, add), Mem{Base: sums})
		ADDQ(U8(8), sums)
	})
	leave()
}
