// Package cells stores which cells of a multidimensional array some rows are, a chunk
// at a time. A row's coordinates are its codes in a dictionary for each dimension, and
// the package knows nothing of the values that they stand for.
//
//	┌────────────────┬────────────────────────────┐
//	│ dimensions: uv │ chunks, up to the last row │
//	└────────────────┴────────────────────────────┘
//
// A chunk is a box of cells, numbered with the last dimension running fastest. A row's
// offset is the number of its cell.
//
//	┌──────────┬───────────────────────────────────────────────┬──────────┬──────────┬─────────┐
//	│ rows: uv │ for each dimension: first code: uv, side: uv  │ kind: u8 │ size: uv │ offsets │
//	└──────────┴───────────────────────────────────────────────┴──────────┴──────────┴─────────┘
//
//	kind 0: a stream of each offset less the one before it
//	kind 1: a bitmap of the cells, least significant bit first
package cells

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/scand-db/scand/decompress/internal/bytebuf"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	asOffsets = 0
	asBitmap  = 1

	// MaxDimensions is the most that an array has.
	MaxDimensions = 32
	// maxVolume is the most cells in a chunk. It lets a multiplication stand in for the
	// divisions that find a coordinate.
	maxVolume = 1 << 32
	// maxSide has room for a NULL beside as many values as a block has rows.
	maxSide = 1<<16 + 1
)

// Writer holds reusable scratch. The zero value is ready for use.
type Writer struct {
	out, body     bytebuf.Output
	streams       stream.Writer
	offsets, gaps []int64
}

// Write returns, until the next call, the cells of rows that have the given codes in
// each dimension. ends has the row after each chunk. It fails if a chunk is too vast.
func (w *Writer) Write(codes [][]int64, ends []int) (_ []byte, ok bool) {
	w.out, w.streams.Output = bytebuf.Output{Bytes: w.out.Bytes[:0]}, &w.body
	w.out.Count(len(codes))
	from := 0
	for _, to := range ends {
		w.out.Count(to - from)
		volume := w.writeBox(codes, from, to)
		if volume > maxVolume {
			return nil, false
		}
		w.writeOffsets(volume)
		from = to
	}
	return w.out.Bytes, true
}

// writeBox appends the least box around some rows, finds their offsets, and returns its volume.
func (w *Writer) writeBox(codes [][]int64, from, to int) int64 {
	w.offsets = vector.Zeroed(w.offsets, to-from)
	volume := int64(1)
	for _, dimension := range codes {
		first, last := kernel.MinMax(dimension[from:to])
		side := last - first + 1
		volume *= side
		if volume > maxVolume {
			break
		}
		w.out.Count(int(first))
		w.out.Count(int(side))
		for i, code := range dimension[from:to] {
			w.offsets[i] = w.offsets[i]*side + code - first
		}
	}
	return volume
}

// writeOffsets appends the smaller kind. A bitmap cannot hold a cell twice, nor out of order.
func (w *Writer) writeOffsets(volume int64) {
	w.gaps = vector.Sized(w.gaps, len(w.offsets))
	ascending, last := true, int64(0)
	for i, offset := range w.offsets {
		w.gaps[i], ascending, last = offset-last, ascending && (offset > last || i == 0), offset
	}
	w.body = bytebuf.Output{Bytes: w.body.Bytes[:0]}
	w.streams.Write(w.gaps, stream.General&^stream.Only(stream.Delta))
	size := int((volume + 7) / 8)
	if !ascending || size >= len(w.body.Bytes) {
		w.out.Byte(asOffsets)
		w.out.Counted(w.body.Bytes)
		return
	}
	bitmap := w.body.Bytes[:size]
	clear(bitmap)
	for _, offset := range w.offsets {
		bitmap[offset>>3] |= 1 << (offset & 7)
	}
	w.out.Byte(asBitmap)
	w.out.Counted(bitmap)
}

// Reader holds reusable scratch. The zero value is ready for use.
type Reader struct{ chunks, gaps stream.Parser }

// axis is one dimension of a chunk. Its coordinate repeats after period cells.
type axis struct{ first, side, period uint64 }

// Read fills dst with each row's code in one dimension. Whatever data holds, no code
// is negative or above limit: a greater one is given as limit.
func (r *Reader) Read(dst []int64, data []byte, dimension int, limit int64) error {
	p := &r.chunks
	p.Reset(data)
	dimensions := p.Count(MaxDimensions)
	if dimension >= dimensions {
		p.Fail("the array lacks the dimension")
	}
	for len(dst) > 0 && p.Err() == nil {
		rows := dst[:p.Count(len(dst))]
		if len(rows) == 0 {
			p.Fail("a chunk is empty")
		}
		a := r.readBox(dimensions, dimension)
		r.readOffsets(rows)
		if p.Err() == nil {
			a.locate(rows, limit)
		}
		dst = dst[len(rows):]
	}
	if p.Left() != 0 {
		p.Fail("there are bytes past the last chunk")
	}
	return p.Err()
}

func (r *Reader) readBox(dimensions, wanted int) (a axis) {
	for i := range dimensions {
		first, side := uint64(r.chunks.Count(maxSide)), uint64(r.chunks.Count(maxSide))
		if i == wanted {
			a = axis{first: first, side: side, period: 1}
		}
		a.period *= side
		if side == 0 || a.period > maxVolume {
			r.chunks.Fail("a chunk has no cells or too many")
		}
	}
	return a
}

func (r *Reader) readOffsets(dst []int64) {
	p := &r.chunks
	switch kind, data := p.Byte(), p.Counted(); {
	case p.Err() != nil:
	case kind == asOffsets:
		r.gaps.Reset(data)
		gaps := r.gaps.Stream(len(dst))
		p.Abort(r.gaps.Err())
		if p.Err() == nil {
			gaps.Decode(dst, vector.All(len(dst)))
			kernel.PrefixSum(dst, 0)
		}
	case kind != asBitmap || !listBits(dst, data):
		p.Fail("a chunk's cells are not one for each row")
	}
}

// listBits fills dst with the set bits of a bitmap, and reports whether they were as many.
func listBits(dst []int64, bitmap []byte) bool {
	n := 0
	for at := 0; at < len(bitmap); at += 8 {
		var padded [8]byte
		copy(padded[:], bitmap[at:])
		word := binary.LittleEndian.Uint64(padded[:])
		if n+bits.OnesCount64(word) > len(dst) {
			return false
		}
		for ; word != 0; word, n = word&(word-1), n+1 {
			dst[n] = int64(8*at + bits.TrailingZeros64(word))
		}
	}
	return n == len(dst)
}

// locate turns offsets into codes. The first product wraps to the fraction of a period
// that an offset has gone, in 64 bits, and the second scales that to the side.
func (a axis) locate(offsets []int64, limit int64) {
	step := math.MaxUint64/a.period + 1
	for i, offset := range offsets {
		coordinate, _ := bits.Mul64(uint64(offset)*step, a.side)
		offsets[i] = min(int64(a.first+coordinate), limit)
	}
}
