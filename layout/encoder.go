package layout

import (
	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/shred"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/hugepage"
	"github.com/scand-db/scand/ioengine"
)

// Encoder turns batches into block sets, on one goroutine.
type Encoder struct {
	Columns []types.Column
	// Staged asks for the cheapest encodings, whatever the columns declare.
	Staged bool
	// Extended allows the codecs of the fourth format, and blocks that have a Reference.
	Extended bool
	// Place is that of the next block set.
	Place Place

	codecs      decompress.Encoder
	splitter    shred.Splitter
	scratch     []byte
	wasExtended bool // some block of the set so far needs the fourth format
}

// Encode makes a block set of a batch of 1 to 65,536 rows.
func (e *Encoder) Encode(batch *vector.Batch) *BlockSet {
	s := e.encodeApart(batch)
	e.relate(s, batch)
	return s
}

// encodeApart makes a block set in which no block has a reference.
func (e *Encoder) encodeApart(batch *vector.Batch) *BlockSet {
	e.codecs.Extended, e.wasExtended = e.Extended, false
	n := len(e.Columns)
	s := &BlockSet{rows: batch.Rows, blocks: make([]Block, n), data: make([][]byte, n), filters: make([][]byte, n)}
	s.summaries = make([]Summary, n)
	for i, c := range e.Columns {
		if e.Staged {
			c.Codec, c.Bloom, c.Ngram = "quick", false, false
		}
		v, b := batch.Columns[i], &s.blocks[i]
		stored, parts := e.split(c, v)
		e.codecs.Role = e.Place.roleOf(i)
		*b, s.data[i] = e.encodeBlock(stored, c.Codec)
		e.codecs.Role = decompress.Role{}
		e.Place.closeColumn(i)
		if parts != nil {
			b.Codec, b.Parts = pathsCodec, parts
		}
		values := v
		if distinct := e.codecs.Distinct(); distinct != nil && parts == nil && !v.Type.IsFloat() {
			values = distinct
		}
		s.filters[i] = b.addFilters(c, values)
		b.measure(v, values)
		s.summaries[i].add(v, values)
	}
	// A staged extent tells the node that merges it which codecs it may use.
	s.extended = e.wasExtended || e.Staged && e.Extended
	e.Place = Place{}
	return s
}

// encodeBlock returns a block without statistics, and its bytes.
func (e *Encoder) encodeBlock(v *vector.Vector, codec string) (Block, []byte) {
	e.scratch = e.codecs.Append(e.scratch[:0], v, codec)
	e.wasExtended = e.wasExtended || e.codecs.WasExtended()
	b := Block{Range: ioengine.Range{Length: int64(len(e.scratch))}, Codec: decompress.CodecOf(e.scratch), checksum: checksum(e.scratch)}
	return b, hugepage.Clone(e.scratch)
}
