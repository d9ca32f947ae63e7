package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// frontRow is the text of a row, in two registers.
type frontRow [2]VecVirtual

// from returns the bytes of r at some places.
func (r frontRow) from(places VecVirtual) VecVirtual {
	v := ZMM()
	VMOVDQA64(places, v)
	VPERMI2B(r[1], r[0], v)
	return v
}

// frontSearchAVX512 builds each row in registers, and never stores it.
func frontSearchAVX512() {
	function("frontSearchAVX512", "func(found []uint64, shared []int64, suffixes []uint64, text, needle []byte, firsts *[193][2]uint64) int",
		"needs 64 rows for each word of found, and a needle of 1 to 64 bytes. It stops between words at a row that is corrupt or has over 128 bytes.")
	s, row := avx512{}, frontRow{zero(avx512{}), zero(avx512{})}
	shared, suffixes, done := pointer("shared"), pointer("suffixes"), constant(0)
	firsts, finder := argument("firsts"), newNeedle(s)
	countDown("word", length("found"), 1, func() {
		word, bit, size := constant(0), constant(1), constant(0)
		matchEnd := constant(-1) // the last byte of the row's first match, or beyond all rows
		Label("row")
		row.next(Mem{Base: shared}, Mem{Base: suffixes}, firsts, size)
		CMPQ(matchEnd, Mem{Base: shared})
		JCS(LabelRef("found"))
		MOVQ(I64(-1), matchEnd)
		finder.seek(row, firsts, size, matchEnd)
		Label("found")
		ORQ(bit, word)
		Label("lacking")
		ADDQ(U8(8), shared)
		ADDQ(U8(8), suffixes)
		ADDQ(bit, bit)
		JNZ(LabelRef("row"))
		MOVQ(word, Mem{Base: pointer("found"), Index: done, Scale: 8})
		INCQ(done)
	})
	Label("done")
	Store(done, ReturnIndex(0))
	leave()
}

// firstBits returns the address of a word of the mask of so many bytes, which may be down to -64.
func firstBits(firsts, bytes Register, half int) Mem {
	twice := GP64()
	LEAQ(Mem{Base: bytes, Index: bytes, Scale: 1}, twice)
	return Mem{Base: firsts, Index: twice, Scale: 8, Disp: 16*wordRows + 8*half}
}

// next replaces the end of r, of so many bytes, by a suffix.
func (r frontRow) next(sharedAt, suffixAt Mem, firsts Register, size GPVirtual) {
	const lengthBits = 24
	shared, from := clone(sharedAt), clone(suffixAt)
	CMPQ(shared, size)
	JHI(LabelRef("done"))
	MOVL(from.As32(), size.As32())
	ANDL(U32(1<<lengthBits-1), size.As32())
	SHRQ(U8(lengthBits), from)
	end := GP64()
	LEAQ(Mem{Base: from, Index: size, Scale: 1}, end)
	CMPQ(end, length("text"))
	JHI(LabelRef("done"))
	ADDQ(shared, size)
	CMPQ(size, U32(2*wordRows))
	JHI(LabelRef("done"))
	SUBQ(shared, from)
	ADDQ(pointer("text"), from)
	for half, v := range r {
		bits, own := clone(firstBits(firsts, size, half)), K()
		XORQ(firstBits(firsts, shared, half), bits)
		KMOVQ(bits, own)
		VMOVDQU8(Mem{Base: from, Disp: half * wordRows}, own, v)
	}
}

// needle is what a row is searched for. Its first, middle and last bytes filter the starts.
type needle struct {
	text, places     VecVirtual
	lanes            Register
	last             GPVirtual
	probes, distance [3]VecVirtual
}

func newNeedle(s avx512) *needle {
	n := &needle{text: ZMM(), places: s.load(ascendingBytes("needlePlaces")), lanes: s.firstLanes(length("needle")), last: length("needle")}
	VMOVDQU8_Z(Mem{Base: pointer("needle")}, n.lanes, n.text)
	DECQ(n.last)
	middle := clone(n.last)
	SHRQ(U8(1), middle)
	for i, offset := range []GPVirtual{constant(0), middle, n.last} {
		n.probes[i], n.distance[i] = ZMM(), s.broadcast(lane8, offset)
		VPERMB(n.text, n.distance[i], n.probes[i])
		VPADDB(n.places, n.distance[i], n.distance[i])
	}
	return n
}

// seek jumps to "found" if a row of so many bytes has the needle, and otherwise to "lacking".
func (n *needle) seek(row frontRow, firsts Register, size, matchEnd GPVirtual) {
	starts, candidates := clone(size), [2]OpmaskVirtual{K(), K()}
	SUBQ(n.last, starts)
	for half, k := range candidates {
		KMOVQ(firstBits(firsts, starts, half), k)
		VPCMPEQB(row[half], n.probes[0], k, k)
		for i := 1; i < len(n.probes); i++ {
			VPCMPEQB(frontRow{row[half], row[1]}.from(n.distance[i]), n.probes[i], k, k)
		}
	}
	KORTESTQ(candidates[0], candidates[1])
	JZ(LabelRef("lacking"))
	for half, k := range candidates {
		n.verify(frontRow{row[half], row[1]}, k, half, matchEnd)
	}
	JMP(LabelRef("lacking"))
}

// verify jumps to "found" if the needle is at one of some starts in a half of the row.
func (n *needle) verify(row frontRow, candidates Register, half int, matchEnd GPVirtual) {
	const unequal = 4
	name := fmt.Sprint("half", half)
	left, start, differing := GP64(), GP64(), K()
	KMOVQ(candidates, left)
	Label(name)
	TZCNTQ(left, start)
	JCS(LabelRef(name + "_done"))
	BLSRQ(left, left)
	places := avx512{}.broadcast(lane8, start)
	VPADDB(n.places, places, places)
	VPCMPUB(U8(unequal), row.from(places), n.text, n.lanes, differing)
	KORTESTQ(differing, differing)
	JNZ(LabelRef(name))
	LEAQ(Mem{Base: start, Index: n.last, Scale: 1, Disp: half * wordRows}, matchEnd)
	JMP(LabelRef("found"))
	Label(name + "_done")
}
