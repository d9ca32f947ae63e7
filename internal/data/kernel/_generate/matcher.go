package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// Package kernel describes these, and the layout of a cursor.
const (
	placeBits, longestShift = 25, 59
	startBits, maxStart     = 14, 14
	loFactor, hiFactor      = uint64(0x9E3779B97F4A7C15), uint64(0xBF58476D1CE4E5B9)
)

// matchLanes is eight cursors, and what a step has found out about them.
type matchLanes struct {
	cursors, lo, hi, length, code VecVirtual
	tries                         VecVirtual // in lanes of 32 bits
}

// matchStep has the arguments of the kernel, and its constants.
type matchStep struct {
	*constants
	text, lengths, slots, pieces, kept, found GPVirtual
	shift                                     VecVirtual
}

// matchStepAVX512 takes two vectors through each phase, so that one's gathers run while the other's are awaited.
func matchStepAVX512() {
	function("matchStepAVX512",
		"func(cursors []uint64, found []uint32, text []byte, lengths, slots []uint16, pieces *uint64, shift int) (open, matched int)",
		"needs a multiple of 16 cursors, as much room in found, and 16 bytes of text at each. It moves those that stay open to the start.")
	s := avx512{}
	m := matchStep{
		constants: newConstants("matchConstants"), text: pointer("text"), lengths: pointer("lengths"), slots: pointer("slots"),
		pieces: argument("pieces"), kept: pointer("cursors"), found: pointer("found"), shift: s.broadcast(lane64, argument("shift")),
	}
	cursors, vectors := pointer("cursors"), make([]matchLanes, 2)
	countDown("turn", length("cursors"), 8*len(vectors), func() {
		for i := range vectors {
			vectors[i].cursors = s.load(Mem{Base: cursors, Disp: i * s.bytes()})
		}
		for _, phase := range []func(*matchLanes){m.read, m.filter, m.probe, m.advance} {
			for i := range vectors {
				phase(&vectors[i])
			}
		}
		ADDQ(U32(len(vectors)*s.bytes()), cursors)
	})
	SUBQ(pointer("cursors"), m.kept)
	SHRQ(U8(3), m.kept)
	Store(m.kept, Return("open"))
	SUBQ(pointer("found"), m.found)
	SHRQ(U8(2), m.found)
	Store(m.found, Return("matched"))
	leave()
	m.declare()
}

// place returns the field of cursors at a bit.
func (m matchStep) place(cursors VecVirtual, bit uint8) VecVirtual {
	v := ZMM()
	VPSRLQ(U8(bit), cursors, v)
	VPANDQ_BCST(m.at(1<<placeBits-1), v, v)
	return v
}

func (m matchStep) read(l *matchLanes) {
	at := m.place(l.cursors, 0)
	l.lo, l.hi = gatherWords(Mem{Base: m.text, Index: at, Scale: 1}), gatherWords(Mem{Base: m.text, Index: at, Scale: 1, Disp: 8})
}

// filter finds the lengths that are worth a try, with that of one byte.
func (m matchStep) filter(l *matchLanes) {
	whole := ZMM()
	l.tries = YMM()
	VPMULLQ_BCST(m.at(loFactor), l.lo, whole)
	VPBROADCASTD(m.at(1), l.tries)
	for bytes := 2; bytes <= maxStart; bytes += 2 {
		hash, lengths := ZMM(), uint64(3)
		if bytes <= 8 {
			VPMULLQ_BCST(m.at(loFactor<<(64-8*bytes)), l.lo, hash)
		} else {
			VPMULLQ_BCST(m.at(hiFactor<<(128-8*bytes)), l.hi, hash)
			add(whole, hash)
		}
		if bytes == maxStart {
			lengths = 7
		}
		VPSRLQ(U8(64-startBits), hash, hash)
		const orAnd = 0xf8 // a | b&c
		VPTERNLOGD_BCST(U8(orAnd), m.at(lengths<<(bytes-1)), gatherHalves(Mem{Base: m.lengths, Index: hash, Scale: 2}), l.tries)
	}
}

// probe cuts the text to the longest length that is left, and looks it up.
func (m matchStep) probe(l *matchLanes) {
	limit, tries, other, ones := m.place(l.cursors, placeBits), ZMM(), ZMM(), m.each(1<<64-1)
	VPSUBQ(m.place(l.cursors, 0), limit, limit)
	VPSRLQ(U8(longestShift), l.cursors, other)
	VPMINUQ(other, limit, limit)
	VPMAXUQ_BCST(m.at(1), limit, limit)
	VPSLLVQ(limit, ones, limit)
	VPMOVZXDQ(l.tries, tries)
	VPANDNQ(tries, limit, tries)
	VPLZCNTQ(tries, tries)
	l.length = m.each(64)
	VPSUBQ(tries, l.length, l.length)

	lengthBits, spare := ZMM(), m.each(128)
	VPSLLQ(U8(3), l.length, lengthBits)
	VPSLLVQ(lengthBits, ones, other)
	VPANDNQ(l.lo, other, l.lo)
	VPSUBQ(lengthBits, spare, spare)
	VPSRLVQ(spare, ones, other)
	VPANDQ(other, l.hi, l.hi)

	slot, single := ZMM(), K()
	VPADDQ(l.length, l.hi, other)
	VPMULLQ_BCST(m.at(hiFactor), other, other)
	VPMULLQ_BCST(m.at(loFactor), l.lo, slot)
	add(other, slot)
	VPSRLVQ(m.shift, slot, slot)
	VPADDQ_BCST(m.at(256), slot, slot)
	VPCMPEQQ_BCST(m.at(1), l.length, single)
	VMOVDQA64(l.lo, single, slot)
	l.code = ZMM()
	VPMOVZXDQ(gatherHalves(Mem{Base: m.slots, Index: slot, Scale: 2}), l.code)
	VPANDQ_BCST(m.at(1<<16-1), l.code, l.code)
}

// advance passes a piece that matches, and otherwise leaves only shorter ones to try.
func (m matchStep) advance(l *matchLanes) {
	hit, other, index := K(), K(), ZMM()
	VPADDQ(l.code, l.code, index)
	VPTESTMQ(l.code, l.code, hit)
	VPCMPEQQ(gatherWords(Mem{Base: m.pieces, Index: index, Scale: 8}), l.lo, hit, hit)
	VPCMPEQQ(gatherWords(Mem{Base: m.pieces, Index: index, Scale: 8, Disp: 8}), l.hi, hit, hit)
	VPCMPEQQ_BCST(m.at(1), l.length, other)
	KORB(other, hit, hit)

	match, narrow := ZMM(), YMM()
	VPSRLQ(U8(2*placeBits-16), l.cursors, match)
	VPANDQ_BCST(m.at((1<<(longestShift-2*placeBits)-1)<<16), match, match)
	VPORQ(l.code, match, match)
	VPTESTMQ(l.cursors, l.cursors, hit, other) // padding is zero
	VPCOMPRESSQ_Z(match, other, match)
	VPMOVQD(match, narrow)
	VMOVDQU32(narrow, Mem{Base: m.found})
	passLanes(m.found, other, 4)

	change := ZMM()
	VPSUBQ_BCST(m.at(1), l.length, change)
	VPSLLQ(U8(longestShift), change, change)
	VPORQ_BCST(m.at(16<<longestShift), l.length, hit, change)
	VPANDQ_BCST(m.at(1<<longestShift-1), l.cursors, l.cursors)
	add(change, l.cursors)
	open := compareUnsigned(lane64, m.place(l.cursors, 0), below, m.place(l.cursors, placeBits))
	VPCOMPRESSQ_Z(l.cursors, open, l.cursors)
	VMOVDQU64(l.cursors, Mem{Base: m.kept})
	passLanes(m.kept, open, 8)
}
