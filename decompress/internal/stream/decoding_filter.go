package stream

import (
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// decodingFilter is scratch for the rows that a layout cannot judge as they lie.
type decodingFilter struct {
	values []int64
	kept   vector.Bitmap
}

// keep decodes the rows of mask, out of n, a vector at a time, and clears those that fail f.
func (d *decodingFilter) keep(s Stream, mask vector.Bitmap, n int, f Filter) {
	for sel := mask.Next(0, n, vector.Size); sel.Count > 0; sel = mask.Next(sel.To, n, vector.Size) {
		d.values = vector.Sized(d.values, sel.Count)
		s.Decode(d.values, sel)
		if sel.Mask == nil {
			f.keep(mask[sel.From/64:vector.Words(sel.To)], d.values)
			continue
		}
		d.kept = d.kept.Full(sel.Count)
		f.keep(d.kept, d.values)
		kernel.Narrow(sel.Mask, d.kept)
	}
}

// keepBetween keeps the values from lo to hi, which are none if lo > hi.
func keepBetween(s Stream, mask vector.Bitmap, lo, hi int64) {
	if lo > hi {
		clear(mask)
		return
	}
	s.Keep(mask, Filter{Lo: lo, Hi: hi})
}

// isWithin reports whether the bounds of s lie from lo to hi.
func isWithin(s Stream, lo, hi int64) bool {
	least, most := s.Bounds()
	return least >= lo && most <= hi
}
