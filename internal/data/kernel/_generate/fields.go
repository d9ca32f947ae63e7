package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The parameters that every kernel on packed data starts with. Package kernel
// builds the plans, and describes them.
const (
	packedAVX2   = "func(src []byte, width int, plan *[64]byte, "
	packedAVX512 = "func(src []byte, width int, plan *[128]byte, "

	needsFields       = "needs 64 fields for each word of mask."
	needsPaddedFields = "needs 64 fields for each word of mask, and 16 bytes more."
)

// A reader emits the code that takes a vector of fields from a pointer into packed
// data, one field to a lane, and moves the pointer past them.
type reader func(src Register) VecVirtual

// fieldBytes returns the bytes that 2^log2 fields take, rounded down.
func fieldBytes(operand string, log2 uint64) GPVirtual {
	r := argument("width" + operand)
	switch {
	case log2 > 3:
		SHLQ(U8(log2-3), r)
	case log2 < 3:
		SHRQ(U8(3-log2), r)
	}
	return r
}

// fieldsCursor walks the parameter "src".
func fieldsCursor() cursor { return cursor{pointer("src"), fieldBytes("", 6)} }

// keepFields ands each word of the parameter "mask" with a verdict on its fields.
// judge reads a vector of them from src.
func keepFields(s isa, l lane, judge func(src Register) Register) {
	fields := fieldsCursor()
	keepWords(func() Register {
		src := clone(fields.pointer)
		return s.collect(l, func(int) Register { return judge(src) })
	}, fields)
	leave()
}

// reader loads exactly the bytes of its fields.
func (s avx512) reader(l lane, operand string) reader {
	plan := Mem{Base: argument("plan" + operand)}
	order, shifts := s.load(plan), s.load(plan.Offset(64))
	ones := s.broadcast(l, lowBits(argument("width"+operand)))
	stride := fieldBytes(operand, 6-l.log2())
	bytes := s.firstLanes(stride)
	return func(src Register) VecVirtual {
		v := ZMM()
		VMOVDQU8_Z(Mem{Base: src}, bytes, v)
		ADDQ(stride, src)
		VPERMB(v, order, v)
		VPMULTISHIFTQB(v, shifts, v)
		VPANDQ(ones, v, v)
		return v
	}
}

// reader fills lanes of 16 or 32 bits. It loads up to 16 bytes past its fields.
func (s avx2) reader(l lane, operand string) reader {
	plan := Mem{Base: argument("plan" + operand)}
	order, shifts := s.load(plan), s.load(plan.Offset(32))
	half, stride := fieldBytes(operand, 4-l.log2()), fieldBytes(operand, 5-l.log2())
	align := alignerAVX2(l, operand, shifts)
	return func(src Register) VecVirtual {
		v := YMM()
		VBROADCASTI128(Mem{Base: src}, v)
		VINSERTI128(U8(1), Mem{Base: src, Index: half, Scale: 1}, v, v)
		ADDQ(stride, src)
		VPSHUFB(order, v, v)
		align(v)
		return v
	}
}

// alignerAVX2 moves the field of each lane down to bit 0, and clears the rest.
func alignerAVX2(l lane, operand string, shifts VecVirtual) func(VecVirtual) {
	if l == lane32 {
		ones := avx2{}.broadcast(l, lowBits(argument("width"+operand)))
		return func(v VecVirtual) {
			VPSRLVD(shifts, v, v)
			VPAND(ones, v, v)
		}
	}
	// Words have no shift by lane: a product lifts each field to the top instead.
	spare, count := constant(16), XMM()
	SUBQ(argument("width"+operand), spare)
	VMOVQ(spare, count)
	return func(v VecVirtual) {
		VPMULLW(shifts, v, v)
		VPSRLW(count, v, v)
	}
}
