package stream

import (
	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/vector"
)

// prefix is prefix coding (Lemke et al.): the equal values at the start are stored
// once. They are counted in groups of 64, so that the rest lines up with a mask.
//
//	┌────────────┬───────────┬────────────────────────────────┐
//	│ groups: uv │ value: sv │ rest: stream of n - 64*groups  │
//	└────────────┴───────────┴────────────────────────────────┘
type prefix struct {
	n, length int
	head      packed
	rest      Stream
}

// prefixOf returns how many values at the start are equal, in whole groups.
func prefixOf(values []int64) int {
	n := 0
	for n < len(values) && values[n] == values[0] {
		n++
	}
	return n &^ 63
}

func estimatePrefix(_ *Writer, p *profile) float64 {
	rest := p.n - prefixOf(p.values)
	return cost.Score(bytesOf(rest, float64(p.frame.width)), cost.Prefix.Nanos(p.n, 0)+cost.Packed.Nanos(p.n, 0))
}

func writePrefix(w *Writer, p *profile) {
	length := prefixOf(p.values)
	w.Charge(cost.Prefix, p.n, 0)
	w.Charge(cost.Packed, length, 0)
	w.Count(length / 64)
	w.Varint(p.values[0])
	w.Pack(p.values[length:])
}

func (s *prefix) parse(p *Parser, n int) {
	s.n, s.length = n, 64*p.Count(n/64)
	s.head.base = p.Varint()
	s.rest = p.Stream(n - s.length)
}

func (s *prefix) Decode(dst []int64, sel vector.Selection) {
	rest := within(sel, s.length, s.n, s.length)
	head := len(dst) - rest.Count
	fill(dst[:head], s.head.base)
	if rest.Count > 0 {
		s.rest.Decode(dst[head:], rest)
	}
}

func (s *prefix) Keep(mask vector.Bitmap, f Filter) {
	s.head.Keep(mask[:s.length/64], f)
	if s.length < s.n {
		s.rest.Keep(mask[s.length/64:], f)
	}
}

func (s *prefix) Bounds() (lo, hi int64) { return union(&s.head, s.rest) }
