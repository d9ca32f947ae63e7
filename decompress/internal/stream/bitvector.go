package stream

import (
	"math"
	"slices"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// bitVector is bit-vector coding (Yamamuro et al.): for each code, the list of the
// rows that have it. The commonest code has no list, and takes the rows that are
// left. The lists lie end to end as code*n + row, which ascends throughout and so
// shrinks to its differences. A filter reads only the lists that decide it.
//
//	┌───────────┬───────────────┬────────────────────────────────┬───────────────┐
//	│ codes: uv │ commonest: uv │ list lengths: stream of codes  │ lists: stream │
//	└───────────┴───────────────┴────────────────────────────────┴───────────────┘
type bitVector struct {
	n         int
	commonest int
	starts    []int64 // where each list begins, and where the last ends
	lists     Stream
	byRow     Decoded // empty until values are first needed
	marked    vector.Bitmap
	buffer    [vector.Size]int64
}

const maxCodes = 1 << 16

func estimateBitVector(_ *Writer, p *profile) float64 {
	_, listed := p.commonest()
	// The lists interleave if they fill the block. Rare codes tend to keep to stretches of their own.
	share := float64(listed+1) / float64(p.n)
	gap := max(1, float64(p.frame.top)*share) / share
	size := bytesOf(listed, math.Log2(gap+1)+1)
	return cost.Score(size, cost.BitVector.Nanos(p.n, listed))
}

func writeBitVector(w *Writer, p *profile) {
	w.forget(p)
	for _, code := range p.values {
		w.seen[code]++
	}
	commonest := slices.Index(w.seen, slices.Max(w.seen))
	w.seen[commonest] = 0
	w.a = w.a[:0]
	listed := uint32(0)
	for code, length := range w.seen {
		w.a, w.seen[code] = append(w.a, int64(length)), listed
		listed += length
	}
	w.b = vector.Sized(w.b, int(listed))
	for row, code := range p.values {
		if code != int64(commonest) {
			w.b[w.seen[code]] = code*int64(p.n) + int64(row)
			w.seen[code]++
		}
	}
	w.Charge(cost.BitVector, p.n, len(w.b))
	w.Count(len(w.a))
	w.Count(commonest)
	w.nested().Write(w.a, General)
	w.nested().Write(w.b, General)
}

func (s *bitVector) parse(p *Parser, n int) {
	codes := p.Count(maxCodes)
	s.n, s.commonest, s.byRow.Values = n, p.Count(codes-1), s.byRow.Values[:0]
	lengths := p.Stream(codes)
	if p.Err() != nil {
		return
	}
	s.starts = vector.Sized(s.starts, codes+1)
	s.starts[0] = 0
	lengths.Decode(s.starts[1:], vector.All(codes))
	lo, hi := kernel.MinMax(s.starts)
	kernel.PrefixSum(s.starts, 0)
	if lo < 0 || hi > int64(n) || s.starts[codes] > int64(n) {
		p.Fail("position lists hold more rows than there are")
		return
	}
	s.lists = p.Stream(int(s.starts[codes]))
}

// visit calls see with pieces of the lists of the codes from first up to end. Each
// element of a piece is origin + row.
func (s *bitVector) visit(first, end int, see func(code, origin int64, piece []int64)) {
	var from, to int // the part of the lists that is in the buffer
	for code := first; code < end; code++ {
		for at, stop := int(s.starts[code]), int(s.starts[code+1]); at < stop; at = min(stop, to) {
			if at >= to {
				from = at &^ 63
				to = min(from+len(s.buffer), vector.Words(int(s.starts[end]))*64, int(s.starts[len(s.starts)-1]))
				s.lists.Decode(s.buffer[:to-from], vector.Selection{From: from, To: to, Count: to - from})
			}
			see(int64(code), int64(code*s.n), s.buffer[at-from:min(stop, to)-from])
		}
	}
}

func (s *bitVector) Decode(dst []int64, sel vector.Selection) {
	if len(s.byRow.Values) == 0 {
		codes := vector.Sized(s.byRow.Values, s.n)
		fill(codes, int64(s.commonest))
		s.visit(0, len(s.starts)-1, func(code, origin int64, piece []int64) {
			for _, v := range piece {
				if row := uint64(v - origin); row < uint64(len(codes)) {
					codes[row] = code
				}
			}
		})
		s.byRow.Values = codes
	}
	s.byRow.Decode(dst, sel)
}

// Keep marks the rows whose verdict differs from that of the commonest code.
func (s *bitVector) Keep(mask vector.Bitmap, f Filter) {
	s.marked = s.marked.Empty(s.n)
	mark := func(_, origin int64, piece []int64) {
		for _, v := range piece {
			if row := uint64(v - origin); row < uint64(s.n) {
				s.marked.Set(int(row))
			}
		}
	}
	usual, codes := f.passes(int64(s.commonest)), len(s.starts)-1
	for code := 0; code < codes; code++ {
		first := code
		for code < codes && f.passes(int64(code)) != usual {
			code++
		}
		s.visit(first, code, mark)
	}
	for w, word := range s.marked {
		mask[w] &= word ^ -kernel.Bit(usual)
	}
}

func (s *bitVector) Bounds() (lo, hi int64) { return 0, int64(len(s.starts) - 2) }
