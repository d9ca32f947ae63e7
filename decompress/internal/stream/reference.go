package stream

import (
	"math"
	"slices"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// The layouts Difference, Multiple and Mapped code a stream against a reference: a Packed
// stream of the same rows, which lies in another block.

// relationSample is how many rows tell whether two streams are related.
const relationSample = 128

// relations has the layouts that need a reference. An estimate leaves out the bytes of that.
var relations = []struct {
	layout   Encoding
	ofCodes  bool // the reference is a dictionary's codes, and not numbers
	estimate func(*Dependent, *Reference) float64
	write    func(*Writer, *Dependent, *Reference) bool
}{
	{Difference, false, estimateDifference, writeDifference},
	{Multiple, false, estimateMultiple, writeMultiple},
	{Mapped, true, estimateMapped, writeMapped},
}

// Reference is what a writer knows of a stream that others might be coded against.
type Reference struct {
	stream packed
	codes  int // the size of its dictionary, or 0 if it has numbers
	sample [relationSample]int64
	firsts [relationSample]int32 // of codes: the first row that has the code of each sampled one
}

// Dependent is a stream that might be coded against a reference.
type Dependent struct {
	values  []int64
	nulls   []bool // empty, or the rows whose values do not matter
	isCodes bool
	width   int
	sample  [relationSample]int64
	sampled []int // the places in sample of rows that are not NULL
	scratch []int64
}

// LoadReference makes r the stream s of n values, which are so many different codes or,
// if that is 0, numbers. It reports whether s can be a reference. r refers to the bytes of s.
func (w *Writer) LoadReference(r *Reference, s Stream, n, codes int) bool {
	p, ok := s.(*packed)
	if !ok || p.width == 0 || n < relationSample {
		return false
	}
	r.stream, r.codes = packed{fields: p.fields, width: p.width, base: p.base, step: p.step}, codes
	for i := range r.sample {
		r.sample[i] = p.base + int64(p.step*kernel.Field(p.fields, p.width, SampleRow(i, relationSample, n)))
	}
	// Few codes have all occurred in the first rows.
	if codes > 0 && (codes > vector.Size/8 || !w.findFirsts(r, min(n, vector.Size), codes)) {
		w.findFirsts(r, n, codes)
	}
	return true
}

// findFirsts sets r.firsts from so many rows, and reports whether they have each sampled code.
func (w *Writer) findFirsts(r *Reference, rows, codes int) bool {
	const none = math.MaxUint32
	w.seen = vector.Sized(w.seen, codes)
	kernel.Fill(w.seen, none)
	for row, code := range slices.Backward(w.decodeReference(r, rows)) {
		w.seen[code] = uint32(row)
	}
	for i, code := range r.sample {
		if w.seen[code] == none {
			return false
		}
		r.firsts[i] = int32(w.seen[code])
	}
	return true
}

// Release lets go of the bytes that r refers to.
func (r *Reference) Release() { r.stream.fields = nil }

func (w *Writer) decodeReference(r *Reference, n int) []int64 {
	w.a = vector.Sized(w.a, n)
	r.stream.Decode(w.a, vector.All(n))
	return w.a
}

// Load makes d some values, of which there are as many as a reference has.
func (d *Dependent) Load(values []int64, nulls []bool, isCodes bool) {
	d.values, d.nulls, d.isCodes, d.sampled = values, nulls, isCodes, d.sampled[:0]
	for i := range d.sample {
		row := SampleRow(i, relationSample, len(values))
		d.sample[i] = values[row]
		if !d.isNull(row) {
			d.sampled = append(d.sampled, i)
		}
	}
	d.width = frameOf(d.sample[:]).width
}

func (d *Dependent) isNull(row int) bool { return len(d.nulls) != 0 && d.nulls[row] }

// fillNulls gives the rows that are NULL a value that widens no range.
func (d *Dependent) fillNulls(values []int64) {
	first := slices.Index(d.nulls, false)
	for row, null := range d.nulls {
		if null {
			values[row] = values[max(first, 0)]
		}
	}
}

// Estimate returns the layout that is likely to score best against r, and that score.
func (d *Dependent) Estimate(r *Reference) (best Encoding, score float64) {
	score = cost.Never
	for _, relation := range relations {
		if relation.ofCodes != (r.codes > 0) || d.isCodes && !relation.ofCodes || len(d.sampled) < relationSample/8 {
			continue
		}
		if s := relation.estimate(d, r); s < score {
			best, score = relation.layout, s
		}
	}
	return best, score
}

// WriteAgainst appends d in a layout that Estimate gave, and reports whether that holds all of it.
func (w *Writer) WriteAgainst(d *Dependent, r *Reference, l Encoding) bool {
	w.Byte(byte(l))
	return relations[l-Difference].write(w, d, r)
}

// ResetAgainst is Reset for a block that may be coded against the stream of n values at the
// start of reference.
func (p *Parser) ResetAgainst(data, reference []byte, n int) {
	p.Reset(reference)
	s, isPacked := p.Stream(n).(*packed)
	isSound := isPacked && p.Err() == nil
	p.Cursor.Reset(data)
	if !isSound {
		p.Fail("its reference is not packed")
		return
	}
	p.reference, p.referenceRows = s, n
}

// referenceOf returns the reference of a stream of n values.
func (p *Parser) referenceOf(n int) *packed {
	if p.reference == nil || p.referenceRows != n {
		p.Fail("it is coded against another column, whose block was not given")
		return &p.zeros
	}
	return p.reference
}
