package decompress

import (
	"bytes"
	"slices"
	"unsafe"

	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// column is a vector as the codecs see it. The slot of each NULL repeats the value
// before it, or the first value, so that it widens no range and breaks no run.
type column struct {
	typ   types.Type
	rows  int
	nulls []bool  // empty unless some row is NULL
	ints  []int64 // of all types but text; the bits of a DOUBLE
	high  []int64 // empty unless some value needs it

	text        vector.Vector // a view, without NULL flags
	lengths     []int64       // zero for a NULL
	lengthWidth int           // that lengths pack to
	textBytes   int           // the sum of lengths

	ownInts, ownHigh []int64
	ownSpans         []vector.Span
}

func (c *column) load(v *vector.Vector) {
	c.release()
	c.typ, c.rows = v.Type, v.Len()
	if slices.Contains(v.Nulls, true) {
		c.nulls = v.Nulls
	}
	switch v.Type.Physical() {
	case types.Bytes:
		c.loadText(v)
	case types.Floats:
		c.ints = filled(bitsOf(v.Floats), c.nulls, &c.ownInts)
	default:
		c.ints, c.high = filled(v.Ints, c.nulls, &c.ownInts), filled(v.High, c.nulls, &c.ownHigh)
		if !vector.NeedsHigh(c.ints, c.high) {
			c.high = nil
		}
	}
}

// release lets go of the caller's vector.
func (c *column) release() { c.nulls, c.ints, c.high, c.text = nil, nil, nil, vector.Vector{} }

func (c *column) loadText(v *vector.Vector) {
	c.text.Type, c.text.Data, c.text.Spans = v.Type, v.Data, v.Spans
	if v.Dict != nil {
		c.ownSpans = vector.Sized(c.ownSpans, c.rows)
		for i, code := range v.Ints {
			if !v.IsNull(i) {
				c.ownSpans[i] = v.Dict.Values.Spans[code]
			}
		}
		c.text.Data, c.text.Spans = v.Dict.Values.Data, c.ownSpans
	}
	c.text.Spans = filled(c.text.Spans, c.nulls, &c.ownSpans)
	c.lengths = vector.Sized(c.lengths, c.rows)
	lengths := c.lengths[:len(c.text.Spans)]
	for i, s := range c.text.Spans {
		lengths[i] = int64(s.Len())
	}
	for i, null := range c.nulls {
		if null {
			c.lengths[i] = 0
		}
	}
	c.textBytes, c.lengthWidth = int(kernel.Sum(c.lengths)), stream.PackedWidth(c.lengths)
}

// filled returns values with the slots of NULLs filled in, using own if there are any.
func filled[T int64 | vector.Span](values []T, nulls []bool, own *[]T) []T {
	if len(nulls) == 0 || len(values) == 0 {
		return values
	}
	var last T
	if first := slices.Index(nulls, false); first >= 0 {
		last = values[first]
	}
	out := vector.Sized(*own, len(values))
	for i, v := range values {
		if !nulls[i] {
			last = v
		}
		out[i] = last
	}
	*own = out
	return out
}

// bitsOf views doubles as their bits, so that streams carry them without a copy.
func bitsOf(floats []float64) []int64 {
	return unsafe.Slice((*int64)(unsafe.Pointer(unsafe.SliceData(floats))), len(floats))
}

func (c *column) isWide() bool { return len(c.high) != 0 }

// textAt returns the bytes that a row stores, which are none for a NULL.
func (c *column) textAt(row int) []byte {
	from := c.text.Spans[row].Offset()
	return c.text.Data[from : from+int(c.lengths[row])]
}

// appendText appends the bytes of the rows from from up to to, copying neighbours together.
func (c *column) appendText(dst []byte, from, to int) []byte {
	start, end := 0, 0
	for row := from; row < to; row++ {
		if offset := c.text.Spans[row].Offset(); offset != end {
			dst = append(dst, c.text.Data[start:end]...)
			start, end = offset, offset
		}
		end += int(c.lengths[row])
	}
	return append(dst, c.text.Data[start:end]...)
}

func (c *column) isConstant() bool {
	for row, span := range c.text.Spans {
		if span != c.text.Spans[0] && !bytes.Equal(c.text.Text(row), c.text.Text(0)) {
			return false
		}
	}
	return allEqual(c.ints) && allEqual(c.high)
}

func allEqual(values []int64) bool {
	if len(values) == 0 {
		return true
	}
	if values[0] != values[len(values)-1] {
		return false
	}
	lo, hi := kernel.MinMax(values)
	return lo == hi
}

// gather resets dst to some rows of c, without NULLs.
func (c *column) gather(dst *vector.Vector, rows []int32) {
	if isText(c.typ) {
		dst.Gather(&c.text, rows)
		return
	}
	values := resize(dst, c.typ, len(rows))
	for i, row := range rows {
		values[i] = c.ints[row]
		if c.isWide() {
			dst.High = append(dst.High, c.high[row])
		}
	}
}

// resize resets v to n rows of a type other than text, and returns their 64 bits to fill.
func resize(v *vector.Vector, t types.Type, n int) []int64 {
	v.Resize(t, n)
	if isDouble(t) {
		return bitsOf(v.Floats)
	}
	return v.Ints
}
