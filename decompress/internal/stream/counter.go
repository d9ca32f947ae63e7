package stream

import (
	"math/bits"
	"slices"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// counter holds values that go up by one, except where they start anew, as the lines of
// orders do. It is laid out as Runs is, with the first value of each stretch.
//
//	┌───────────────────┬───────────────────────────────┐
//	│ starts: positions │ firsts: stream of starts + 1  │
//	└───────────────────┴───────────────────────────────┘
type counter struct {
	runs    Runs
	offsets []int64 // for each stretch, its values less their rows; empty until needed
	scratch decodingFilter
}

func estimateCounter(_ *Writer, p *profile) float64 {
	first, _ := slices.BinarySearch(p.diffs, 1)
	end, _ := slices.BinarySearch(p.diffs, 2)
	starts := p.n - p.n*(end-first)/len(p.diffs)
	if 2*starts > p.n {
		return cost.Never
	}
	return cost.Score(positionBytes(starts, p.n), cost.Counter.Nanos(p.n, starts))
}

func writeCounter(w *Writer, p *profile) {
	w.a, w.b = vector.Sized(w.a, p.n+1), vector.Sized(w.b, p.n+1)
	starts, firsts, count, next := w.a, w.b, uint64(0), ^p.values[0]
	for i, v := range p.values {
		starts[count], firsts[count] = int64(i), v
		count += kernel.Bit(v != next)
		next = v + 1
	}
	w.Extensions++
	w.Charge(cost.Counter, p.n, int(count))
	w.writePositions(starts[1:count], p.n)
	w.nested().Write(firsts[:count], General)
}

func (s *counter) parse(p *Parser, n int) {
	s.runs.parse(p, n)
	s.offsets = s.offsets[:0]
}

func (s *counter) findOffsets() {
	s.offsets = append(s.offsets, s.runs.Values()...)
	later := s.offsets[1:]
	for w, word := range s.runs.starts.words {
		for ; word != 0; word &= word - 1 {
			later[0] -= int64(w*64 + bits.TrailingZeros64(word))
			later = later[1:]
		}
	}
}

func (s *counter) Decode(dst []int64, sel vector.Selection) {
	if sel.Mask != nil && sel.Count*PickedShare <= sel.To-sel.From && len(s.offsets) == 0 {
		s.pick(dst, sel)
		return
	}
	if len(s.offsets) == 0 {
		s.findOffsets()
	}
	s.runs.spread(dst, s.offsets, sel)
	if sel.Mask == nil {
		for i := range dst {
			dst[i] += int64(sel.From + i)
		}
		return
	}
	for w, word := range sel.Mask {
		for ; word != 0; word &= word - 1 {
			dst[0] += int64(sel.From + w*64 + bits.TrailingZeros64(word))
			dst = dst[1:]
		}
	}
}

// pick finds the start of each row's stretch, which saves finding all the offsets.
func (s *counter) pick(dst []int64, sel vector.Selection) {
	starts, firsts := &s.runs.starts, s.runs.Values()
	for w, word := range sel.Mask {
		for at := sel.From/64 + w; word != 0; word &= word - 1 {
			rank := starts.ranks[at] + int32(bits.OnesCount64(starts.words[at]&(word^(word-1))))
			dst[0] = firsts[rank] + int64(at*64+bits.TrailingZeros64(word))
			if rank > 0 {
				dst[0] -= int64(starts.member(rank - 1))
			}
			dst = dst[1:]
		}
	}
}

func (s *counter) Keep(mask vector.Bitmap, f Filter) { s.scratch.keep(s, mask, s.runs.n, f) }

func (s *counter) Bounds() (lo, hi int64) { return unbounded() }
