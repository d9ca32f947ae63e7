package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	// wordRows is the number of rows that a mask word covers.
	wordRows = 64
	// unroll is the number of vectors in one turn of a loop over values: enough
	// to hide the latency of an accumulator.
	unroll = 4
)

// countDown repeats body while left is at least step, and takes step off it each time.
func countDown(name string, left Register, step int, body func()) {
	JMP(LabelRef(name + "_test"))
	Label(name)
	body()
	SUBQ(U32(step), left)
	Label(name + "_test")
	CMPQ(left, U32(step))
	JGE(LabelRef(name))
}

// A cursor is a pointer that moves on by stride bytes with every mask word.
type cursor struct {
	pointer Register
	stride  Op
}

// valuesCursor walks a parameter that is a slice of int64.
func valuesCursor(slice string) cursor { return cursor{pointer(slice), U32(8 * wordRows)} }

// vector returns the address of the i-th vector past the cursor.
func (c cursor) vector(s isa, i int) Mem { return Mem{Base: c.pointer, Disp: i * s.bytes()} }

// eachWord runs body for each word of the parameter "mask" that is not zero. It
// hands over the word's value and its address.
func eachWord(body func(word GPVirtual, address Mem), cursors ...cursor) {
	mask := pointer("mask")
	countDown("word", length("mask"), 1, func() {
		word := clone(Mem{Base: mask})
		TESTQ(word, word)
		JZ(LabelRef("next_word"))
		body(word, Mem{Base: mask})
		Label("next_word")
		ADDQ(U8(8), mask)
		for _, c := range cursors {
			ADDQ(c.stride, c.pointer)
		}
	})
}

// keepWords ands each word of the parameter "mask" with a verdict on its rows.
func keepWords(verdict func() Register, cursors ...cursor) {
	eachWord(func(word GPVirtual, address Mem) {
		ANDQ(verdict(), word)
		MOVQ(word, address)
	}, cursors...)
}

// A position is one vector's worth of values at the same offset in several slices.
type position struct {
	isa    isa
	offset Register
	slot   int      // which vector of an unrolled turn
	tail   Register // the lanes that exist, or nil for all
}

func (p position) address(slice Register) Mem {
	return Mem{Base: slice, Index: p.offset, Scale: 1, Disp: p.slot * p.isa.bytes()}
}

// load reads the values, with zeros in the lanes that do not exist.
func (p position) load(slice Register) VecVirtual {
	if p.tail != nil {
		return p.isa.loadTail(p.address(slice), p.tail)
	}
	return p.isa.load(p.address(slice))
}

func (p position) store(v VecVirtual, slice Register) {
	if p.tail != nil {
		p.isa.storeTail(v, p.address(slice), p.tail)
		return
	}
	p.isa.store(v, p.address(slice))
}

// eachWholeVector runs body over n values but for the tail, whose length it
// leaves in n and whose offset it returns.
func eachWholeVector(s isa, n Register, body func(position)) Register {
	offset := constant(0)
	turn := func(name string, vectors int) {
		countDown(name, n, vectors*s.bytes()/8, func() {
			for slot := range vectors {
				body(position{isa: s, offset: offset, slot: slot})
			}
			ADDQ(U32(vectors*s.bytes()), offset)
		})
	}
	turn("unrolled", unroll)
	turn("single", 1)
	return offset
}

// eachVector runs body over exactly n values.
func eachVector(s isa, n Register, body func(position)) {
	offset := eachWholeVector(s, n, body)
	TESTQ(n, n)
	JZ(LabelRef("done"))
	body(position{isa: s, offset: offset, tail: s.firstLanes(n)})
	Label("done")
}
