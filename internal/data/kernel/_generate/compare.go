package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const needsValues = "needs 64 values for each word of mask."

func keepRange(s isa) {
	function("keepRange"+s.name(), "func(mask []uint64, values []int64, lo int64, span uint64)", needsValues)
	values := valuesCursor("values")
	// Flipping the sign bits turns value-lo <= span into a signed comparison,
	// the only kind that AVX2 has.
	biased := func(name string) VecVirtual {
		r := argument(name)
		BTCQ(U8(63), r)
		return s.broadcast(lane64, r)
	}
	lo, span := biased("lo"), biased("span")
	keepWords(func() Register {
		outside := s.collect(lane64, func(i int) Register {
			v := s.load(values.vector(s, i))
			subtract(lane64, lo, v)
			return s.greater(v, span)
		})
		NOTQ(outside)
		return outside
	}, values)
	leave()
}

func keepRelated(s isa, relation string, compare func(a, b VecVirtual) Register) {
	function("keep"+relation+s.name(), "func(mask []uint64, a, b []int64, flip uint64)", needsValues)
	a, b, flip := valuesCursor("a"), valuesCursor("b"), argument("flip")
	keepWords(func() Register {
		related := s.collect(lane64, func(i int) Register {
			return compare(s.load(a.vector(s, i)), s.load(b.vector(s, i)))
		})
		XORQ(flip, related)
		return related
	}, a, b)
	leave()
}
