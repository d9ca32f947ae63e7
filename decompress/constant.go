package decompress

import (
	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/stream"
)

// The constant form is a dictionary of one entry, which needs no codes. A block of
// nothing but NULLs has zero or the empty text as its constant.
//
//	┌──────────┬─────────────────────────────┐
//	│ size: uv │ the value: a block of 1 row │
//	└──────────┴─────────────────────────────┘

func writeConstant(e *Encoder, c *column, _ attempt) bool {
	if !c.isConstant() {
		return false
	}
	e.out.Charge(cost.Packed, c.rows, 0)
	e.writeEntries(c, []int32{0}, quick)
	return true
}

type constantReader struct{ dictionaryReader }

func (r *constantReader) open(p *stream.Parser, s shape) {
	r.stream = p.Zeros()
	r.openEntries(p, s, 1)
}

func (r *constantReader) appendRuns(dst []int32) []int32 { return append(dst, int32(r.rows)) }
