package stream

import (
	"math"
	"slices"

	"github.com/scand-db/scand/decompress/internal/bytebuf"
	"github.com/scand-db/scand/internal/data/vector"
)

// minChoice is the length below which the headers of nested streams outweigh
// anything that they could save.
const minChoice = 32

// Writer appends streams to an Output.
type Writer struct {
	*bytebuf.Output
	depth   int
	inner   *Writer // for nested streams, so that each depth has scratch of its own
	profile profile
	a, b, c []int64       // what a layout hands to nested streams
	fields  []int64       // values divided by their common factor
	rows    []int64       // 0, 1, 2, …
	set     vector.Bitmap // of rows that are being written
	seen    []uint32      // by code: the last group that had it, or a count
}

func (w *Writer) nested() *Writer {
	if w.inner == nil {
		w.inner = &Writer{depth: w.depth + 1}
	}
	w.inner.Output = w.Output
	return w.inner
}

// Write appends values in whichever of the allowed layouts scores best.
func (w *Writer) Write(values []int64, allowed Layouts) {
	tooSmall := len(values) < minChoice && allowed.Has(Packed)
	if tooSmall || allowed == Only(Packed) || w.depth >= maxDepth-1 {
		w.Pack(values)
		return
	}
	p := &w.profile
	p.measure(values)
	var guesses [layoutCount]float64
	for l := range Encoding(layoutCount) {
		guesses[l] = math.Inf(1)
		switch {
		case allowed == Only(l):
			guesses[l] = 0
		case allowed.Has(l):
			guesses[l] = layouts[l].estimate(w, p)
		}
	}
	contest := w.Contest()
	for {
		l := slices.Index(guesses[:], slices.Min(guesses[:]))
		if guesses[l] >= contest.Best() {
			return
		}
		guesses[l] = math.Inf(1)
		w.Byte(byte(l))
		layouts[l].write(w, p)
		contest.Judge()
	}
}
