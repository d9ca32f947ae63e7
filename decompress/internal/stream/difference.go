package stream

import (
	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// difference holds each value less the reference's in the same row, modulo 2^64.
//
//	┌───────────────────┐
//	│ rest: stream of n │
//	└───────────────────┘
type difference struct {
	n         int
	reference *packed
	rest      Stream
	values    []int64
	sure      vector.Bitmap
	scratch   decodingFilter
}

func estimateDifference(d *Dependent, r *Reference) float64 {
	d.scratch = d.scratch[:0]
	for _, i := range d.sampled {
		d.scratch = append(d.scratch, d.sample[i]-r.sample[i])
	}
	return cost.Score(bytesOf(len(d.values), float64(frameOf(d.scratch).width)), cost.Combined.Nanos(len(d.values), 0))
}

func writeDifference(w *Writer, d *Dependent, r *Reference) bool {
	rest := w.decodeReference(r, len(d.values))
	kernel.AddScaled(rest, d.values, rest, -1)
	d.fillNulls(rest)
	w.Charge(cost.Combined, len(rest), 0)
	w.nested().Write(rest, Only(Packed)|Only(Patched))
	return true
}

func (s *difference) parse(p *Parser, n int) {
	s.n, s.reference, s.rest = n, p.referenceOf(n), p.Stream(n)
}

func (s *difference) Decode(dst []int64, sel vector.Selection) {
	s.values = vector.Sized(s.values, len(dst))
	s.reference.Decode(dst, sel)
	s.rest.Decode(s.values, sel)
	kernel.AddScaled(dst, dst, s.values, 1)
}

// Keep decodes only the rows whose reference is so near an end of the range that the rest decides.
func (s *difference) Keep(mask vector.Bitmap, f Filter) {
	const safe = 1 << 60 // sums of a few such numbers do not overflow
	least, most := s.rest.Bounds()
	if f.Set != nil || !isWithin(s.reference, -safe, safe) || !isWithin(s.rest, -safe, safe) {
		s.scratch.keep(s, mask, s.n, f)
		return
	}
	lo, hi := min(max(f.Lo, -4*safe), 4*safe), min(max(f.Hi, -4*safe), 4*safe)
	keepBetween(s.reference, mask, lo-most, hi-least)
	s.sure = append(s.sure[:0], mask...)
	keepBetween(s.reference, s.sure, lo-least, hi-most)
	mask.AndNot(s.sure)
	s.scratch.keep(s, mask, s.n, f)
	for w, word := range s.sure {
		mask[w] |= word
	}
}

func (s *difference) Bounds() (lo, hi int64) {
	const safe = 1 << 61
	if !isWithin(s.reference, -safe, safe) || !isWithin(s.rest, -safe, safe) {
		return unbounded()
	}
	lo, hi = s.reference.Bounds()
	least, most := s.rest.Bounds()
	return lo + least, hi + most
}
