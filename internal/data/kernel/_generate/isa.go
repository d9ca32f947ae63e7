package main

import (
	"strconv"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// isa hides how a level spells an operation, so that a kernel is written once
// where the levels agree on the method. Lanes are int64 unless one is named.
type isa interface {
	// name ends the names of the level's functions.
	name() string
	// bytes is the size of a vector.
	bytes() int
	vector() VecVirtual
	broadcast(l lane, value GPVirtual) VecVirtual
	load(from Mem) VecVirtual
	store(v VecVirtual, to Mem)

	// firstLanes selects n lanes for loadTail and storeTail.
	firstLanes(n Register) Register
	loadTail(from Mem, lanes Register) VecVirtual
	storeTail(v VecVirtual, to Mem, lanes Register)

	// multiply, least and greatest leave their result in into.
	multiply(v, into VecVirtual)
	least(v, into VecVirtual)
	greatest(v, into VecVirtual)
	// addWhere adds the lanes of v that have passed a verdict, which it may overwrite.
	addWhere(verdict Register, v, into VecVirtual)
	// xor leaves its result in into.
	xor(v, into VecVirtual)
	// fold combines all lanes of v by op.
	fold(v VecVirtual, op func(v, into VecVirtual)) Register

	// greater and equal return a verdict on each lane, for collect.
	greater(a, b VecVirtual) Register
	equal(a, b VecVirtual) Register
	// atMost is a verdict on unsigned lanes. It may overwrite v.
	atMost(l lane, v, limit VecVirtual) Register
	// collect joins the verdicts on the vectors of 64 rows into a mask word.
	collect(l lane, verdict func(i int) Register) GPVirtual
	// reader takes the fields of an operand, whose parameters end in that suffix.
	reader(l lane, operand string) reader
	// allEqual returns a bit for each byte at which every text equals its pattern.
	allEqual(texts []Mem, patterns []VecVirtual) GPVirtual
}

// A lane is the size of a vector's elements, in bytes.
type lane int

const (
	lane8  lane = 1
	lane16 lane = 2
	lane32 lane = 4
	lane64 lane = 8
)

// String returns the size in bits, as it appears in the names of functions.
func (l lane) String() string { return strconv.Itoa(8 * int(l)) }

func (l lane) log2() uint64 { return pick[uint64](l, 0, 1, 2, 3) }

// pick chooses among the forms of an instruction for bytes, words, doublewords and quadwords.
func pick[T any](l lane, b, w, d, q T) T {
	return map[lane]T{lane8: b, lane16: w, lane32: d, lane64: q}[l]
}

func add(v, into VecVirtual) { VPADDQ(v, into, into) }

func subtract(l lane, v, from VecVirtual) { pick(l, VPSUBB, VPSUBW, VPSUBD, VPSUBQ)(v, from, from) }

func zero(s isa) VecVirtual { return s.broadcast(lane64, constant(0)) }
