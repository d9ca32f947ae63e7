package stream

import (
	"math/bits"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// Runs holds one value for each stretch of equal ones, and the rows at which all
// stretches but the first start. A row's run is the number of starts up to it.
//
//	┌───────────────────┬───────────────────────────────┐
//	│ starts: positions │ values: stream of starts + 1  │
//	└───────────────────┴───────────────────────────────┘
type Runs struct {
	n       int
	starts  positions
	values  list
	changes vector.Bitmap
	numbers []int64 // 0, 1, 2, …
	whole   []int64 // the values of all the rows in a selection's range
}

func estimateRuns(_ *Writer, p *profile) float64 {
	width := float64(p.frame.width)
	if p.sorted {
		width = min(width, 1)
	}
	size := positionBytes(p.runs-1, p.n) + bytesOf(p.runs, width*3/4)
	return cost.Score(size, cost.Runs.Nanos(p.n, p.runs))
}

func writeRuns(w *Writer, p *profile) {
	for row := len(w.rows); row < p.n; row++ {
		w.rows = append(w.rows, int64(row))
	}
	w.a, w.b = vector.Sized(w.a, p.runs-1), vector.Sized(w.b, p.runs)
	starts, values := w.a, w.b
	values[0] = p.values[0]
	kernel.Compress(starts, w.rows[1:p.n], p.ends)
	kernel.Compress(values[1:], p.values[1:], p.ends)
	w.Charge(cost.Runs, p.n, p.runs)
	w.writeSet(starts, w.runStarts(p), p.n)
	w.nested().Write(values, General&^Only(RunLength))
}

// runStarts returns the rows that follow the ends of runs.
func (w *Writer) runStarts(p *profile) vector.Bitmap {
	w.set = w.set.Empty(p.n)
	copy(w.set, p.ends)
	carry := uint64(0)
	for i, ends := range w.set {
		w.set[i] = ends<<1 | carry
		carry = ends >> 63
	}
	return w.set
}

func (s *Runs) parse(p *Parser, n int) {
	s.n = n
	s.starts.parse(p, n)
	if n == 0 || s.starts.words.Has(0) {
		p.Fail("the first run is empty")
	}
	s.values.parse(p, s.starts.count()+1)
}

// set makes s runs of n rows that were not parsed.
func (s *Runs) set(starts vector.Bitmap, n int, values Stream) {
	s.n, s.starts.words = n, starts
	s.starts.rank()
	s.values.set(values, s.starts.count()+1)
}

// Values returns the value of each run, for reading only.
func (s *Runs) Values() []int64 { return s.values.all() }

// Count returns the number of runs.
func (s *Runs) Count() int { return s.values.n }

// AppendEnds appends the row after each run.
func (s *Runs) AppendEnds(dst []int32) []int32 {
	return append(s.starts.words.AppendRows(dst), int32(s.n))
}

// Numbers fills dst with the run of each selected row.
func (s *Runs) Numbers(dst []int64, sel vector.Selection) {
	for i := len(s.numbers); i < s.values.n; i++ {
		s.numbers = append(s.numbers, int64(i))
	}
	s.spread(dst, s.numbers, sel)
}

// Decode implements Stream.
func (s *Runs) Decode(dst []int64, sel vector.Selection) { s.spread(dst, s.values.all(), sel) }

// spread fills dst with what byRun has for the run of each selected row.
func (s *Runs) spread(dst, byRun []int64, sel vector.Selection) {
	first, end := sel.From/64, vector.Words(sel.To)
	words, ranks := s.starts.words[first:end], s.starts.ranks[first:end+1]
	switch {
	case ranks[0] == ranks[len(words)]:
		fill(dst, byRun[ranks[0]])
	case sel.Mask == nil:
		kernel.Spread(dst, byRun[ranks[0]:], words)
	case 4*sel.Count >= sel.To-sel.From: // finding each row's run would cost more than the others do
		s.whole = vector.Sized(s.whole, sel.To-sel.From)
		kernel.Spread(s.whole, byRun[ranks[0]:], words)
		kernel.Compress(dst, s.whole, sel.Mask)
	default:
		out := 0
		for w, rows := range sel.Mask {
			for starts, rank := words[w], int(ranks[w]); rows != 0; rows &= rows - 1 {
				dst[out] = byRun[rank+bits.OnesCount64(starts&(rows^(rows-1)))]
				out++
			}
		}
	}
}

// Keep implements Stream.
func (s *Runs) Keep(mask vector.Bitmap, f Filter) { s.KeepRuns(mask, s.values.passing(f)) }

// KeepRuns clears from mask the rows whose run is not in kept. It marks the starts
// at which the verdict changes, so a row's verdict is the parity of the marks up to
// it, and no step depends on the lengths of the runs.
func (s *Runs) KeepRuns(mask, kept vector.Bitmap) {
	s.changes = vector.Sized(s.changes, len(kept))
	for w, word := range kept {
		following := word >> 1
		if w+1 < len(kept) {
			following |= kept[w+1] << 63
		}
		s.changes[w] = word ^ following
	}
	if s.changes.Count() <= fewChanges {
		s.clearStretches(mask, kept.Has(0))
		return
	}
	verdict := -(kept[0] & 1)
	for w, marks := range s.starts.pick(s.changes) {
		marks ^= marks << 1
		marks ^= marks << 2
		marks ^= marks << 4
		marks ^= marks << 8
		marks ^= marks << 16
		marks ^= marks << 32
		mask[w] &= marks ^ verdict
		verdict ^= -(marks >> 63)
	}
}

// fewChanges is how often the verdict may change for a search for each change to beat
// a pass over the mask. A range of sorted rows has two.
const fewChanges = 32

// clearStretches clears every other stretch between the changes.
func (s *Runs) clearStretches(mask vector.Bitmap, keep bool) {
	var buffer [fewChanges + 1]int32
	from := 0
	for _, change := range append(s.changes.AppendRows(buffer[:0]), int32(s.starts.count())) {
		to := s.n
		if int(change) < s.starts.count() {
			to = s.starts.member(change)
		}
		if !keep {
			mask.ClearRange(from, to)
		}
		from, keep = to, !keep
	}
}

// Bounds implements Stream.
func (s *Runs) Bounds() (lo, hi int64) { return s.values.Bounds() }
