package stream

import (
	"math"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/vector"
)

// indirect is indirect coding (Lemke et al.): a page of 1,024 codes gets a small
// dictionary of its own where that pays, and the pages after it share this one for
// as long as their codes do not widen the references. Segments follow one another
// until they cover the stream. Those with a size of 0 have no dictionary, and hold
// the codes themselves. Both parts are packed, without a layout byte.
//
//	┌───────────┬──────────┬────────────────────────┬─────────────────────────┐
//	│ pages: uv │ size: uv │ dictionary: size codes │ references, one per row │ …
//	└───────────┴──────────┴────────────────────────┴─────────────────────────┘
type indirect struct {
	segments []segment
	lo, hi   int64
	kept     vector.Bitmap
}

type segment struct {
	from, to   int
	dictionary []int64
	references packed
}

const pageRows = 1024

func pageAt(values []int64, from int) []int64 { return values[from:min(from+pageRows, len(values))] }

func widthFor(count int) int { return bits.Len(uint(count - 1)) }

// forget makes w.seen zero for every code of p.
func (w *Writer) forget(p *profile) {
	w.seen = vector.Zeroed(w.seen, int(p.frame.base)+int(p.frame.top*p.frame.step)+1)
}

// unseen appends to codes those of page that w.seen does not have a mark for, and marks them.
func (w *Writer) unseen(codes, page []int64, mark uint32) []int64 {
	for _, code := range page {
		if w.seen[code] != mark {
			w.seen[code], codes = mark, append(codes, code)
		}
	}
	return codes
}

// pageBits returns the size of a page with a dictionary of its own, and whether
// that is less than its size without one.
func pageBits(rows, distinct, width int) (size int, pays bool) {
	size = distinct*width + rows*widthFor(distinct)
	return min(size, rows*width), size < rows*width
}

func estimateIndirect(w *Writer, p *profile) float64 {
	const sampledPages = 6
	w.forget(p)
	pages := (p.n + pageRows - 1) / pageRows
	sampled, total, rows := min(pages, sampledPages), 0, 0
	for i := range sampled {
		page := pageAt(p.values, SampleRow(i, sampled, pages)*pageRows)
		w.a = w.unseen(w.a[:0], page, uint32(i+1))
		size, _ := pageBits(len(page), len(w.a), p.frame.width)
		total, rows = total+size, rows+len(page)
	}
	size := bytesOf(p.n, float64(total)/float64(rows))
	return cost.Score(size, cost.Indirect.Nanos(p.n, 0)+cost.Packed.Nanos(p.n, 0))
}

func writeIndirect(w *Writer, p *profile) {
	w.Charge(cost.Indirect, p.n, 0)
	w.forget(p)
	for from := 0; from < p.n; {
		dictionary, to := w.nextSegment(p, from)
		w.Count((to - from + pageRows - 1) / pageRows)
		w.Count(len(dictionary))
		references := p.values[from:to]
		if len(dictionary) > 0 {
			slices.Sort(dictionary)
			w.pack(dictionary, frameOf(dictionary))
			references = w.refer(references, dictionary)
		}
		w.pack(references, frameOf(references))
		from = to
	}
}

// nextSegment returns the codes of the segment that starts at a row, or none if a
// dictionary does not pay there, and the row after it.
func (w *Writer) nextSegment(p *profile, from int) (dictionary []int64, to int) {
	page := pageAt(p.values, from)
	mark := uint32(from + 1<<16) // unlike the references that refer leaves in w.seen
	w.a, to = w.unseen(w.a[:0], page, mark), from+len(page)
	if _, pays := pageBits(len(page), len(w.a), p.frame.width); !pays {
		return nil, to
	}
	for width := widthFor(len(w.a)); to < p.n; to += len(page) {
		size := len(w.a)
		page = pageAt(p.values, to)
		w.a = w.unseen(w.a, page, mark)
		if widthFor(len(w.a)) > width {
			return w.a[:size], to
		}
	}
	return w.a, to
}

// refer returns the place of each code in dictionary.
func (w *Writer) refer(codes, dictionary []int64) []int64 {
	for i, code := range dictionary {
		w.seen[code] = uint32(i)
	}
	w.b = vector.Sized(w.b, len(codes))
	for i, code := range codes {
		w.b[i] = int64(w.seen[code])
	}
	return w.b
}

func (s *indirect) parse(p *Parser, n int) {
	s.segments, s.lo, s.hi = s.segments[:0], math.MaxInt64, math.MinInt64
	for from := 0; from < n && p.Err() == nil; {
		pages := p.Count((n - from + pageRows - 1) / pageRows)
		if pages == 0 {
			p.Fail("a segment is empty")
		}
		// Growing within the capacity finds the buffers of an earlier block.
		s.segments = slices.Grow(s.segments, 1)[:len(s.segments)+1]
		g := &s.segments[len(s.segments)-1]
		g.from, g.to = from, min(from+pages*pageRows, n)
		lo, hi := g.parse(p)
		s.lo, s.hi, from = min(s.lo, lo), max(s.hi, hi), g.to
	}
}

// parse reads the rest of a segment, and returns its bounds.
func (g *segment) parse(p *Parser) (lo, hi int64) {
	size := p.Count(pageRows)
	g.dictionary = vector.Sized(g.dictionary, size)
	if size == 0 {
		g.references.parse(p, g.to-g.from)
		return g.references.Bounds()
	}
	var codes packed
	codes.parse(p, size)
	if p.Err() == nil {
		codes.Decode(g.dictionary, vector.All(size))
	}
	g.references.parse(p, g.to-g.from)
	return codes.Bounds()
}

func (s *indirect) Decode(dst []int64, sel vector.Selection) {
	for i := range s.segments {
		g := &s.segments[i]
		if g.to <= sel.From {
			continue
		}
		if len(dst) == 0 {
			return
		}
		part := within(sel, g.from, g.to, g.from)
		codes := dst[:part.Count]
		g.references.Decode(codes, part)
		if dictionary := g.dictionary; len(dictionary) > 0 {
			for j, reference := range codes {
				codes[j] = dictionary[min(uint64(reference), uint64(len(dictionary)-1))]
			}
		}
		dst = dst[part.Count:]
	}
}

func (s *indirect) Keep(mask vector.Bitmap, f Filter) {
	for i := range s.segments {
		g, local := &s.segments[i], f
		if len(g.dictionary) > 0 {
			s.kept = s.kept.Full(len(g.dictionary))
			f.keep(s.kept, g.dictionary)
			local = Filter{Set: s.kept}
		}
		g.references.Keep(mask[g.from/64:vector.Words(g.to)], local)
	}
}

func (s *indirect) Bounds() (lo, hi int64) { return s.lo, s.hi }
