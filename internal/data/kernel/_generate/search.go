package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// indexCredit is how many more bytes the search may compare one by one than it has
// passed. Beyond that the text is repetitive, and the search would turn quadratic.
const indexCredit = 256

// index filters starts by the needle's first, middle and last byte. In prose, two
// bytes alone let through a false start every few vectors.
func index(s isa) {
	function("index"+s.name(), "func(text, needle []byte) int",
		"needs two bytes in needle. It returns a position before which no match starts.")
	text, needle, size := pointer("text"), pointer("needle"), length("needle")
	at, spent := constant(0), constant(-indexCredit)
	middle, last := clone(size), clone(size)
	SHRQ(U8(1), middle)
	DECQ(last)
	starts := length("text")
	SUBQ(last, starts)

	var probes []Mem
	var patterns []VecVirtual
	for _, offset := range []GPVirtual{constant(0), middle, last} {
		b := GP64()
		MOVBQZX(Mem{Base: needle, Index: offset, Scale: 1}, b)
		ADDQ(text, offset)
		probes = append(probes, Mem{Base: offset, Index: at, Scale: 1})
		patterns = append(patterns, s.broadcast(lane8, b))
	}

	var candidates GPVirtual
	countDown("filter", starts, s.bytes(), func() {
		candidates = s.allEqual(probes, patterns)
		TESTQ(candidates, candidates)
		JNZ(LabelRef("candidate"))
		Label("ruled_out")
		ADDQ(U8(s.bytes()), at)
	})
	Label("done")
	Store(at, ReturnIndex(0))
	leave()

	Label("candidate")
	verifyCandidate(candidates, Mem{Base: text, Index: at, Scale: 1}, needle, size, spent)
	BLSRQ(candidates, candidates)
	JNZ(LabelRef("candidate"))
	CMPQ(spent, at)
	JLE(LabelRef("ruled_out"))
	JMP(LabelRef("done"))
}

// verifyCandidate compares the needle at the first candidate of a vector of text.
// On a match it moves the vector's index there and jumps to "done".
func verifyCandidate(candidates Register, vector Mem, needle, size, spent Register) {
	offset, start, i, b := GP64(), GP64(), constant(1), GP8L()
	TZCNTQ(candidates, offset)
	LEAQ(vector, start)
	ADDQ(offset, start)
	Label("compare")
	MOVB(Mem{Base: needle, Index: i, Scale: 1}, b)
	CMPB(b, Mem{Base: start, Index: i, Scale: 1})
	JNE(LabelRef("mismatch"))
	INCQ(i)
	CMPQ(i, size)
	JLT(LabelRef("compare"))
	ADDQ(offset, vector.Index)
	JMP(LabelRef("done"))
	Label("mismatch")
	ADDQ(i, spent)
}
