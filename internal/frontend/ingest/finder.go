package ingest

import (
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
