package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// compress frames the loop of both levels. It stops at the first word for which dst
// lacks room, counting the slack values that copyWord may write past its own.
func compress(slack int, copyWord func(word GPVirtual, address Mem, values cursor, dst Register)) {
	dst, values := pointer("dst"), valuesCursor("values")
	room := length("dst")
	eachWord(func(word GPVirtual, address Mem) {
		count := GP64()
		POPCNTQ(word, count)
		SUBQ(count, room)
		CMPQ(room, U8(slack))
		JLT(LabelRef("done"))
		copyWord(word, address, values, dst)
	}, values)
	Label("done")
	Store(valuesSince(values.pointer, "values"), Return("read"))
	Store(valuesSince(dst, "dst"), Return("written"))
	leave()
}

func openCompress(s isa) {
	function("compress"+s.name(), "func(dst, values []int64, mask []uint64) (read, written int)",
		needsValues+" It stops between words when dst runs short.")
}

// valuesSince turns a pointer into a slice of int64 into its index.
func valuesSince(p Register, slice string) Register {
	SUBQ(pointer(slice), p)
	SHRQ(U8(3), p)
	return p
}

// compressAVX512 compresses in a register, since the form that writes to memory
// is microcoded on Zen 4.
func compressAVX512() {
	s := avx512{}
	openCompress(s)
	compress(0, func(_ GPVirtual, word Mem, values cursor, dst Register) {
		for i := range wordRows / 8 {
			rows, count := rowsOf(lane64, word, i)
			v := s.load(values.vector(s, i))
			VPCOMPRESSQ(v, rows, v)
			s.storeTail(v, Mem{Base: dst}, s.firstLanes(count))
			LEAQ(Mem{Base: dst, Index: count, Scale: 8}, dst)
		}
	})
}

func compressAVX2() {
	s, address := avx2{}, table("compressOrders", compressOrders()...)
	openCompress(s)
	orders := GP64()
	LEAQ(address, orders)
	compress(4, func(word GPVirtual, _ Mem, values cursor, dst Register) {
		for i := range wordRows / 4 {
			rows := GP64()
			RORXQ(U8((4*i+wordRows-5)%wordRows), word, rows) // times 32, the size of an order
			ANDQ(U32(0b1111<<5), rows)
			v := s.load(Mem{Base: orders, Index: rows, Scale: 1})
			VPERMD(values.vector(s, i), v, v)
			s.store(v, Mem{Base: dst})
			POPCNTQ(rows, rows)
			LEAQ(Mem{Base: dst, Index: rows, Scale: 8}, dst)
		}
	})
}

// compressOrders returns, for each choice among four quadwords, the doubleword
// indexes that move the chosen to the front.
func compressOrders() []uint64 {
	orders := make([]uint64, 16*4)
	for choice := range 16 {
		next := 4 * choice
		for row := range uint64(4) {
			if choice>>row&1 != 0 {
				orders[next] = 2*row | (2*row+1)<<32
				next++
			}
		}
	}
	return orders
}

func narrow() {
	function("narrowBMI2", "func(mask, kept []uint64)", "needs a word in kept, and never reads past its last.")
	kept, last := pointer("kept"), length("kept")
	DECQ(last)
	MOVQ(constant(0), RCX) // the bits of kept used so far, where SHRD wants its count
	keptWord := func(ahead int) Register {
		i := clone(RCX)
		SHRQ(U8(6), i)
		if ahead > 0 {
			ADDQ(U8(ahead), i)
		}
		CMPQ(i, last)
		CMOVQHI(last, i)
		return clone(Mem{Base: kept, Index: i, Scale: 8})
	}
	eachWord(func(word GPVirtual, address Mem) {
		verdicts := keptWord(0)
		SHRQ(CL, keptWord(1), verdicts)
		PDEPQ(word, verdicts, verdicts)
		MOVQ(verdicts, address)
		POPCNTQ(word, word)
		ADDQ(word, RCX)
	})
	RET()
}
