// Package stream stores a sequence of integers in one of several layouts, each of
// which can be read by position and filtered as it lies. Values, dictionary codes,
// lengths, exceptions and NULL flags are all such streams, and layouts nest. It
// knows nothing of SQL types.
//
// A stream does not hold its own length, which whatever contains it knows:
//
//	┌────────────┬───────────────────────┐
//	│ layout: u8 │ as the layout defines │
//	└────────────┴───────────────────────┘
//
// In diagrams, uv is an unsigned LEB128 varint and sv a zigzag one.
package stream

import (
	"math"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// Stream reads a parsed stream. Its methods cannot fail: corruption that parsing
// does not see yields wrong values, which still lie within Bounds.
type Stream interface {
	// Decode fills dst, of sel.Count elements, with the selected values.
	Decode(dst []int64, sel vector.Selection)
	// Keep clears from mask, which covers the stream, the values that fail f.
	Keep(mask vector.Bitmap, f Filter)
	// Bounds returns limits, not always tight, on every value.
	Bounds() (lo, hi int64)
}

// Encoding is the first byte of a stream.
type Encoding uint8

// The layouts. Their numbers are stored, so they never change.
const (
	Packed    Encoding = 0
	Patched   Encoding = 1
	Delta     Encoding = 2
	RunLength Encoding = 3
	Prefix    Encoding = 4
	Sparse    Encoding = 5
	Cluster   Encoding = 6
	Indirect  Encoding = 7
	BitVector Encoding = 8

	// These occur only in extents of format 4.
	Counter    Encoding = 9
	Difference Encoding = 10
	Multiple   Encoding = 11
	Mapped     Encoding = 12

	layoutCount = 13
)

// Layouts is a set of layouts.
type Layouts uint16

const (
	// General is the layouts that suit any integers.
	General Layouts = 1<<Packed | 1<<Patched | 1<<Delta | 1<<RunLength
	// ForCodes is the layouts for dictionary codes. Indirect and BitVector take
	// nothing but codes: values from 0 to 65,535.
	ForCodes Layouts = 1<<Counter - 1
)

// Only returns the set of just l.
func Only(l Encoding) Layouts { return 1 << l }

// Has reports whether l is in the set.
func (s Layouts) Has(l Encoding) bool { return s>>l&1 != 0 }

// layout is what it takes to choose, write and read one layout.
type layout struct {
	// estimate guesses the score. It leans low, since a guess that beats the
	// leader is checked by writing the stream, and any other is final.
	estimate func(*Writer, *profile) float64
	write    func(*Writer, *profile)
	create   func() parsed
}

// parsed is a Stream that can be pointed at new bytes, keeping its buffers.
type parsed interface {
	Stream
	parse(p *Parser, n int)
}

// layouts is filled by init because its functions, by nesting, refer back to it.
var layouts [layoutCount]layout

func init() {
	layouts = [layoutCount]layout{
		Packed:    {estimatePacked, writePacked, func() parsed { return new(packed) }},
		Patched:   {estimatePatched, writePatched, func() parsed { return new(patched) }},
		Delta:     {estimateDelta, writeDelta, func() parsed { return new(delta) }},
		RunLength: {estimateRuns, writeRuns, func() parsed { return new(Runs) }},
		Prefix:    {estimatePrefix, writePrefix, func() parsed { return new(prefix) }},
		Sparse:    {estimateSparse, writeSparse, func() parsed { return new(patched) }},
		Cluster:   {estimateCluster, writeCluster, func() parsed { return new(cluster) }},
		Indirect:  {estimateIndirect, writeIndirect, func() parsed { return new(indirect) }},
		BitVector: {estimateBitVector, writeBitVector, func() parsed { return new(bitVector) }},
		Counter:   {estimateCounter, writeCounter, func() parsed { return new(counter) }},
		// Only WriteAgainst writes these.
		Difference: {create: func() parsed { return new(difference) }},
		Multiple:   {create: func() parsed { return new(multiple) }},
		Mapped:     {create: func() parsed { return new(mapped) }},
	}
}

// Filter passes the values in Set or, if that is nil, those from Lo to Hi, where Lo <= Hi.
type Filter struct {
	Lo, Hi int64
	Set    vector.Bitmap
}

func (f Filter) passes(v int64) bool {
	if f.Set == nil {
		return f.Lo <= v && v <= f.Hi
	}
	return uint64(v)/64 < uint64(len(f.Set)) && f.Set.Has(int(v))
}

// keep clears from mask the values that fail.
func (f Filter) keep(mask vector.Bitmap, values []int64) {
	if f.Set == nil {
		kernel.KeepRange(mask, values, f.Lo, f.Hi)
		return
	}
	for w, word := range mask {
		if word == 0 {
			continue
		}
		var passed uint64
		for i, v := range values[w*64 : min(w*64+64, len(values))] {
			passed |= kernel.Bit(f.passes(v)) << (i & 63)
		}
		mask[w] = word & passed
	}
}

func unbounded() (lo, hi int64) { return math.MinInt64, math.MaxInt64 }

// union returns bounds on the values of two streams.
func union(a, b Stream) (lo, hi int64) {
	aLo, aHi := a.Bounds()
	bLo, bHi := b.Bounds()
	return min(aLo, bLo), max(aHi, bHi)
}
