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
