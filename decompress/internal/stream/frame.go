package stream

import "github.com/scand-db/scand/internal/data/kernel"

// FrameOf returns the fields of a Packed stream.
func FrameOf(s Stream) (kernel.Frame, bool) {
	p, ok := s.(*packed)
	if !ok {
		return kernel.Frame{}, false
	}
	return p.asFrame(), true
}

func (s *packed) asFrame() kernel.Frame {
	return kernel.Frame{Fields: s.fields, Width: s.width, Base: s.base, Step: int64(s.step)}
}

// ParseDifference returns what a stream of n values adds to its reference, if it is a Difference
// of Packed fields. It needs no reference.
func ParseDifference(data []byte, n int) (kernel.Frame, bool) {
	if len(data) < 2 || Encoding(data[0]) != Difference || Encoding(data[1]) != Packed {
		return kernel.Frame{}, false
	}
	var p Parser
	var rest packed
	p.Reset(data[2:])
	rest.parse(&p, n)
	return rest.asFrame(), p.Err() == nil && p.Left() == 0
}
