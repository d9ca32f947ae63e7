package layout

import (
	"slices"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// A block may be coded against that of another column in its block set, its reference.
// A reference has none itself. The footer's section has, for each block by column and set:
//
//	reference  0, or 1 more than the column

// relate codes blocks against others where that pays. It leaves alone columns that have a codec of their own.
func (e *Encoder) relate(s *BlockSet, batch *vector.Batch) {
	if e.Staged {
		return
	}
	blocks := slices.Clone(s.data)
	for i, c := range e.Columns {
		if c.Codec != "" || c.Type.Kind == types.JSON {
			blocks[i] = nil
		}
	}
	for i, reference := range e.codecs.Relate(batch, blocks) {
		if reference < 0 {
			continue
		}
		b, data := &s.blocks[i], blocks[i]
		b.Range.Length, b.Codec, b.checksum = int64(len(data)), decompress.CodecOf(data), checksum(data)
		b.reference, s.data[i] = reference+1, data
	}
}

func (f *Footer) hasReferences() bool {
	return f.hasBlock(func(b Block) bool { return b.reference != 0 })
}

func (w *footerWriter) references(f *Footer) {
	for _, column := range f.Blocks {
		for i := range column {
			w.number(column[i].reference)
		}
	}
}

func (r *footerReader) references(f *Footer) {
	for _, column := range f.Blocks {
		for set := range column {
			b := &column[set]
			b.reference = r.Count(len(f.Columns))
			if b.reference != 0 {
				b.Reference = &f.Blocks[b.reference-1][set]
			}
		}
	}
	for _, column := range f.Blocks {
		for set := range column {
			if b := &column[set]; b.Reference != nil && (b.Reference.Reference != nil || b.Reference.Range.Length == 0) {
				r.Fail("a reference is empty, or has a reference")
			}
		}
	}
}
