package layout

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/prefix"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// maxStatText is the longest text that a footer holds whole.
const maxStatText = 48

// measure fills in the statistics of a block that holds all. v is all, or has each of its values once.
func (b *Block) measure(all, v *vector.Vector) {
	b.Exact = true
	for _, null := range all.Nulls {
		b.Nulls += int(kernel.Bit(null))
	}
	switch {
	case b.Nulls == all.Len():
	case v.Type.IsBytes():
		b.measureText(v)
	case v.Type.IsFloat():
		lo, hi := extremes(v, func(i, j int) bool { return types.FloatKey(v.Floats[i]) < types.FloatKey(v.Floats[j]) })
		b.Min, b.Max = v.Value(lo), v.Value(hi)
	case v.HasNulls() || v.IsWide():
		lo, hi := extremes(v, func(i, j int) bool { return v.Int128(i).Cmp(v.Int128(j)) < 0 })
		b.Min, b.Max = v.Value(lo), v.Value(hi)
	default:
		lo, hi := kernel.MinMax(v.Ints)
		b.Min, b.Max = types.IntValue(lo), types.IntValue(hi)
	}
}

func (b *Block) measureText(v *vector.Vector) {
	least, greatest := textExtremes(v)
	b.Exact = max(len(least), len(greatest)) <= maxStatText
	b.Min.Text = string(least[:min(len(least), maxStatText)])
	b.Max.Text = string(greatest[:min(len(greatest), maxStatText)])
	if len(greatest) > maxStatText {
		b.Max.Text += "\xff" // above every byte of UTF-8
	}
}

// raiseCutMax makes a stored maximum that was cut short a bound on bytes that need not be UTF-8.
// That of a BLOB stays as it is if all its bytes are 0xFF.
func (b *Block) raiseCutMax(t types.Type) {
	if len(b.Max.Text) <= maxStatText || t.Kind == types.Text || t.Kind == types.JSON {
		return
	}
	if after := prefix.After(b.Max.Text[:maxStatText]); after != "" {
		b.Max.Text = after
	}
}

// textExtremes compares whole texts only among those with the least or the greatest start.
func textExtremes(v *vector.Vector) (least, greatest []byte) {
	const chunk = 256
	var starts [chunk]int64
	least = v.Text(max(0, slices.Index(v.Nulls, false)))
	greatest = least
	for from := 0; from < v.Len(); from += chunk {
		some := starts[:min(chunk, v.Len()-from)]
		for i := range some {
			some[i] = startOf(v.Text(from + i))
			if v.IsNull(from + i) {
				some[i] = startOf(least)
			}
		}
		lo, hi := kernel.MinMax(some)
		if lo <= startOf(least) {
			least = outdo(least, -1, v, from, some, lo)
		}
		if hi >= startOf(greatest) {
			greatest = outdo(greatest, 1, v, from, some, hi)
		}
	}
	return least, greatest
}

// startBytes of a text fit an integer, beside a length that stops at one more.
const startBytes = 7

// startOf orders texts as their first bytes do, and tells apart all that have no more.
func startOf(text []byte) int64 {
	var word uint64
	n := min(len(text), startBytes)
	if cap(text) >= 8 {
		word = binary.BigEndian.Uint64(text[:8]) &^ (math.MaxUint64 >> (8 * n & 63))
	} else {
		var padded [8]byte
		copy(padded[:], text)
		word = binary.BigEndian.Uint64(padded[:])
	}
	return int64(word>>4) | int64(min(len(text), startBytes+1))
}

// outdo returns the most extreme, by sign, of best and of the rows with a start.
func outdo(best []byte, sign int, v *vector.Vector, from int, starts []int64, start int64) []byte {
	for i, s := range starts {
		if s != start || v.IsNull(from+i) {
			continue
		}
		if text := v.Text(from + i); bytes.Compare(text, best) == sign {
			best = text
		}
		if start&0xf <= startBytes {
			break
		}
	}
	return best
}

// extremes returns the rows of the least and the greatest value. v has one that is not NULL.
func extremes(v *vector.Vector, less func(i, j int) bool) (lo, hi int) {
	for v.IsNull(lo) {
		lo++
	}
	hi = lo
	for i, n := lo+1, v.Len(); i < n; i++ {
		switch {
		case v.IsNull(i):
		case less(i, lo):
			lo = i
		case less(hi, i):
			hi = i
		}
	}
	return lo, hi
}
