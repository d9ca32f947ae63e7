package layout

import (
	"slices"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/vector"
)

// EncodeCells is Encode for rows that are cells of an array, whose dimensions are some
// of the columns. ends has the row after each chunk. The dimensions are stored together,
// as chunk offsets or bitmaps, if that is smaller than storing each alone.
//
// All the block sets of an extent that this makes must have the same dimensions.
func (e *Encoder) EncodeCells(batch *vector.Batch, dimensions, ends []int) *BlockSet {
	s := e.encodeApart(batch)
	var coordinates []*vector.Vector
	apart := 0
	for _, i := range dimensions {
		if e.Columns[i].Codec != "" || s.blocks[i].Parts != nil {
			return s
		}
		coordinates, apart = append(coordinates, batch.Columns[i]), apart+len(s.data[i])
	}
	if len(dimensions) < 2 {
		return s
	}
	var starts []int
	e.scratch, starts = e.codecs.AppendCells(e.scratch[:0], coordinates, ends)
	if starts == nil || len(e.scratch) >= apart {
		return s
	}
	for place, i := range dimensions {
		data, b := e.scratch[starts[place]:], &s.blocks[i]
		b.Range.Length, b.Codec, b.checksum = int64(len(data)), decompress.CodecOf(data), checksum(data)
		b.nested, s.data[i] = place > 0, nil
	}
	s.extended = s.extended || e.codecs.WasExtended()
	s.data[dimensions[0]], s.dimensions = slices.Clone(e.scratch), dimensions
	return s
}

// nest puts the blocks that are the end of the first dimension's in their places, and
// divides the bytes evenly among all that share them.
func (f *Footer) nest() {
	for set := 0; len(f.dimensions) > 0 && set < len(f.SetRows); set++ {
		if !f.shares(set) {
			continue
		}
		outer, n := f.Blocks[f.dimensions[0]][set].Range, int64(len(f.dimensions))
		for place, i := range f.dimensions {
			b := &f.Blocks[i][set]
			b.Range.Offset = outer.Offset + outer.Length - b.Range.Length
			b.shared = b.Range.Length - (outer.Length+int64(place))/n
		}
	}
}

// shares reports whether the dimensions of a block set are stored together.
func (f *Footer) shares(set int) bool { return f.Blocks[f.dimensions[1]][set].nested }

func (w *footerWriter) dimensions(f *Footer) {
	w.number(len(f.dimensions))
	for _, column := range f.dimensions {
		w.number(column)
	}
	for set := 0; len(f.dimensions) > 0 && set < len(f.SetRows); set++ {
		w.flag(f.shares(set))
	}
}

func (r *footerReader) dimensions(f *Footer) {
	for range r.Count(len(f.Columns)) {
		column := r.Count(len(f.Columns) - 1)
		if slices.Contains(f.dimensions, column) {
			r.Fail("a dimension is listed twice")
		}
		f.dimensions = append(f.dimensions, column)
	}
	if len(f.dimensions) == 1 {
		r.Fail("an array has only one dimension")
	}
	if r.Err() != nil || len(f.dimensions) == 0 {
		return
	}
	for set := range f.SetRows {
		shares, outer := r.flag(), f.Blocks[f.dimensions[0]][set].Range
		for _, i := range f.dimensions[1:] {
			b := &f.Blocks[i][set]
			b.nested = shares
			if shares && b.Range.Length > outer.Length {
				r.Fail("a block is longer than the one that it is nested in")
			}
		}
	}
}
