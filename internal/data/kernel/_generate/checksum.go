package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	// castagnoli is the polynomial of CRC-32C, with x^0 in the highest bit.
	castagnoli = 0x82f63b78
	// turnBytes is what one turn of the checksum's loop takes. Package kernel has the same constant.
	turnBytes = 256
	// prefetchBytes is how far ahead the loop asks for data, which a disk has just left in memory.
	prefetchBytes = 2048
)

// powerOfX returns x^n modulo the polynomial, placed for a carry-less product of reflected numbers.
func powerOfX(n int) uint64 {
	power := uint64(1) << 31
	for range n {
		power = power>>1 ^ castagnoli*(power&1)
	}
	return power << 1
}

// checksum carries each 16 bytes forward onto those one turn later, which leaves the remainder
// of the whole as it is. The CRC32 instruction then takes the last turn's bytes.
func checksum(s isa) {
	var powers []uint64
	for range s.bytes() / 16 {
		powers = append(powers, powerOfX(8*turnBytes+32), powerOfX(8*turnBytes-32))
	}
	factorsAt := table("turnFactors", powers...)
	function("checksum"+s.name(), "func(data []byte) uint32", "needs VPCLMULQDQ, and one or more whole turns of data.")
	data, left, factors := pointer("data"), length("data"), s.load(factorsAt)
	sums := make([]VecVirtual, turnBytes/s.bytes())
	for i := range sums {
		sums[i] = s.load(Mem{Base: data, Disp: i * s.bytes()})
	}
	initial := s.vector()
	VMOVQ(constant(1<<32-1), initial.AsX())
	s.xor(initial, sums[0])
	SUBQ(U32(turnBytes), left)
	countDown("turn", left, turnBytes, func() {
		ADDQ(U32(turnBytes), data)
		for line := 0; line < turnBytes; line += 64 {
			PREFETCHT0(Mem{Base: data, Disp: prefetchBytes + line})
		}
		for i, sum := range sums {
			low := s.vector()
			VPCLMULQDQ(U8(0x00), factors, sum, low)
			VPCLMULQDQ(U8(0x11), factors, sum, sum)
			s.xor(s.load(Mem{Base: data, Disp: i * s.bytes()}), low)
			s.xor(low, sum)
		}
	})
	last, crc := AllocLocal(turnBytes), constant(0)
	for i, sum := range sums {
		s.store(sum, last.Offset(i*s.bytes()))
	}
	for at := 0; at < turnBytes; at += 8 {
		CRC32Q(last.Offset(at), crc)
	}
	NOTL(crc.As32())
	Store(crc.As32(), ReturnIndex(0))
	leave()
}
