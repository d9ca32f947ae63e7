package decompress

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/decompress/internal/symbols"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The front form is front coding, for text in ascending order such as a dictionary's entries.
// A row is the number of bytes that it shares with the one before, and a suffix. Every 64th
// row shares nothing. The suffixes are a block of their own, without NULLs, in a form that has
// no entries and is not this one.
//
//	┌────────────────┬───────────────┬──────────┬───────────────────┐
//	│ shared: stream │ text size: uv │ size: uv │ suffixes: a block │
//	└────────────────┴───────────────┴──────────┴───────────────────┘

const (
	// maxFrontText bounds the memory that a block can claim.
	maxFrontText = 32 << 20
	// minFrontShared is the mean prefix from which copying it beats decoding it as symbols.
	minFrontShared = symbols.MaxLength
)

type frontScratch struct {
	shared   []int64
	spans    []vector.Span
	suffixes vector.Vector
}

func writeFront(e *Encoder, c *column, a attempt) bool {
	s := &e.front
	if c.textBytes > maxFrontText || !a.forced && c.textBytes < max(minSymbolsText, c.rows*minFrontShared) || !s.split(c, a.forced) {
		return false
	}
	if saved := int(kernel.Sum(s.shared)); !a.forced && saved < max(c.textBytes/2, c.rows*minFrontShared) {
		return false
	}
	e.out.Charge(cost.Front, c.rows, 0)
	e.streams.Write(s.shared, stream.Only(stream.Packed)|stream.Only(stream.Patched))
	e.out.Count(c.textBytes)
	s.suffixes = vector.Vector{Type: c.typ, Data: c.text.Data, Spans: s.spans}
	e.writeNested(&s.suffixes, "", formFront)
	s.suffixes.Data = nil
	return true
}

// split finds what each row shares. Unless any order will do, it gives up at a row that falls.
func (s *frontScratch) split(c *column, anyOrder bool) bool {
	s.shared, s.spans = vector.Sized(s.shared, c.rows), vector.Sized(s.spans, c.rows)
	var before []byte
	for row := range c.rows {
		text := c.textAt(row)
		shared := commonPrefix(before, text)
		if !anyOrder && len(text) > 0 && bytes.Compare(before[shared:], text[shared:]) > 0 {
			return false
		}
		if row%64 == 0 {
			shared = 0
		}
		s.shared[row], s.spans[row] = int64(shared), vector.MakeSpan(c.text.Spans[row].Offset()+shared, len(text)-shared)
		before = text
	}
	return true
}

// commonPrefix returns how many bytes a and b begin with alike.
func commonPrefix(a, b []byte) (n int) {
	limit := min(len(a), len(b))
	for ; n+8 <= limit; n += 8 {
		if differing := binary.LittleEndian.Uint64(a[n:]) ^ binary.LittleEndian.Uint64(b[n:]); differing != 0 {
			return n + bits.TrailingZeros64(differing)/8
		}
	}
	for n < limit && a[n] == b[n] {
		n++
	}
	return n
}

type frontReader struct {
	shape
	prefixes stream.Stream
	size     int
	inner    *Block

	// Of the rows that are being decoded:
	shared   []int64
	needed   vector.Bitmap
	wanted   []uint8 // 1 for a selected row, 0 for one that only has part of a prefix
	suffixes vector.Vector
	joined   []kernel.FrontRow
}

func (r *frontReader) open(p *stream.Parser, s shape) {
	r.shape, r.prefixes, r.size = s, p.Stream(s.rows), p.Count(maxFrontText)
	data := p.Counted()
	if !canNest(data, formFront) {
		p.Fail("the suffixes are not a list of values")
		return
	}
	if r.inner == nil {
		r.inner = new(Block)
	}
	p.Abort(r.inner.Open(data, s.typ, s.rows))
}

func (r *frontReader) decode(dst *vector.Vector, sel vector.Selection) error {
	dst.Reset(r.typ)
	if sel.Count == r.rows {
		dst.Data, dst.Spans = slices.Grow(dst.Data, r.size+r.size/16), slices.Grow(dst.Spans, r.rows)
	}
	for from := sel.From; from < sel.To; from += vector.Size {
		to := min(from+vector.Size, sel.To)
		part := vector.Selection{From: from, To: to, Count: to - from}
		if sel.Mask != nil {
			part.Mask = sel.Mask[(from-sel.From)/64 : vector.Words(to-sel.From)]
		}
		part = r.findNeeded(part)
		if part.Count == 0 {
			continue
		}
		if err := r.inner.Decode(&r.suffixes, part); err != nil {
			return err
		}
		if err := r.join(dst); err != nil {
			return err
		}
	}
	return nil
}

// findNeeded returns the selected rows and those that have parts of their prefixes. It sets
// shared and wanted for these.
func (r *frontReader) findNeeded(sel vector.Selection) vector.Selection {
	n := sel.To - sel.From
	r.shared, r.wanted = vector.Sized(r.shared, n), vector.Sized(r.wanted, n)
	r.prefixes.Decode(r.shared, vector.Selection{From: sel.From, To: sel.To, Count: n})
	if sel.Mask == nil {
		kernel.Fill(r.wanted, 1)
		return sel
	}
	r.needed = r.needed.Empty(n)
	count := 0
	for w, wanted := range sel.Mask {
		shared := r.shared[w*64:]
		var needed uint64
		var lacking uint64 // the bytes that later rows have yet to be given
		for row := bits.Len64(wanted) - 1; row >= 0; row-- {
			lacking |= -(wanted >> (row & 63) & 1) // a wanted row lacks all
			needed = needed<<1 | kernel.Bit(uint64(shared[row]) < lacking)
			lacking = min(lacking, uint64(shared[row]))
		}
		needed |= wanted // also if its prefix is corrupt
		r.needed[w] = needed
		for ; needed != 0; needed &= needed - 1 {
			r.shared[count] = shared[bits.TrailingZeros64(needed)]
			r.wanted[count] = uint8(kernel.Bit(wanted&needed&-needed != 0))
			count++
		}
	}
	return vector.Selection{From: sel.From, To: sel.To, Count: count, Mask: r.needed}
}

// join appends the wanted rows. Any other is built where the next row will replace it.
func (r *frontReader) join(dst *vector.Vector) error {
	suffixes := r.suffixes.Spans
	r.joined = vector.Sized(r.joined, len(suffixes))
	rows, shared, wanted := r.joined, r.shared[:len(suffixes)], r.wanted[:len(suffixes)]
	at, count, length, longest := len(dst.Data), len(dst.Spans), 0, 0
	spans := vector.Reserve(dst.Spans, len(suffixes))[:count+len(suffixes)]
	for i, suffix := range suffixes {
		if uint64(shared[i]) > uint64(length) {
			return errPiece
		}
		length = int(shared[i]) + suffix.Len()
		longest = max(longest, length)
		rows[i] = kernel.FrontRow{At: int32(at), Suffix: int32(suffix.Offset()), Shared: int32(shared[i]), Length: int32(length)}
		spans[count] = vector.MakeSpan(at, length)
		count += int(wanted[i])
		at += length * int(wanted[i])
	}
	if longest > types.MaxText || at > r.size || len(r.suffixes.Data) > maxFrontText {
		return errPiece
	}
	end := at + max(longest, kernel.FrontSlack)
	text := vector.Reserve(dst.Data, end-len(dst.Data))[:end]
	kernel.FrontDecode(text, r.suffixes.Data, rows)
	dst.Data, dst.Spans = text[:at], spans[:count]
	return nil
}
