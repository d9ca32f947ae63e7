package cells

import (
	"github.com/scand-db/scand/decompress/internal/bytebuf"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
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
