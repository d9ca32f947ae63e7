package decompress

import (
	"math"

	"github.com/scand-db/scand/decompress/internal/bytebuf"
	"github.com/scand-db/scand/decompress/internal/cells"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/vector"
)

// The cells form holds one dimension of rows that are cells of an array. It is a
// dictionary whose codes follow from the cells. A NULL has the code after the last.
//
// The blocks of all the dimensions end in the same cells, so each is stored as the
// end of the one before it, and can still be read alone.
//
//	┌───────────────┬─────────┬──────────┬─────┬───────────────────────────┬───────┐
//	│ dimension: uv │ own: uv │ size: uv │ own │ heads of later dimensions │ cells │
//	└───────────────┴─────────┴──────────┴─────┴───────────────────────────┴───────┘
//
//	size: that of the cells
//	own:  count: uv, size: uv, a block of count entries, and if N the stream of NULLs

// cellsCodec names the form. It cannot be forced, since it takes several columns.
const cellsCodec = "cells"

type cellsScratch struct {
	writer  cells.Writer
	codes   [][]int64
	owns    []byte
	ownEnds []int
	headers []byte
}

// AppendCells encodes up to 32 columns together, as the coordinates of cells in chunks.
// ends has the row after each chunk. Rows in any order are kept, but they take little
// room only if those of a chunk are close together and sorted by the columns.
//
// The block of column i is the result from starts[i] to its end. If a chunk spans
// more than 2^32 cells, starts is nil and nothing is appended.
func (e *Encoder) AppendCells(dst []byte, columns []*vector.Vector, ends []int) (_ []byte, starts []int) {
	s := &e.cells
	s.codes, s.ownEnds, s.headers = vector.Sized(s.codes, len(columns)), append(s.ownEnds[:0], 0), s.headers[:0]
	e.out, e.streams.Output = bytebuf.Output{Bytes: s.owns[:0]}, &e.out
	for i, v := range columns {
		e.writeDimension(v, &s.codes[i])
	}
	s.owns, e.out.Bytes = e.out.Bytes, nil
	shared, ok := s.writer.Write(s.codes, ends)
	if !ok {
		return dst, nil
	}
	out := bytebuf.Output{Bytes: dst}
	for i, header := range s.headers {
		own := s.owns[s.ownEnds[i]:s.ownEnds[i+1]]
		starts = append(starts, len(out.Bytes))
		out.Byte(header)
		out.Count(i)
		out.Count(len(own))
		out.Count(len(shared))
		out.Bytes = append(out.Bytes, own...)
	}
	return append(out.Bytes, shared...), starts
}

// writeDimension appends what a column has of its own, and finds its codes.
func (e *Encoder) writeDimension(v *vector.Vector, codes *[]int64) {
	c, s := &e.column, &e.cells
	c.load(v)
	defer c.release()
	e.numberUpTo(c, c.rows)
	*codes = append((*codes)[:0], e.sortCodes(c)...)
	entries := e.dictionary.order
	for row, null := range c.nulls {
		if null {
			(*codes)[row] = int64(len(entries))
		}
	}
	e.out.Count(len(entries))
	e.writeEntries(c, entries, "")
	e.writeNulls(c, "")
	s.headers, s.ownEnds = append(s.headers, headerOf(formCells, c)), append(s.ownEnds, len(e.out.Bytes))
}

// cellsReader finds the codes of all rows when it is opened.
type cellsReader struct {
	dictionaryReader
	cells   cells.Reader
	decoded stream.Decoded
}

// open leaves p at the end of the entries, with nothing beyond the block's own part.
func (r *cellsReader) open(p *stream.Parser, s shape) {
	dimension, own, size := p.Count(cells.MaxDimensions), p.Count(math.MaxInt32), p.Count(math.MaxInt32)
	rest := p.Cut(own)
	if size > len(rest) {
		p.Fail("it ends too early")
		return
	}
	r.stream = &r.decoded
	r.openEntries(p, s, p.Count(s.rows))
	if p.Err() != nil {
		return
	}
	r.decoded.Values, r.inRange = vector.Sized(r.decoded.Values, s.rows), true
	p.Abort(r.cells.Read(r.decoded.Values, rest[len(rest)-size:], dimension, int64(r.count-1)))
}
