// Package vector holds columns of values in memory, in the form in which they are
// decoded, computed on and merged. It knows nothing of storage or of SQL.
package vector

import (
	"slices"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/sys/hugepage"
	"github.com/scand-db/scand/internal/sys/invariant"
)

// Size is the number of rows that a scan computes on at a time, chosen so that a
// few vectors fit the first-level cache. Nothing may assume it as a maximum.
const Size = 1024

// Vector is a column of values. Its physical type says which fields hold them:
//
//	Floats          Floats
//	Bytes, flat     Spans into Data
//	Bytes, coded    Ints, as positions in Dict
//	Ints            Ints, with High if some value is beyond 64 bits
//
// Here, text is any value that is held as Bytes.
//
// The slot of a NULL holds some value that is safe to read: a span or code in
// range, or an integer within the vector's bounds.
type Vector struct {
	Type   types.Type
	Ints   []int64
	High   []int64 // the upper halves; empty while Ints alone holds every value
	Floats []float64
	Spans  []Span
	Data   []byte
	Dict   *Dictionary
	Nulls  []bool // empty, or one flag per row

	bounded  bool
	min, max int64
	borrowed bool   // Data belongs to someone else
	own      []byte // the buffer that Data returns to after borrowing
}

// Span locates a text value in a vector's Data: 40 bits of offset above 24 of length.
type Span uint64

// MakeSpan returns the span of n bytes at offset. n is at most types.MaxText.
func MakeSpan(offset, n int) Span { return Span(offset)<<24 | Span(n) }

// Offset returns where the value starts.
func (s Span) Offset() int { return int(s >> 24) }

// Len returns the length of the value in bytes.
func (s Span) Len() int { return int(s & types.MaxText) }

// Dictionary is the list of values that coded text refers to. Work done once per
// entry can be remembered for as long as the ID stays the same.
type Dictionary struct {
	ID     uint64
	Values Vector // flat and without NULLs; not always distinct or in order
}

var lastDictionaryID atomic.Uint64

// Renew gives d an ID that no dictionary has had. Call it when Values change.
func (d *Dictionary) Renew() { d.ID = lastDictionaryID.Add(1) }

// New returns an empty vector.
func New(t types.Type) *Vector { return &Vector{Type: t} }

// Len returns the number of rows.
func (v *Vector) Len() int { return len(v.Ints) + len(v.Floats) + len(v.Spans) }

// Reset empties v and sets its type, keeping its buffers.
func (v *Vector) Reset(t types.Type) {
	if v.borrowed {
		v.Data, v.own, v.borrowed = v.own, nil, false
	}
	v.Type, v.Dict, v.bounded = t, nil, false
	v.Ints, v.High, v.Floats = v.Ints[:0], v.High[:0], v.Floats[:0]
	v.Spans, v.Data, v.Nulls = v.Spans[:0], v.Data[:0], v.Nulls[:0]
}

// Resize resets v to n flat rows without NULLs, for the caller to fill.
func (v *Vector) Resize(t types.Type, n int) {
	v.Reset(t)
	switch t.Physical() {
	case types.Bytes:
		v.Spans = Sized(v.Spans, n)
	case types.Floats:
		v.Floats = Sized(v.Floats, n)
	default:
		v.Ints = Sized(v.Ints, n)
	}
}

// ResizeCoded resets v to n rows of text coded in d, for the caller to fill.
func (v *Vector) ResizeCoded(d *Dictionary, n int) {
	v.Reset(d.Values.Type)
	v.Dict, v.Ints = d, Sized(v.Ints, n)
}

// Borrow makes v's spans refer to data, which v will never write to.
func (v *Vector) Borrow(data []byte) {
	if !v.borrowed {
		v.own, v.borrowed = v.Data, true
	}
	v.Data = slices.Clip(data)
}

// Sized returns a slice of n elements of unspecified value, reusing s if it can.
func Sized[T any](s []T, n int) []T {
	if n > cap(s) {
		s = outgrown(s, n)
	}
	return s[:n]
}

// outgrown returns room for n elements, and for some more if the need keeps rising.
func outgrown[T any](s []T, n int) []T { return hugepage.Make[T](max(n, cap(s)+cap(s)/2)) }

// Zeroed returns a slice of n zeros, reusing s if it can.
func Zeroed[T any](s []T, n int) []T {
	s = Sized(s, n)
	clear(s)
	return s
}

// SetBounds promises that every element of Ints lies from lo to hi.
func (v *Vector) SetBounds(lo, hi int64) { v.min, v.max, v.bounded = lo, hi, true }

// Bounds returns limits, not always tight, on the elements of Ints. They prove
// arithmetic free of overflow and size direct-indexed groups.
func (v *Vector) Bounds() (lo, hi int64) {
	if invariant.Enabled && v.bounded && len(v.Ints) > 0 {
		least, greatest := kernel.MinMax(v.Ints)
		invariant.Check(v.min <= least && greatest <= v.max, "a value lies outside the bounds of its vector")
	}
	if v.bounded {
		return v.min, v.max
	}
	return kernel.MinMax(v.Ints)
}

// HasNulls reports whether any row may be NULL.
func (v *Vector) HasNulls() bool { return len(v.Nulls) != 0 }

// IsNull reports whether row i is NULL.
func (v *Vector) IsNull(i int) bool { return len(v.Nulls) != 0 && v.Nulls[i] }

// IsWide reports whether the values need High as well as Ints.
func (v *Vector) IsWide() bool { return len(v.High) != 0 }

// NeedsHigh reports whether some value, given by its halves, exceeds 64 bits.
func NeedsHigh(low, high []int64) bool {
	for i, h := range high {
		if h != low[i]>>63 {
			return true
		}
	}
	return false
}

// Int128 returns row i of an integral vector.
func (v *Vector) Int128(i int) int128.Int {
	if v.IsWide() {
		return int128.Int{Hi: v.High[i], Lo: v.Ints[i]}
	}
	return int128.From(v.Ints[i])
}

// Text returns row i of a text vector, without copying it.
func (v *Vector) Text(i int) []byte {
	if v.Dict != nil {
		v, i = &v.Dict.Values, int(v.Ints[i])
	}
	s := v.Spans[i]
	return v.Data[s.Offset() : s.Offset()+s.Len()]
}

// Value returns a copy of row i.
func (v *Vector) Value(i int) types.Value {
	switch {
	case v.IsNull(i):
		return types.Value{Null: true}
	case v.Type.IsBytes():
		return types.Value{Text: string(v.Text(i))}
	case v.Type.IsFloat():
		return types.Value{Float: v.Floats[i]}
	default:
		return types.Value{Int: v.Int128(i)}
	}
}

// Footprint returns the bytes of memory that v's buffers take.
func (v *Vector) Footprint() int {
	return 8*(cap(v.Ints)+cap(v.High)+cap(v.Floats)+cap(v.Spans)) + cap(v.Data) + cap(v.Nulls)
}

// Size returns the bytes that v's rows would take if they were flat and their own.
func (v *Vector) Size() int {
	size := 8*(v.Len()+len(v.High)) + len(v.Nulls)
	if v.Dict == nil && !v.borrowed {
		return size + len(v.Data)
	}
	for _, s := range v.Spans {
		size += s.Len()
	}
	if v.Dict != nil {
		entries := v.Dict.Values.Spans
		for _, code := range v.Ints {
			size += entries[code].Len()
		}
	}
	return size
}

// Reserve returns s with room for more elements. Unlike append, it doubles a large
// slice too, so that one that keeps growing is copied only a few times.
func Reserve[T any](s []T, more int) []T {
	if len(s)+more <= cap(s) {
		return s
	}
	return append(hugepage.Make[T](max(2*cap(s), len(s)+more))[:0], s...)
}
