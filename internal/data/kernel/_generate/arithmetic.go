package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func mul(s isa) {
	function("mul"+s.name(), "func(dst, a, b []int64)", "needs a and b to be as long as dst.")
	dst, a, b := pointer("dst"), pointer("a"), pointer("b")
	eachVector(s, length("dst"), func(at position) {
		v := at.load(a)
		s.multiply(at.load(b), v)
		at.store(v, dst)
	})
	leave()
}

func addScaled(s isa) {
	function("addScaled"+s.name(), "func(dst, a, b []int64, factor int64)", "needs a and b to be as long as dst.")
	dst, a, b := pointer("dst"), pointer("a"), pointer("b")
	factor := s.broadcast(lane64, argument("factor"))
	eachVector(s, length("dst"), func(at position) {
		v := at.load(b)
		s.multiply(factor, v)
		add(at.load(a), v)
		at.store(v, dst)
	})
	leave()
}

func affine(s isa) {
	function("affine"+s.name(), "func(dst, a []int64, factor, offset int64)", "needs a to be as long as dst.")
	dst, a := pointer("dst"), pointer("a")
	factor, offset := s.broadcast(lane64, argument("factor")), s.broadcast(lane64, argument("offset"))
	eachVector(s, length("dst"), func(at position) {
		v := at.load(a)
		s.multiply(factor, v)
		add(offset, v)
		at.store(v, dst)
	})
	leave()
}

func prefixSumAVX512() {
	function("prefixSumAVX512", "func(values []int64, start int64)", "takes any length.")
	s := avx512{}
	values, zeros := pointer("values"), zero(s)
	carry, last := s.broadcast(lane64, argument("start")), s.broadcast(lane64, constant(7))
	eachVector(s, length("values"), func(at position) {
		v, other := at.load(values), ZMM()
		for _, lanes := range []int{1, 2, 4} {
			VALIGNQ(U8(8-lanes), zeros, v, other)
			add(other, v)
		}
		// Taking the total before the carry comes in leaves one addition between turns.
		VPERMQ(v, last, other)
		add(carry, v)
		add(other, carry)
		at.store(v, values)
	})
	leave()
}
