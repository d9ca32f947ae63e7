package stream

import (
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// Decoded is a Stream of values in memory, for encodings that decode only as a whole.
type Decoded struct{ Values []int64 }

// Decode implements Stream.
func (s *Decoded) Decode(dst []int64, sel vector.Selection) {
	if sel.Mask == nil {
		copy(dst, s.Values[sel.From:sel.To])
		return
	}
	kernel.Compress(dst, s.Values[sel.From:sel.To], sel.Mask)
}

// Keep implements Stream.
func (s *Decoded) Keep(mask vector.Bitmap, f Filter) {
	f.keep(mask, s.Values[:min(len(s.Values), len(mask)*64)])
}

// Bounds implements Stream.
func (s *Decoded) Bounds() (lo, hi int64) { return unbounded() }

// list is a nested stream that its owner indexes freely, such as the values of
// runs. It is filtered as it lies, and decoded once, when a value is first needed.
type list struct {
	Stream
	n      int
	values []int64
	kept   vector.Bitmap
}

func (l *list) parse(p *Parser, n int) { l.set(p.Stream(n), n) }

func (l *list) set(s Stream, n int) { l.Stream, l.n, l.values = s, n, l.values[:0] }

func (l *list) all() []int64 {
	if decoded, ok := l.Stream.(*Decoded); ok {
		return decoded.Values[:l.n]
	}
	if len(l.values) != l.n {
		l.values = vector.Sized(l.values, l.n)
		l.Decode(l.values, vector.All(l.n))
	}
	return l.values
}

// passing returns the elements that pass f.
func (l *list) passing(f Filter) vector.Bitmap {
	l.kept = l.kept.Full(l.n)
	if l.n > 0 {
		l.Keep(l.kept, f)
	}
	return l.kept
}
