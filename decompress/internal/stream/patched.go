package stream

import (
	"math"
	"math/bits"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/vector"
)

// patched is a frame of reference too narrow for some values, which replace
// whatever their fields hold.
//
//	┌───────────────────────────────┬─────────┐
//	│ packed, without a layout byte │ Patches │
//	└───────────────────────────────┴─────────┘
type patched struct {
	frame   packed
	patches Patches
}

// Patches is values that replace those of some rows.
//
//	┌─────────────────┬────────────────────────────────┐
//	│ rows: positions │ values: stream, one for each   │
//	└─────────────────┴────────────────────────────────┘
type Patches struct {
	rows   positions
	values list
	places []int32 // of the patches in the last selection
}

// narrowed returns the best frame for most of n values, given a sorted sample of
// them and a frame that holds them all, and its score with the rest as patches.
func narrowed(sample []int64, n int, whole frame) (best frame, score float64) {
	best, score = whole, math.Inf(1)
	for width := whole.width - 1; width >= 0; width-- {
		from, count := densest(sample, maxField(width)*whole.step)
		// One more than the sample shows, since some value does not fit.
		misfits := min(n, n-n*count/len(sample)+1)
		size := bytesOf(n, float64(width)) + bytesOf(misfits, float64(whole.width)) + positionBytes(misfits, n)
		if s := cost.Score(size, cost.Packed.Nanos(n, 0)+cost.Patched.Nanos(n, misfits)); s < score {
			best, score = centred(whole, width, sample[from], sample[from+count-1]), s
		}
		if count < len(sample)/2 {
			break
		}
	}
	return best, score
}

// centred returns the part of whole, of a width, that has lo and hi in its middle.
func centred(whole frame, width int, lo, hi int64) frame {
	first := uint64(lo-whole.base) / whole.step
	slack := maxField(width) - uint64(hi-lo)/whole.step
	first = min(first-min(first, slack/2), whole.top-maxField(width))
	return frame{base: whole.base + int64(first*whole.step), step: whole.step, width: width, top: maxField(width)}
}

func estimatePatched(_ *Writer, p *profile) float64 {
	_, score := narrowed(p.sample, p.n, p.frame)
	return score
}

func writePatched(w *Writer, p *profile) {
	f, _ := narrowed(p.sample, p.n, p.frame)
	w.a = append(w.a[:0], p.values...)
	fitting, rows, misfits := w.a, w.b[:0], w.c[:0]
	for i, v := range fitting {
		if uint64(v-f.base) > f.top*f.step {
			fitting[i], rows, misfits = f.base, append(rows, int64(i)), append(misfits, v)
		}
	}
	w.b, w.c = rows, misfits
	w.Charge(cost.Patched, p.n, len(rows))
	w.pack(fitting, f)
	w.WritePatches(rows, misfits, p.n)
}

// WritePatches appends the values of ascending rows out of n. It overwrites rows.
func (w *Writer) WritePatches(rows, values []int64, n int) {
	w.writePositions(rows, n)
	w.nested().Write(values, General)
}

func (s *patched) parse(p *Parser, n int) {
	s.frame.parse(p, n)
	s.patches.Parse(p, n)
}

// Parse reads the patches of n rows.
func (s *Patches) Parse(p *Parser, n int) {
	s.rows.parse(p, n)
	s.values.parse(p, s.rows.count())
}

// Apply replaces the patched ones among the selected values in dst.
func (s *Patches) Apply(dst []int64, sel vector.Selection) {
	first, end := sel.From/64, vector.Words(sel.To)
	if s.rows.ranks[first] == s.rows.ranks[end] {
		return
	}
	values, out := s.values.all(), 0
	if sel.Mask == nil && sel.To%64 == 0 {
		s.places = s.rows.words[first:end].AppendRows(s.places[:0])
		replace(dst, values[s.rows.ranks[first]:], s.places)
		return
	}
	for w, rows := range s.rows.words[first:end] {
		wanted, rank := sel.Word(w), int(s.rows.ranks[first+w])
		for hits := rows & wanted; hits != 0; hits &= hits - 1 {
			dst[out+below(wanted, hits)] = values[rank+below(rows, hits)]
		}
		out += bits.OnesCount64(wanted)
	}
}

// replace gives the values, in turn, to some rows of dst.
func replace(dst, values []int64, rows []int32) {
	for i, v := range values[:len(rows)] {
		dst[rows[i]] = v
	}
}

func (s *patched) Decode(dst []int64, sel vector.Selection) {
	s.frame.Decode(dst, sel)
	s.patches.Apply(dst, sel)
}

func (s *patched) Keep(mask vector.Bitmap, f Filter) { s.patches.keep(&s.frame, mask, f) }

func (s *patched) Bounds() (lo, hi int64) { return s.patches.bounds(&s.frame) }

// keep is Keep for the stream that the patches make of another.
func (s *Patches) keep(under Stream, mask vector.Bitmap, f Filter) {
	passing := s.values.passing(f)
	var passed vector.Bitmap
	switch passing.Count() {
	case 0:
		under.Keep(mask, f)
		mask.AndNot(s.rows.words)
		return
	case s.values.n:
		s.rows.spare = append(s.rows.spare[:0], s.rows.words...)
		passed = s.rows.spare
	default:
		passed = s.rows.pick(passing)
	}
	passed.And(mask)
	under.Keep(mask, f)
	for w, rows := range s.rows.words {
		mask[w] = mask[w]&^rows | passed[w]
	}
}

// Ones returns, in dst, the rows out of n whose value is 1.
func Ones(dst vector.Bitmap, s Stream, n int) vector.Bitmap {
	if p, ok := s.(*patched); ok && isWithin(&p.frame, 0, 0) && isWithin(p.patches.values.Stream, 1, 1) {
		return append(dst[:0], p.patches.rows.words...)
	}
	dst = dst.Full(n)
	s.Keep(dst, Filter{Lo: 1, Hi: 1})
	return dst
}

// bounds is Bounds for the stream that the patches make of another.
func (s *Patches) bounds(under Stream) (lo, hi int64) {
	if s.values.n == 0 {
		return under.Bounds()
	}
	return union(under, s.values.Stream)
}
