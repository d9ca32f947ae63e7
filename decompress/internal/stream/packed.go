package stream

import (
	"math"
	"math/bits"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// packed is a frame of reference: value = base + step*field. Fields lie least
// significant bit first, without padding. With a width of 0 it is a constant, and
// ends after base.
//
//	┌───────────┬──────────┬──────────┬───────────────────────────┐
//	│ width: uv │ base: sv │ step: uv │ fields: ⌈n*width/8⌉ bytes │
//	└───────────┴──────────┴──────────┴───────────────────────────┘
type packed struct {
	fields []byte
	width  int
	base   int64
	step   uint64
	set    vector.Bitmap // a filter's set, in terms of fields
}

// maxSetWidth is the widest field for which a filter's set is restated in fields.
const maxSetWidth = 16

func estimatePacked(_ *Writer, p *profile) float64 {
	return cost.Score(bytesOf(p.n, float64(p.frame.width)), cost.Packed.Nanos(p.n, 0))
}

func writePacked(w *Writer, p *profile) { w.pack(p.values, p.frame) }

// Pack appends values as a Packed stream, which takes no choosing.
func (w *Writer) Pack(values []int64) {
	w.Byte(byte(Packed))
	w.pack(values, frameOf(values))
}

// PackedWidth returns the bits that Pack gives each of values.
func PackedWidth(values []int64) int { return frameOf(values).width }

// PackSigned appends values, which fit a signed width, as a Packed stream of that width.
func (w *Writer) PackSigned(values []int64, width int) {
	w.Byte(byte(Packed))
	w.pack(values, frame{base: -1 << (width - 1), step: 1, width: width})
}

func (w *Writer) pack(values []int64, f frame) {
	w.Charge(cost.Packed, len(values), 0)
	w.Count(f.width)
	w.Varint(f.base)
	if f.width == 0 {
		return
	}
	w.Uvarint(f.step)
	if f.step == 1 {
		w.Bytes = kernel.Pack(w.Bytes, values, f.base, f.width)
		return
	}
	w.fields = vector.Sized(w.fields, len(values))
	fields, d := w.fields, divisorOf(f.step)
	for i, v := range values {
		fields[i] = int64(d.quotient(uint64(v - f.base)))
	}
	w.Bytes = kernel.Pack(w.Bytes, fields, 0, f.width)
}

func (s *packed) parse(p *Parser, n int) {
	s.width, s.base, s.step, s.fields = p.Count(64), p.Varint(), 1, nil
	if s.width == 0 {
		return
	}
	s.step = p.Uvarint()
	if s.step == 0 {
		p.Fail("a frame has a step of zero")
	}
	s.fields = p.Bytes(kernel.PackedSize(n, s.width))
}

func (s *packed) Decode(dst []int64, sel vector.Selection) {
	fields := s.fields[sel.From/8*s.width:]
	switch {
	case s.width == 0:
		fill(dst, s.base)
	case sel.Mask == nil:
		kernel.Unpack(dst, fields, s.width, s.base, int64(s.step))
	default:
		kernel.UnpackMasked(dst, fields, s.width, s.base, int64(s.step), sel.Mask)
	}
}

func (s *packed) Keep(mask vector.Bitmap, f Filter) {
	switch {
	case s.width == 0:
		if !f.passes(s.base) {
			clear(mask)
		}
	case f.Set != nil:
		s.keepSet(mask, f)
	default:
		s.keepRange(mask, f.Lo, f.Hi)
	}
}

func (s *packed) keepRange(mask vector.Bitmap, lo, hi int64) {
	if hi < s.base {
		clear(mask)
		return
	}
	first, last := uint64(0), min(uint64(hi-s.base)/s.step, maxField(s.width))
	if lo > s.base {
		first = (uint64(lo-s.base)-1)/s.step + 1
	}
	switch {
	case first > last:
		clear(mask)
	case last-first < maxField(s.width):
		kernel.KeepPackedRange(mask, s.fields, s.width, first, last)
	}
}

func (s *packed) keepSet(mask vector.Bitmap, f Filter) {
	if s.base == 0 && s.step == 1 {
		kernel.KeepPackedSet(mask, s.fields, s.width, f.Set)
		return
	}
	// Sets are of codes, whose fields are no wider than maxSetWidth.
	fields := 1 << min(s.width, maxSetWidth)
	s.set = s.set.Empty(fields)
	if s.step == 1 && s.base > 0 {
		shiftDown(s.set, f.Set, uint64(s.base))
	} else {
		for i := range fields {
			s.set[i/64] |= kernel.Bit(f.passes(s.base+int64(s.step)*int64(i))) << (i % 64)
		}
	}
	kernel.KeepPackedSet(mask, s.fields, s.width, s.set)
}

// shiftDown gives an empty dst the members of set less by, as far as it has room.
func shiftDown(dst, set vector.Bitmap, by uint64) {
	set = set[min(by/64, uint64(len(set))):]
	for w := range min(len(dst), len(set)) {
		dst[w] = set[w] >> (by % 64)
		if w+1 < len(set) {
			dst[w] |= set[w+1] << (64 - by%64)
		}
	}
}

func (s *packed) Bounds() (lo, hi int64) {
	over, span := bits.Mul64(maxField(s.width), s.step)
	if over != 0 || span > uint64(math.MaxInt64-s.base) {
		return unbounded()
	}
	return s.base, s.base + int64(span)
}

// frame says how fields stand for values: value = base + step*field.
type frame struct {
	base  int64
	step  uint64
	width int
	top   uint64 // the greatest field in use
}

// frameOf returns the narrowest frame that holds values.
func frameOf(values []int64) frame {
	lo, hi := kernel.MinMax(values)
	if lo == hi {
		return frame{base: lo, step: 1}
	}
	step := commonFactor(values, lo, uint64(hi-lo))
	top := uint64(hi-lo) / step
	return frame{base: lo, step: step, width: bits.Len64(top), top: top}
}

// commonFactor returns the greatest divisor of span and of every value's distance from lo.
func commonFactor(values []int64, lo int64, span uint64) uint64 {
	factor, d := span, divisorOf(span)
	for _, v := range values {
		if d.quotient(uint64(v-lo)) <= d.limit {
			continue
		}
		for rest := uint64(v - lo); rest != 0; {
			factor, rest = rest, factor%rest
		}
		if factor == 1 {
			break
		}
		d = divisorOf(factor)
	}
	return factor
}

// divisor divides by multiplying. The quotient of a multiple is exact, and that of
// any other number exceeds limit.
type divisor struct {
	inverse uint64 // of the odd part, modulo 2^64
	shift   int
	limit   uint64
}

func divisorOf(n uint64) divisor {
	shift := bits.TrailingZeros64(n)
	odd := n >> shift
	inverse := odd // right in 3 bits; each step of Newton's method doubles that
	for range 5 {
		inverse *= 2 - odd*inverse
	}
	return divisor{inverse: inverse, shift: shift, limit: math.MaxUint64 / n}
}

func (d divisor) quotient(n uint64) uint64 { return bits.RotateLeft64(n*d.inverse, -d.shift) }

// maxField returns the greatest field of a width.
func maxField(width int) uint64 { return 1<<width - 1 }
