package decompress

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/decompress/internal/symbols"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The symbols form, the codec fsst, holds each row as codes for pieces of up to 16
// bytes. Ends count codes, so any row can be decoded alone. The codes are packed
// least significant bit first.
//
//	┌───────┬─────────────────────────┬───────────┬───────────┬───────────────────────┐
//	│ table │ ends: stream, as deltas │ width: uv │ count: uv │ ⌈count*width/8⌉ bytes │
//	└───────┴─────────────────────────┴───────────┴───────────┴───────────────────────┘

const (
	// minSymbolsText is the least text on which a table can earn its own size and its training.
	minSymbolsText = 1 << 10
	// maxSymbolsText bounds the scratch, which can reach twice the text.
	maxSymbolsText = 32 << 20
	// maxSymbolsRow does the same for the codes of one row, which take up to eight times its text.
	maxSymbolsRow = 256 << 10
	// packText is about how much is encoded before its codes are packed.
	packText = 64 << 10
)

type symbolsScratch struct {
	trainer symbols.Trainer
	ends    []int64
	counts  []int64
	codes   []int64
}

func writeSymbols(e *Encoder, c *column, a attempt) bool {
	fewest := c.textBytes / symbols.MaxLength
	if c.textBytes == 0 || c.textBytes > maxSymbolsText || !a.forced && c.textBytes < minSymbolsText ||
		a.hopeless(float64(fewest), cost.Symbols.Nanos(c.rows, fewest)) {
		return false
	}
	if !a.forced && slices.Max(c.lengths) > maxSymbolsRow {
		return false
	}
	s := &e.symbols
	e.text = slices.Grow(e.text[:0], c.textBytes+symbols.MaxLength)
	e.text = append(c.appendText(e.text, 0, c.rows), make([]byte, symbols.MaxLength)...)
	s.ends = append(s.ends[:0], c.lengths...)
	kernel.PrefixSum(s.ends, 0)
	expected := e.train(&s.trainer, e.text, s.ends)
	width := s.trainer.Width()
	if a.hopeless(float64(kernel.PackedSize(expected, width)), cost.Symbols.Nanos(c.rows, expected)) {
		return false
	}
	s.counts, s.codes = vector.Sized(s.counts, c.rows), s.codes[:0]
	e.compressed = slices.Grow(e.compressed[:0], kernel.PackedSize(expected, width))
	for from, to := 0, 0; from < c.rows; from = to {
		to, _ = slices.BinarySearch(s.ends, s.ends[from]+packText)
		s.codes = s.trainer.Encode(s.codes, s.counts[from:to], from)
		whole := len(s.codes) &^ 7 // so many end on a byte
		e.compressed = kernel.Pack(e.compressed, s.codes[:whole], 0, width)
		s.codes = append(s.codes[:0], s.codes[whole:]...)
	}
	count := int(kernel.Sum(s.counts))
	e.out.Charge(cost.Symbols, c.rows, count)
	s.trainer.WriteTable(&e.out)
	e.streams.WriteEnds(s.counts, stream.General)
	e.out.Count(width)
	e.out.Count(count)
	e.out.Bytes = kernel.Pack(append(e.out.Bytes, e.compressed...), s.codes, 0, width)
	return true
}

type symbolsReader struct {
	pieces
	shape
	table        *symbols.Table
	width, count int
	packed       []byte
	codes        []int64
}

func (r *symbolsReader) open(p *stream.Parser, s shape) {
	if r.table == nil {
		r.table = new(symbols.Table)
	}
	r.shape = s
	r.table.Parse(&p.Cursor)
	r.ends, r.lengths = p.Ends(s.rows)
	r.width = p.Count(symbols.MaxWidth)
	if r.width == 0 {
		p.Fail("codes have no bits")
	}
	r.count = p.Count(p.Left() * 8)
	r.packed = p.Bytes(kernel.PackedSize(r.count, r.width))
}

// Up to expandRows are decoded at a time, so that their codes stay in the cache. They are
// fewer if they have over expandCodes, each of which takes 24 bytes meanwhile.
const (
	expandRows  = 256
	expandCodes = 1 << 16
)

func (r *symbolsReader) decode(dst *vector.Vector, sel vector.Selection) error {
	count, err := r.locate(sel, r.count)
	if err != nil {
		return err
	}
	dst.Resize(r.typ, sel.Count)
	first := int(r.end[sel.Count-1]) - count
	all, done := count, 0
	for from, to := 0, 0; from < sel.Count && err == nil; from = to {
		to, count = r.nextRows(from)
		// Text that doubled as it grew could take three times its size.
		if room := count * symbols.MaxLength; done >= expandCodes/2 && len(dst.Data)+room > cap(dst.Data) {
			expected := len(dst.Data) * (all - done) / done
			dst.Data = slices.Grow(dst.Data, expected+expected/16+room)
		}
		done += count
		if sel.Mask == nil {
			err = r.expand(dst, from, to, r.unpackRange(first, count))
		} else {
			err = r.expand(dst, from, to, r.unpackRows(from, to, count))
		}
		first += count
	}
	return err
}

// nextRows returns the end of the located rows that are decoded with the one at from, and
// the number of their codes.
func (r *symbolsReader) nextRows(from int) (to, count int) {
	for rows := min(expandRows, len(r.length)-from); ; rows /= 2 {
		count = int(kernel.Sum(r.length[from : from+rows]))
		if count <= expandCodes || rows == 1 {
			return from + rows, count
		}
	}
}

// expand appends the text of some of the rows last located. Their codes follow a spare
// element, and all become offsets in that text.
func (r *symbolsReader) expand(dst *vector.Vector, from, to int, offsets []int64) error {
	base := len(dst.Data)
	dst.Data = vector.Reserve(dst.Data, (len(offsets)-1)*symbols.MaxLength)
	r.table.Expand(dst.Data[base:cap(dst.Data)], offsets[1:])
	offsets[0] = 0
	var code, start, lengths int64
	spans := dst.Spans[from:to]
	for i, n := range r.length[from:to] {
		code += n
		end := offsets[code]
		spans[i] = vector.MakeSpan(base+int(start), int(end-start))
		lengths, start = lengths|(end-start), end
	}
	dst.Data = dst.Data[:base+int(start)]
	if lengths > types.MaxText {
		return errPiece
	}
	return nil
}

// keepEnding clears the rows whose last symbol does not end text. An empty row is judged
// by the symbol before it.
func (r *symbolsReader) keepEnding(mask vector.Bitmap, text []byte) {
	var ends [1 << symbols.MaxWidth]uint8
	for code := range 1 << r.width {
		if bytes.HasSuffix(text, r.table.Piece(code)) {
			ends[code] = 1
		}
	}
	width, codeMask, count := uint(r.width)&63, uint64(1)<<r.width-1, uint(r.count)
	for from := 0; from < r.rows; from += vector.Size {
		n := min(vector.Size, r.rows-from)
		r.end = vector.Sized(r.end, n)
		r.ends.Decode(r.end, vector.Selection{From: from, To: from + n, Count: n})
		for i, end := range r.end {
			code := bitsAt(r.packed, min(uint(end-1), count)*width) & codeMask
			r.end[i] = int64(ends[code%uint64(len(ends))])
		}
		kernel.KeepRange(mask[from/64:vector.Words(from+n)], r.end, 1, 1)
	}
}

// unpackRange returns one spare element, then count codes from first on.
func (r *symbolsReader) unpackRange(first, count int) []int64 {
	skipped := first % 8 // eight codes end on a byte
	r.codes = vector.Sized(r.codes, 1+skipped+count)
	kernel.Unpack(r.codes[1:], r.packed[first/8*r.width:], r.width, 0, 1)
	return r.codes[skipped:]
}

// unpackRows returns one spare element, then the count codes of some of the rows last located.
func (r *symbolsReader) unpackRows(from, to, count int) []int64 {
	// Most rows fit one load of 64 bits, less the 7 that may precede them. Taking a
	// fixed number of codes from it, wanted or not, saves a branch on each length.
	const atOnce = (64 - 7) / symbols.MaxWidth
	r.codes = vector.Sized(r.codes, 1+count+atOnce)
	width, mask, out := uint(r.width)&63, uint64(1)<<r.width-1, int64(1)
	for i, n := range r.length[from:to] {
		for done := int64(0); done < n; done += atOnce {
			word := bitsAt(r.packed, uint(r.end[from+i]-n+done)*width)
			codes := r.codes[out+done:][:atOnce]
			for j := range codes {
				codes[j], word = int64(word&mask), word>>width
			}
		}
		out += n
	}
	return r.codes[:1+count]
}

// bitsAt returns at least 57 bits of src from an offset on, with zeros past its end.
func bitsAt(src []byte, offset uint) uint64 {
	src = src[offset/8:]
	if len(src) >= 8 {
		return binary.LittleEndian.Uint64(src) >> (offset % 8)
	}
	var tail [8]byte
	copy(tail[:], src)
	return binary.LittleEndian.Uint64(tail[:]) >> (offset % 8)
}
