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
	wanted []uint8 // 1 for a selected row, 0 for one that only has part of a prefix
	suffixes vector.Vector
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
		if part = r.findNeeded(part); part.Count == 0 {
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
		var lacking int64 // the bytes that later rows have yet to be given
		for row := bits.Len64(wanted) - 1; row >= 0; row-- {
			isNeeded := wanted>>(row&63)&1 | kernel.Bit(shared[row] < lacking)
			lacking ^= (lacking ^ shared[row]) & -int64(isNeeded)
			needed |= isNeeded << (row & 63)
		}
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
	suffixes, shared := r.suffixes.Spans, r.shared[:len(r.suffixes.Spans)]
	size, err := r.measure(len(dst.Data))
	if err != nil {
		return err
	}
	before, at, count := len(dst.Data), len(dst.Data), len(dst.Spans)
	text := vector.Reserve(dst.Data, size+shortCopy)[:at+size+shortCopy]
	spans := vector.Reserve(dst.Spans, len(suffixes))[:count+len(suffixes)]
	source := r.suffixes.Data[:cap(r.suffixes.Data)]
	for i, suffix := range suffixes {
		prefix, from := int(shared[i]), suffix.Offset()
		if prefix <= shortCopy && suffix.Len() <= shortCopy && from+shortCopy <= len(source) {
			copyShort((*[shortCopy]byte)(text[at:]), (*[shortCopy]byte)(text[before:]))
			copyShort((*[shortCopy]byte)(text[at+prefix:]), (*[shortCopy]byte)(source[from:]))
		} else {
			copy(text[at:at+prefix], text[before:])
			copy(text[at+prefix:], source[from:from+suffix.Len()])
		}
		length, wanted := prefix+suffix.Len(), int(r.wanted[i])
		spans[count], before = vector.MakeSpan(at, length), at
		count += wanted
		at += length * wanted
	}
	dst.Data, dst.Spans = text[:at], spans[:count]
	return nil
}

// measure checks the rows that join is to put after so many bytes, and returns the room that they need.
func (r *frontReader) measure(used int) (size int, _ error) {
	length, longest := 0, 0
	for i, suffix := range r.suffixes.Spans {
		prefix := int(r.shared[i])
		if uint(prefix) > uint(length) {
			return 0, errPiece
		}
		length = prefix + suffix.Len()
		longest = max(longest, length)
		size += length * int(r.wanted[i])
	}
	if longest > types.MaxText || used+size > r.size {
		return 0, errPiece
	}
	return size + longest, nil
}

// shortCopy is the bytes that are copied whatever the length, which saves a branch on that.
const shortCopy = 64

// copyShort copies forwards, so the bytes of src that lie before dst arrive even if the two overlap.
func copyShort(dst, src *[shortCopy]byte) {
	*(*[16]byte)(dst[:]) = *(*[16]byte)(src[:])
	*(*[16]byte)(dst[16:]) = *(*[16]byte)(src[16:])
	*(*[16]byte)(dst[32:]) = *(*[16]byte)(src[32:])
	*(*[16]byte)(dst[48:]) = *(*[16]byte)(src[48:])
}
