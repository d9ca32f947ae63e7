package ingest

import (
	"encoding/binary"
	"math/bits"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// A finder searches a window at a time. The first is small, for callers that want one record.
// The largest leaves the text and its places in the first-level cache.
const (
	firstWindow = 256
	maxWindow   = 4 << 10
)

// finder gives the places in some text of four kinds of bytes, such as those that end fields.
type finder struct {
	data   []byte
	set    [4]byte
	places []int32 // in the window
	passed int     // of places
	end    int     // of the window
}

// next returns the first place from at on, or len(data). Between rewinds, at must not fall.
func (f *finder) next(at int) int {
	for {
		for i := f.passed; i < len(f.places); i++ {
			if place := int(f.places[i]); place >= at {
				f.passed = i
				return place
			}
		}
		if !f.search(max(at, f.end)) {
			return len(f.data)
		}
	}
}

// ahead returns the places that the window has from at on. There are none only at the end of the text.
func (f *finder) ahead(at int) []int32 {
	f.next(at)
	return f.places[f.passed:]
}

// search moves the window, and reports whether there was any text left for it.
func (f *finder) search(from int) bool {
	size := max(0, min(len(f.data)-from, max(firstWindow, 2*cap(f.places)), maxWindow))
	f.places, f.passed, f.end = vector.Sized(f.places, size), 0, from+size
	if size > 0 {
		f.places = f.places[:kernel.FindAny(f.places, f.data[from:f.end], from, f.set)]
	}
	return size > 0
}

func (f *finder) rewind() { f.places, f.passed, f.end = f.places[:0], 0, 0 }

const eachByte = 0x0101010101010101

// firstOfEither returns a word whose lowest set bit is in the first byte of word that equals those
// of a or b. Subtracting one from each byte sets the top bit of the first that is zero.
func firstOfEither(word, a, b uint64) uint64 {
	x, y := word^a, word^b
	return ((x-eachByte)&^x | (y-eachByte)&^y) & (0x80 * eachByte)
}

// findEither returns the first place of a or b from at on, or len(data).
func findEither(data []byte, at int, a, b byte) int {
	for ; at+8 <= len(data); at += 8 {
		if found := firstOfEither(binary.LittleEndian.Uint64(data[at:at+8]), eachByte*uint64(a), eachByte*uint64(b)); found != 0 {
			return at + bits.TrailingZeros64(found)/8
		}
	}
	for at < len(data) && data[at] != a && data[at] != b {
		at++
	}
	return at
}
