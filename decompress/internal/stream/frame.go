package stream

import "github.com/scand-db/scand/internal/data/kernel"

// FrameOf returns the fields of a Packed stream.
func FrameOf(s Stream) (kernel.Frame, bool) {
	p, ok := s.(*packed)
	if !ok {
		return kernel.Frame{}, false
	}
	return kernel.Frame{Fields: p.fields, Width: p.width, Base: p.base, Step: int64(p.step)}, true
}
