package decompress

import (
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/kernel"
)

// Frame returns the packed fields of a block of integers, if those are all that it holds
// besides NULLs. The field of a NULL means nothing.
func (b *Block) Frame() (kernel.Frame, bool) {
	r, ok := b.body.(*integersReader)
	if !ok || r.wide || !r.typ.IsIntegral() {
		return kernel.Frame{}, false
	}
	return stream.FrameOf(r.low)
}

// Difference returns the packed fields that a block of integers without NULLs adds, modulo 2^64,
// to the values of its reference, if it is stored so. The reference need not have been read.
func Difference(data []byte, rows int) (kernel.Frame, bool) {
	if len(data) == 0 || data[0] != byte(formIntegers) {
		return kernel.Frame{}, false
	}
	return stream.ParseDifference(data[1:], rows)
}
