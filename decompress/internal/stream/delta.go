package stream

import (
	"math/bits"
	"sort"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// delta holds each value's difference from the one before, modulo 2^64. Every group
// of 64 has an anchor, the value that its first difference is added to, so reading
// can start at any group. Sorted is 1 if the values never fall.
//
//	┌────────────┬───────────────────────────┬──────────────────────────┐
//	│ sorted: uv │ anchors: stream of ⌈n/64⌉ │ differences: stream of n │
//	└────────────┴───────────────────────────┴──────────────────────────┘
type delta struct {
	n       int
	sorted  bool
	anchors list
	diffs   Stream
	buffer  [vector.Size]int64
}

func estimateDelta(_ *Writer, p *profile) float64 {
	lo, hi := p.diffs[0], p.diffs[len(p.diffs)-1]
	f := frame{base: lo, step: p.frame.step, top: uint64(hi-lo) / p.frame.step}
	f.width = bits.Len64(f.top)
	_, withPatches := narrowed(p.diffs, p.n, f)
	diffs := min(withPatches, cost.Score(bytesOf(p.n, float64(f.width)), cost.Packed.Nanos(p.n, 0)))
	return diffs + cost.Score(0, cost.Delta.Nanos(p.n, 0))
}

func writeDelta(w *Writer, p *profile) {
	w.a = vector.Sized(w.a, p.n)
	diffs, last := w.a, p.values[0]
	for i, v := range p.values {
		diffs[i], last = v-last, v
	}
	// The first difference is free to choose, and a copy of the second widens nothing.
	diffs[0] = diffs[min(1, p.n-1)]
	w.writeSums(p.values[0]-diffs[0], diffs, p.sorted, General)
}

// WriteEnds appends, as a Delta stream, where pieces of the given lengths end when
// they are laid side by side. Its nested streams take the allowed layouts.
func (w *Writer) WriteEnds(lengths []int64, allowed Layouts) {
	w.Byte(byte(Delta))
	w.writeSums(0, lengths, true, allowed)
}

func (w *Writer) writeSums(start int64, diffs []int64, sorted bool, allowed Layouts) {
	w.b = w.b[:0]
	for from := 0; from < len(diffs); from += 64 {
		w.b = append(w.b, start)
		start += kernel.Sum(diffs[from:min(from+64, len(diffs))])
	}
	w.Charge(cost.Delta, len(diffs), 0)
	w.Uvarint(kernel.Bit(sorted))
	w.nested().Write(w.b, allowed)
	w.nested().Write(diffs, allowed&^Only(Delta))
}

// Ends parses what WriteEnds wrote for n pieces.
func (p *Parser) Ends(n int) (ends, lengths Stream) {
	if s, ok := p.Stream(n).(*delta); ok {
		return s, s.diffs
	}
	p.Fail("lengths are not stored as differences")
	return &p.zeros, &p.zeros
}

func (s *delta) parse(p *Parser, n int) {
	s.n, s.sorted = n, p.Count(1) == 1
	s.anchors.parse(p, vector.Words(n))
	s.diffs = p.Stream(n)
}

// sum fills dst with the values from the start of a group on.
func (s *delta) sum(dst []int64, group int) {
	s.diffs.Decode(dst, vector.Selection{From: group * 64, To: group*64 + len(dst), Count: len(dst)})
	kernel.PrefixSum(dst, s.anchors.all()[group])
}

// groups returns the values of at most a vector's worth of groups, until the next call.
func (s *delta) groups(first, end int) []int64 {
	values := s.buffer[:min(end*64, s.n)-first*64]
	s.sum(values, first)
	return values
}

func (s *delta) Decode(dst []int64, sel vector.Selection) {
	origin := sel.From / 64
	if sel.Mask == nil {
		s.sum(dst, origin)
		return
	}
	for first, end := stretch(sel.Mask, 0); first < end; first, end = stretch(sel.Mask, end) {
		mask := sel.Mask[first:end]
		count := mask.Count()
		kernel.Compress(dst[:count], s.groups(origin+first, origin+end), mask)
		dst = dst[count:]
	}
}

func (s *delta) Keep(mask vector.Bitmap, f Filter) {
	if f.Set == nil && s.sorted {
		mask.ClearRange(0, s.search(func(v int64) bool { return v >= f.Lo }))
		mask.ClearRange(s.search(func(v int64) bool { return v > f.Hi }), s.n)
		return
	}
	if f.Set == nil {
		s.dropDistantGroups(mask, f.Lo, f.Hi)
	}
	for first, end := stretch(mask, 0); first < end; first, end = stretch(mask, end) {
		f.keep(mask[first:end], s.groups(first, end))
	}
}

// search returns the first row of a sorted stream whose value has reached a mark.
func (s *delta) search(reached func(int64) bool) int {
	lasts := s.anchors.all()[1:] // each anchor ends the group before it
	group := sort.Search(len(lasts), func(i int) bool { return reached(lasts[i]) })
	values := s.groups(group, group+1)
	return group*64 + sort.Search(len(values), func(i int) bool { return reached(values[i]) })
}

// dropDistantGroups clears the groups whose anchor is too far from a range for 64
// differences to get there.
func (s *delta) dropDistantGroups(mask vector.Bitmap, lo, hi int64) {
	const safe = 1 << 56 // 64 such differences do not overflow
	least, most := s.diffs.Bounds()
	if least < -safe || most > safe {
		return
	}
	fall, rise := 64*min(least, 0), 64*max(most, 0)
	for group, anchor := range s.anchors.all() {
		bottom, top := anchor+fall, anchor+rise
		if bottom <= top && (top < lo || bottom > hi) {
			mask[group] = 0
		}
	}
}

func (s *delta) Bounds() (lo, hi int64) { return unbounded() }
