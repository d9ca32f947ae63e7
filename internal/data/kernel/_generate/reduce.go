package main

import (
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

const (
	sumMaskedSignature = "func(values []int64, mask []uint64) int64"
	needsValues        = "needs 64 values for each word of mask."
)

func sumMaskedAVX512() {
	function("sumMaskedAVX512", sumMaskedSignature, needsValues)
	s, values := avx512{}, valuesCursor("values")
	sums := newAccumulators(func() VecVirtual { return zero(s) })
	eachWord(func(_ GPVirtual, word Mem) {
		for i := range wordRows / 8 {
			rows, sum := K(), sums[i%unroll]
			KMOVB(word.Offset(i), rows)
			VPADDQ(values.vector(s, i), sum, rows, sum)
		}
	}, values)
	Store(sums.fold(s, add), ReturnIndex(0))
	leave()
}

func sumMaskedAVX2() {
	lastRowsToSigns := table("lastRowsToSigns", 3, 2, 1, 0)
	function("sumMaskedAVX2", sumMaskedSignature, needsValues)
	s, values := avx2{}, valuesCursor("values")
	sums := newAccumulators(func() VecVirtual { return zero(s) })
	eachWord(func(word GPVirtual, _ Mem) {
		rows := s.broadcast(lane64, word)
		VPSLLVQ(lastRowsToSigns, rows, rows)
		for i := wordRows/4 - 1; i >= 0; i-- {
			add(s.loadTail(values.vector(s, i), rows), sums[i%unroll])
			VPSLLQ(U8(4), rows, rows)
		}
	}, values)
	Store(sums.fold(s, add), ReturnIndex(0))
	leave()
}
