package symbols

import (
	"math"
	"slices"
)

// maxDrift is by how much the codes for each byte may differ from those of the text that a
// table was trained on. Fewer count too, since a table of its own might serve such text better still.
const maxDrift = 0.01

// Trained is a table that other text may be encoded with. It never changes.
type Trained struct {
	symbols      []symbol
	textBytes    int
	codesPerByte float64
}

// Trained returns the table that Train has just built.
func (t *Trainer) Trained() *Trained {
	codesPerByte := t.codesPerByte()
	return &Trained{symbols: slices.Clone(t.symbols), textBytes: t.textBytes(), codesPerByte: codesPerByte}
}

// Adopt is Train, with a table that has been trained on other text. It reports whether
// the table fits, and if not, leaves t without one.
func (t *Trainer) Adopt(table *Trained, text []byte, ends []int64) (expected int, fits bool) {
	t.text, t.ends = text, ends
	total := t.textBytes()
	// The best size for a table depends on that of the text.
	if total < table.textBytes/2 || total > table.textBytes*2 || !table.hasBytesOf(text[:total]) {
		return 0, false
	}
	t.symbols = append(t.symbols[:0], table.symbols...)
	t.load()
	codesPerByte := t.codesPerByte()
	return int(codesPerByte * float64(total)), math.Abs(codesPerByte/table.codesPerByte-1) <= maxDrift
}

func (t *Trained) hasBytesOf(text []byte) bool {
	missing := bytesIn(text)
	for _, s := range t.symbols {
		if s.length == 1 {
			missing[byte(s.lo)] = 0
		}
	}
	return missing == [256]uint8{}
}

// codesPerByte encodes a sample whose windows lie beside those of training's last rounds.
func (t *Trainer) codesPerByte() float64 {
	sampled := t.encodeSample(t.largestSample(), 0)
	return float64(len(t.codes)) / float64(sampled)
}
