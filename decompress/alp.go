package decompress

import (
	"math"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/vector"
)

// The ALP form holds doubles that are really decimals: value = digits / 10^exponent,
// by one correctly rounded division, which gives the same bits as parsing the
// decimal did. Any value that this does not restore bit for bit, such as -0, NaN or
// π, is patched in.
//
//	┌──────────────┬────────────────┬─────────────────────────────┐
//	│ exponent: uv │ digits: stream │ bits of the others: patches │
//	└──────────────┴────────────────┴─────────────────────────────┘

const (
	// maxExponent is that of the greatest power of ten that a double holds exactly.
	maxExponent = 22
	// maxDigits is the magnitude up to which a double holds every integer.
	maxDigits = 1 << 53
	// alpSample finds the exponent to within a percent or so of patches.
	alpSample = 128
)

type alpScratch struct{ digits, rows, others []int64 }

// digitsOf returns the double with these bits times scale, and whether dividing restores it.
func digitsOf(bits int64, scale float64) (int64, bool) {
	scaled := math.RoundToEven(math.Float64frombits(uint64(bits)) * scale)
	if !(math.Abs(scaled) <= maxDigits) {
		return 0, false
	}
	digits := int64(scaled)
	return digits, math.Float64bits(float64(digits)/scale) == uint64(bits)
}

// bestExponent returns the exponent that suits a sample of values best, and the
// share of them that it leaves to patches.
func bestExponent(values []int64) (best int, patched float64) {
	const patchBits, digitBits = 80, math.Ln10 / math.Ln2
	size, least := min(len(values), alpSample), math.Inf(1)
	for exponent := range maxExponent + 1 {
		misses := 0
		for i := range size {
			if _, ok := digitsOf(values[stream.SampleRow(i, size, len(values))], math.Pow10(exponent)); !ok {
				misses++
			}
		}
		share := float64(misses) / float64(size)
		if bits := share*patchBits + float64(exponent)*digitBits; bits < least {
			best, patched, least = exponent, share, bits
		}
	}
	return best, patched
}

func writeALP(e *Encoder, c *column, a attempt) bool {
	exponent, patched := bestExponent(c.ints)
	patches := int(patched * float64(c.rows))
	if a.hopeless(float64(patches*8), cost.ALP.Nanos(c.rows, patches)) {
		return false
	}
	s, scale := &e.alp, math.Pow10(exponent)
	s.digits, s.rows, s.others = vector.Sized(s.digits, c.rows), s.rows[:0], s.others[:0]
	// A patched row repeats the digits before it, or the first digits, as a NULL does.
	var last int64
	for _, bits := range c.ints {
		if digits, ok := digitsOf(bits, scale); ok {
			last = digits
			break
		}
	}
	for row, bits := range c.ints {
		if digits, ok := digitsOf(bits, scale); ok {
			last = digits
		} else {
			s.rows, s.others = append(s.rows, int64(row)), append(s.others, bits)
		}
		s.digits[row] = last
	}
	e.out.Charge(cost.ALP, c.rows, len(s.rows))
	e.out.Count(exponent)
	e.streams.Write(s.digits, stream.General)
	e.streams.WritePatches(s.rows, s.others, c.rows)
	return true
}

type alpReader struct {
	shape
	scale   float64
	digits  stream.Stream
	patches stream.Patches
}

func (r *alpReader) open(p *stream.Parser, s shape) {
	r.shape, r.scale = s, math.Pow10(p.Count(maxExponent))
	r.digits = p.Stream(s.rows)
	r.patches.Parse(p, s.rows)
}

func (r *alpReader) decode(dst *vector.Vector, sel vector.Selection) error {
	bits := resize(dst, r.typ, sel.Count)
	r.digits.Decode(bits, sel)
	floats, scale := dst.Floats[:len(bits)], r.scale
	for i, digits := range bits {
		floats[i] = float64(digits) / scale
	}
	r.patches.Apply(bits, sel)
	return nil
}
