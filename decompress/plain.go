package decompress

import (
	"math/bits"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/bytecursor"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The plain form holds numbers as the integers form does, packed at the width of
// their type. It holds text as it is:
//
//	┌──────────────────────────┬──────────┬─────────────────────────┐
//	│ ends: stream, as deltas  │ size: uv │ the rows' bytes, joined │
//	└──────────────────────────┴──────────┴─────────────────────────┘

func writePlain(e *Encoder, c *column, _ attempt) bool {
	if isText(c.typ) {
		e.out.Charge(cost.Text, c.rows, 0)
		e.streams.WriteEnds(c.lengths, stream.Only(stream.Packed))
		e.out.Count(c.textBytes)
		e.out.Bytes = c.appendText(e.out.Bytes, 0, c.rows)
		return true
	}
	e.streams.PackSigned(c.ints, plainWidth(c))
	if c.isWide() {
		e.streams.PackSigned(c.high, 64)
	}
	return true
}

// plainWidth returns the bits of c's type, or 64 if its values overstep the type.
func plainWidth(c *column) int {
	if !c.typ.IsIntegral() || c.typ.IsWide() {
		return 64
	}
	_, greatest := c.typ.Range()
	width := max(8, 1<<bits.Len(uint(bits.Len64(uint64(greatest.Lo)))))
	if width == 64 {
		return width
	}
	if lo, hi := kernel.MinMax(c.ints); lo < -1<<(width-1) || hi >= 1<<(width-1) {
		return 64
	}
	return width
}

// plainSize returns the size of the plain body, without its headers.
func plainSize(c *column) int {
	if isText(c.typ) {
		return c.textBytes + kernel.PackedSize(c.rows, c.lengthWidth)
	}
	return kernel.PackedSize(c.rows, plainWidth(c)) + 8*len(c.high)
}

func plainTextScore(c *column) float64 {
	return cost.Score(float64(plainSize(c)+maxOverhead), cost.Text.Nanos(c.rows, 0)+cost.Delta.Nanos(c.rows, 0))
}

func (b *Block) plainReader() reader {
	if isText(b.typ) {
		return &b.text
	}
	return &b.plain
}

// plainNumbersReader promises no bounds: those of the type would hide the real ones,
// which a vector finds when it is asked.
type plainNumbersReader struct{ numbers }

func (r *plainNumbersReader) open(p *stream.Parser, s shape) { r.parse(p, s) }

// pieces locates the rows of a block in a sequence of bytes or codes.
type pieces struct {
	ends, lengths stream.Stream
	end, length   []int64 // of the rows last located; of a whole range, only the last end
}

var errPiece = bytecursor.Corrupt("a row lies outside the text")

// locate finds the selected rows. They must lie within a total. It returns the sum
// of their lengths.
func (p *pieces) locate(sel vector.Selection, total int) (int, error) {
	p.end, p.length = vector.Sized(p.end, sel.Count), vector.Sized(p.length, sel.Count)
	p.lengths.Decode(p.length, sel)
	shortest, longest := kernel.MinMax(p.length)
	if shortest < 0 || longest > types.MaxText {
		return 0, errPiece
	}
	sum := kernel.Sum(p.length)
	if sum > int64(total) {
		return 0, errPiece
	}
	if sel.Mask == nil {
		// The rows touch, so the last end places them all.
		from := (sel.To - 1) &^ 63
		p.ends.Decode(p.end[from-sel.From:], vector.Selection{From: from, To: sel.To, Count: sel.To - from})
		if last := p.end[sel.Count-1]; last < sum || last > int64(total) {
			return 0, errPiece
		}
		return int(sum), nil
	}
	p.ends.Decode(p.end, sel)
	for i, end := range p.end {
		if end < p.length[i] || end > int64(total) {
			return 0, errPiece
		}
	}
	return int(sum), nil
}

// maxCopiedText is up to where scattered rows are copied together, to be searched in one sweep.
const maxCopiedText = 1 << 20

// textReader reads text whose bytes are all at hand.
type textReader struct {
	pieces
	typ  types.Type
	data []byte
}

func (r *textReader) open(p *stream.Parser, s shape) {
	r.typ = s.typ
	r.ends, r.lengths = p.Ends(s.rows)
	r.data = p.Counted()
}

func (r *textReader) decode(dst *vector.Vector, sel vector.Selection) error {
	size, err := r.locate(sel, len(r.data))
	if err != nil {
		return err
	}
	dst.Resize(r.typ, sel.Count)
	offset, spans := 0, dst.Spans
	for i, length := range r.length {
		spans[i] = vector.MakeSpan(offset, int(length))
		offset += int(length)
	}
	if sel.Mask == nil {
		end := int(r.end[sel.Count-1])
		dst.Borrow(r.data[end-size : end])
		return nil
	}
	if size > maxCopiedText {
		for i, end := range r.end {
			spans[i] = vector.MakeSpan(int(end-r.length[i]), int(r.length[i]))
		}
		dst.Borrow(r.data)
		return nil
	}
	dst.Data = vector.Sized(dst.Data, size)
	for i, end := range r.end {
		copy(dst.Data[spans[i].Offset():], r.data[end-r.length[i]:end])
	}
	return nil
}
