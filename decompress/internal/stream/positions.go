package stream

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// positions is a set of rows out of n, with each one's rank among them at hand.
// It is stored as a bit vector without its leading words of zeros, or as the
// number of rows that are passed over before each member.
//
//	┌───────┬─────────────────┬───────────────────────────────┐
//	│ 0: u8 │ zero words: uv  │ ⌈n/8⌉ - 8*zero words bytes    │
//	├───────┼─────────────────┼───────────────────────────────┤
//	│ 1: u8 │ count: uv       │ gaps: stream of count         │
//	└───────┴─────────────────┴───────────────────────────────┘
type positions struct {
	words vector.Bitmap
	ranks []int32 // the members before each word, and then all of them
	spare vector.Bitmap
}

const (
	asBitVector = 0
	asGaps      = 1
)

// writePositions appends ascending rows out of n in the better form, and overwrites them.
func (w *Writer) writePositions(rows []int64, n int) { w.writeSet(rows, w.bitmapOf(rows, n), n) }

// writeSet is writePositions for rows that are at hand as a bitmap too.
func (w *Writer) writeSet(rows []int64, set vector.Bitmap, n int) {
	contest := w.Contest()
	w.writeBitmap(set, n)
	contest.Judge()
	if cost.Score(0, cost.Gaps.Nanos(0, len(rows))) >= contest.Best() {
		return
	}
	for i := len(rows) - 1; i > 0; i-- {
		rows[i] -= rows[i-1] + 1
	}
	w.Byte(asGaps)
	w.Count(len(rows))
	w.Charge(cost.Gaps, 0, len(rows))
	w.nested().Write(rows, General&^Only(Delta))
	contest.Judge()
}

// writeBits appends ascending rows out of n as a bit vector.
func (w *Writer) writeBits(rows []int64, n int) { w.writeBitmap(w.bitmapOf(rows, n), n) }

// bitmapOf returns ascending rows out of n, until the next call.
func (w *Writer) bitmapOf(rows []int64, n int) vector.Bitmap {
	w.set = w.set.Empty(n)
	// The word so far stays in a register, since reading it back would wait for its store.
	set, at, word := w.set, int64(-1), uint64(0)
	for _, row := range rows {
		word = word&-kernel.Bit(row>>6 == at) | 1<<(row&63)
		at = row >> 6
		set[at] = word
	}
	return set
}

func (w *Writer) writeBitmap(set vector.Bitmap, n int) {
	zeros := 0
	for zeros < n/64 && set[zeros] == 0 {
		zeros++
	}
	w.Byte(asBitVector)
	w.Count(zeros)
	end := len(w.Bytes) + (n+7)/8 - zeros*8
	for _, word := range set[zeros:] {
		w.Bytes = binary.LittleEndian.AppendUint64(w.Bytes, word)
	}
	w.Bytes = w.Bytes[:end]
}

func (s *positions) parse(p *Parser, n int) {
	s.words = s.words.Empty(n)
	switch p.Byte() {
	case asBitVector:
		s.parseBits(p, n)
	case asGaps:
		s.parseGaps(p, n)
	default:
		p.Fail("a set of rows has an unknown form")
	}
	s.rank()
}

func (s *positions) rank() {
	s.ranks = vector.Sized(s.ranks, len(s.words)+1)
	rank, ranks := 0, s.ranks[:len(s.words)]
	for w, word := range s.words {
		ranks[w] = int32(rank)
		rank += bits.OnesCount64(word)
	}
	s.ranks[len(s.words)] = int32(rank)
}

func (s *positions) parseBits(p *Parser, n int) {
	w := p.Count(n / 64)
	src := p.Bytes((n+7)/8 - w*8)
	for ; len(src) >= 8; src, w = src[8:], w+1 {
		s.words[w] = binary.LittleEndian.Uint64(src)
	}
	for i, b := range src {
		s.words[w] |= uint64(b) << (8 * i)
	}
	if n%64 != 0 && s.words[n/64]>>(n%64) != 0 {
		p.Fail("a set has a row past the end")
	}
}

func (s *positions) parseGaps(p *Parser, n int) {
	count := p.Count(n)
	gaps := p.Stream(count)
	p.gaps = vector.Sized(p.gaps, count)
	if count > 0 {
		gaps.Decode(p.gaps, vector.All(count))
	}
	if !kernel.MarkGaps(s.words, p.gaps, n) {
		clear(s.words)
		p.Fail("a set has a row out of order, or past the end")
	}
}

func (s *positions) count() int { return int(s.ranks[len(s.words)]) }

// member returns the row of the member with a rank.
func (s *positions) member(rank int32) int {
	after, _ := slices.BinarySearch(s.ranks, rank+1)
	word := s.words[after-1]
	for range rank - s.ranks[after-1] {
		word &= word - 1
	}
	return (after-1)*64 + bits.TrailingZeros64(word)
}

// pick returns the rows of the members whose rank is in ranks, until the next call.
func (s *positions) pick(ranks vector.Bitmap) vector.Bitmap {
	s.spare = append(s.spare[:0], s.words...)
	if s.count() > 0 {
		kernel.Narrow(s.spare, ranks)
	}
	return s.spare
}
