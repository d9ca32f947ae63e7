package stream

import (
	"math"
	"math/bits"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// multiple holds values that are a multiple of the reference's, as an amount is of its
// quantity: value = rest * reference / unit. The unit is the greatest common divisor of
// the reference's base, which is not negative, and its step.
//
//	┌───────────────────┐
//	│ rest: stream of n │
//	└───────────────────┘
type multiple struct {
	n       int
	factors packed // the reference, in units
	rest    Stream
	values  []int64
	scratch decodingFilter
}

// unit returns the greatest number that divides all the values that s could hold, which are not negative.
func (s *packed) unit() uint64 {
	unit := s.step
	for rest := uint64(s.base); rest != 0; {
		unit, rest = rest, unit%rest
	}
	return unit
}

func (s *packed) inUnits() packed {
	unit := s.unit()
	return packed{fields: s.fields, width: s.width, base: int64(uint64(s.base) / unit), step: s.step / unit}
}

func estimateMultiple(d *Dependent, r *Reference) float64 {
	if !isWithin(&r.stream, 0, math.MaxInt32) {
		return cost.Never
	}
	unit := int64(r.stream.unit())
	d.scratch = d.scratch[:0]
	for _, i := range d.sampled {
		quotient, isExact := divide(d.sample[i], r.sample[i]/unit)
		if !isExact {
			return cost.Never
		}
		d.scratch = append(d.scratch, quotient)
	}
	return cost.Score(bytesOf(len(d.values), float64(frameOf(d.scratch).width)), cost.Combined.Nanos(len(d.values), 0))
}

// divide takes a factor that is not negative.
func divide(v, factor int64) (quotient int64, isExact bool) {
	quotient = v / max(factor, 1)
	return quotient, quotient*factor == v
}

func writeMultiple(w *Writer, d *Dependent, r *Reference) bool {
	rest := w.decodeReference(&Reference{stream: r.stream.inUnits()}, len(d.values))
	for row, v := range d.values {
		quotient, isExact := divide(v, rest[row])
		if !isExact && !d.isNull(row) {
			return false
		}
		rest[row] = quotient
	}
	d.fillNulls(rest)
	w.Charge(cost.Combined, len(rest), 0)
	w.nested().Write(rest, Only(Packed)|Only(Patched))
	return true
}

func (s *multiple) parse(p *Parser, n int) {
	reference := p.referenceOf(n)
	if p.Err() != nil || reference.base < 0 {
		p.Fail("the reference of a multiple is negative")
		return
	}
	s.n, s.factors, s.rest = n, reference.inUnits(), p.Stream(n)
}

func (s *multiple) Decode(dst []int64, sel vector.Selection) {
	s.values = vector.Sized(s.values, len(dst))
	s.factors.Decode(dst, sel)
	s.rest.Decode(s.values, sel)
	kernel.Mul(dst, dst, s.values)
}

// Keep first drops the rows in which one factor rules out the range, whatever the other is.
func (s *multiple) Keep(mask vector.Bitmap, f Filter) {
	if lo, _ := s.Bounds(); f.Set == nil && lo >= 0 {
		keepFactors(&s.factors, s.rest, mask, f)
		keepFactors(s.rest, &s.factors, mask, f)
	}
	s.scratch.keep(s, mask, s.n, f)
}

func keepFactors(factor, other Stream, mask vector.Bitmap, f Filter) {
	least, most := other.Bounds()
	hi := int64(math.MaxInt64)
	if least > 0 {
		hi = f.Hi / least
	}
	keepBetween(factor, mask, max(f.Lo, 0)/max(most, 1), hi)
}

func (s *multiple) Bounds() (lo, hi int64) {
	fewest, most := s.factors.Bounds()
	least, greatest := s.rest.Bounds()
	over, magnitude := bits.Mul64(uint64(most), max(uint64(-min(least, 0)), uint64(max(greatest, 0))))
	if fewest < 0 || over != 0 || magnitude > math.MaxInt64 {
		return unbounded()
	}
	if least < 0 {
		return least * most, max(greatest, 0) * most
	}
	return least * fewest, greatest * most
}
