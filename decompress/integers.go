package decompress

import (
	"math"

	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/vector"
)

// The integers form holds the values themselves, or the bits of doubles, in a
// stream. Its layout makes the codec: for, patched, delta or rle.
//
//	┌──────────────────────┬───────────────────────────────┐
//	│ low 64 bits: stream  │ if W: high 64 bits: stream    │
//	└──────────────────────┴───────────────────────────────┘

func writeIntegers(e *Encoder, c *column, a attempt) bool {
	allowed := a.layouts(stream.General | stream.Only(stream.Counter))
	if !e.Extended {
		allowed &^= stream.Only(stream.Counter)
	}
	if allowed == 0 {
		return false
	}
	if !c.isWide() {
		e.streams.Write(c.ints, allowed)
		return true
	}
	// Runs of one half are not runs of values; a dictionary gives wide values theirs.
	allowed &^= stream.Only(stream.RunLength)
	if allowed == 0 {
		return false
	}
	e.streams.Write(c.ints, allowed)
	e.streams.Write(c.high, allowed|stream.Only(stream.Packed))
	return true
}

// numbers reads values of any type but text from the streams of their halves.
type numbers struct {
	shape
	low, high stream.Stream
	scratch   vector.Vector
}

func (r *numbers) parse(p *stream.Parser, s shape) {
	r.shape, r.low = s, p.Stream(s.rows)
	if s.wide {
		r.high = p.Stream(s.rows)
	}
}

func (r *numbers) decode(dst *vector.Vector, sel vector.Selection) error { //nolint:unparam // the readers that embed it implement an interface
	r.fill(dst, sel)
	return nil
}

func (r *numbers) fill(dst *vector.Vector, sel vector.Selection) {
	r.low.Decode(resize(dst, r.typ, sel.Count), sel)
	if r.wide {
		dst.High = vector.Sized(dst.High, sel.Count)
		r.high.Decode(dst.High, sel)
	}
}

func (r *numbers) keepRange(mask vector.Bitmap, lo, hi int64) {
	r.low.Keep(mask, stream.Filter{Lo: lo, Hi: hi})
	if !r.wide {
		return
	}
	for from := 0; from < r.rows; from += vector.Size {
		to := min(from+vector.Size, r.rows)
		r.fill(&r.scratch, vector.Selection{From: from, To: to, Count: to - from})
		for i, high := range r.scratch.High {
			if high != r.scratch.Ints[i]>>63 {
				mask.Clear(from + i)
			}
		}
	}
}

// integersReader adds bounds to numbers, and offers the values of runs as entries.
type integersReader struct {
	numbers
	lo, hi    int64
	runs      *stream.Runs // nil for the other layouts
	runValues vector.Vector
}

func (r *integersReader) open(p *stream.Parser, s shape) {
	r.parse(p, s)
	r.lo, r.hi = r.low.Bounds()
	r.runs = nil
	if !s.wide {
		r.runs, _ = r.low.(*stream.Runs)
	}
	r.runValues.Reset(s.typ)
}

func (r *integersReader) decode(dst *vector.Vector, sel vector.Selection) error {
	r.fill(dst, sel)
	if r.typ.IsIntegral() && !r.wide && (r.lo != math.MinInt64 || r.hi != math.MaxInt64) {
		dst.SetBounds(r.lo, r.hi)
	}
	return nil
}

func (r *integersReader) entryCount() int {
	if r.runs == nil {
		return 0
	}
	return r.runs.Count()
}

func (r *integersReader) entries() (*vector.Vector, error) {
	if r.runValues.Len() == 0 {
		values := r.runs.Values()
		copy(resize(&r.runValues, r.typ, len(values)), values)
	}
	return &r.runValues, nil
}

func (r *integersReader) keepEntries(mask, entries vector.Bitmap) { r.runs.KeepRuns(mask, entries) }

func (r *integersReader) codes(dst []int64, sel vector.Selection) error {
	r.runs.Numbers(dst, sel)
	return nil
}

func (r *integersReader) appendRuns(dst []int32) []int32 {
	if r.runs == nil {
		return dst
	}
	return r.runs.AppendEnds(dst)
}
