package vector

import (
	"math/bits"
	"unsafe"

	"github.com/scand-db/scand/internal/data/kernel"
)

// Gather resets v to the given rows of src, another vector. Text is not copied, so
// v is valid only while src is.
func (v *Vector) Gather(src *Vector, rows []int32) {
	v.Reset(src.Type)
	v.Ints, v.High = Take(v.Ints, src.Ints, rows), Take(v.High, src.High, rows)
	v.Floats, v.Spans = Take(v.Floats, src.Floats, rows), Take(v.Spans, src.Spans, rows)
	v.Nulls = Take(v.Nulls, src.Nulls, rows)
	v.share(src)
}

// Compress is Gather for the count rows that mask has.
func (v *Vector) Compress(src *Vector, mask Bitmap, count int) {
	v.Reset(src.Type)
	if len(src.Ints) != 0 {
		v.Ints = Sized(v.Ints, count)
		kernel.Compress(v.Ints, src.Ints, mask)
	}
	v.High = compress(v.High, src.High, mask)
	v.Floats, v.Spans = compress(v.Floats, src.Floats, mask), compress(v.Spans, src.Spans, mask)
	v.Nulls = compress(v.Nulls, src.Nulls, mask)
	v.share(src)
}

// share gives v, which holds some of the rows of src, what those refer to.
func (v *Vector) share(src *Vector) {
	v.Dict, v.min, v.max, v.bounded = src.Dict, src.min, src.max, src.bounded
	v.Borrow(src.Data)
}

func compress[T any](dst, src []T, mask Bitmap) []T {
	for i := 0; len(src) != 0 && i < len(mask); i++ {
		for word := mask[i]; word != 0; word &= word - 1 {
			dst = append(dst, src[i<<6+bits.TrailingZeros64(word)])
		}
	}
	return dst
}

// Take returns the given rows of src, reusing dst if it can, which does not overlap src. An empty src gives none.
func Take[T int64 | float64 | Span | bool, Row int32 | int64](dst, src []T, rows []Row) []T {
	if len(src) == 0 {
		return dst[:0]
	}
	dst = Sized(dst, len(rows))[:len(rows)]
	if unsafe.Sizeof(src[0]) == 8 && unsafe.Sizeof(Row(0)) == 4 {
		kernel.Take(recast[int64](dst), recast[int64](src), recast[int32](rows))
		return dst
	}
	for i, row := range rows {
		dst[i] = src[row]
	}
	return dst
}

// recast views elements as others of the same size. Neither type has pointers.
func recast[To, From any](s []From) []To {
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(s))), len(s))
}

// Slice returns a view of the rows from from up to to, for reading only.
func (v *Vector) Slice(from, to int) Vector {
	view := *v
	view.Ints, view.High = window(v.Ints, from, to), window(v.High, from, to)
	view.Floats, view.Spans = window(v.Floats, from, to), window(v.Spans, from, to)
	view.Nulls = window(v.Nulls, from, to)
	view.borrowed, view.own = true, nil
	return view
}

func window[T any](s []T, from, to int) []T {
	if len(s) == 0 {
		return nil
	}
	return s[from:to:to]
}

// Sequence returns the rows from from up to to, reusing dst if it can.
func Sequence(dst []int32, from, to int) []int32 {
	dst = Sized(dst, to-from)
	for i := range dst {
		dst[i] = int32(from + i)
	}
	return dst
}
