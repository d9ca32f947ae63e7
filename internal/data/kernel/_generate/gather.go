package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// gatherWords loads 64 bits for each of eight indices.
func gatherWords(from Mem) VecVirtual {
	v := ZMM()
	VPXORQ(from.Index, from.Index, v) // so that the gather waits for no earlier one
	VPGATHERQQ(from, allLanes(), v)
	return v
}

// gatherHalves loads 32 bits for each of eight indices.
func gatherHalves(from Mem) VecVirtual {
	v, index := YMM(), from.Index.(VecVirtual).AsY()
	VPXORD(index, index, v) // likewise
	VPGATHERQD(from, allLanes(), v)
	return v
}

func allLanes() Register {
	all := K()
	KXNORB(K0, K0, all)
	return all
}

// passLanes moves a pointer past an element of so many bytes for each of up to eight lanes.
func passLanes(pointer GPVirtual, lanes Register, bytes uint8) {
	count := GP64()
	KMOVB(lanes, count.As32())
	POPCNTQ(count, count)
	LEAQ(Mem{Base: pointer, Index: count, Scale: bytes}, pointer)
}

// byteTable is 256 bytes in registers.
type byteTable [4]VecVirtual

func loadByteTable(name string) (t byteTable) {
	from := argument(name)
	for i := range t {
		t[i] = avx512{}.load(Mem{Base: from, Disp: 64 * i})
	}
	return t
}

// lookUp returns the entry for each byte of indices.
func (t byteTable) lookUp(indices VecVirtual) VecVirtual {
	low, high, isHigh := ZMM(), ZMM(), K()
	VMOVDQA64(indices, low)
	VMOVDQA64(indices, high)
	VPERMI2B(t[1], t[0], low)
	VPERMI2B(t[3], t[2], high)
	VPMOVB2M(indices, isHigh)
	VMOVDQU8(high, isHigh, low)
	return low
}

// constants are words that instructions broadcast from memory, which spares registers.
type constants struct {
	name  string
	words []uint64
}

func newConstants(name string) *constants { return &constants{name: name} }

func (c *constants) at(word uint64) Mem {
	if !slices.Contains(c.words, word) {
		c.words = append(c.words, word)
	}
	return NewDataAddr(NewStaticSymbol(c.name), 8*slices.Index(c.words, word))
}

func (c *constants) each(word uint64) VecVirtual {
	v := ZMM()
	VPBROADCASTQ(c.at(word), v)
	return v
}

// declare is called after the last use.
func (c *constants) declare() { table(c.name, c.words...) }
