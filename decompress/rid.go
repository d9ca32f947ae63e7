package decompress

import (
	"encoding/binary"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/rid"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// The RID form splits values into 32-bit words, and codes the words at each place
// as a stream of their own. A number has 1, 2 or 4 words, the least significant
// first. Text has its length, and then its bytes four at a time, padded with zeros
// to the length of the longest. Parts records which of rid, ri, id and i was asked for.
//
//	┌───────────┬───────────┬─────────────────────────────────────────────┐
//	│ parts: u8 │ count: uv │ count streams, as internal/rid defines them │
//	└───────────┴───────────┴─────────────────────────────────────────────┘

// maxRIDText is the longest text in RID, which pads every row to the longest. It
// holds a decoded block to 16 MiB.
const maxRIDText = 256

type ridScratch struct {
	encoder rid.Encoder
	words   []uint32
}

func ridStreams(c *column) int {
	switch {
	case isText(c.typ):
		_, longest := kernel.MinMax(c.lengths)
		return 1 + int(longest+3)/4
	case c.isWide():
		return 4
	}
	return (plainWidth(c) + 31) / 32
}

func writeRID(e *Encoder, c *column, a attempt) bool {
	parts, count := rid.Runs|rid.Differences, ridStreams(c)
	if a.variant != anyVariant {
		parts = rid.Parts(a.variant)
	}
	if count > 1+maxRIDText/4 || !a.forced && !e.hasFewSteps(c) {
		return false
	}
	start, nanos := len(e.out.Bytes), e.out.Nanos
	e.out.Charge(cost.RID, count*c.rows, 0)
	if isText(c.typ) {
		e.out.Charge(cost.Text, count*c.rows, 0)
	}
	e.out.Byte(byte(parts))
	e.out.Count(count)
	for place := range count {
		room := a.toBeat - cost.Score(float64(len(e.out.Bytes)-start), e.out.Nanos-nanos)
		if room <= 0 {
			return false
		}
		e.rid.words = vector.Sized(e.rid.words, c.rows)
		c.split(e.rid.words, place)
		if !e.rid.encoder.Write(&e.out, e.rid.words, parts, room) {
			return false
		}
	}
	return true
}

// hasFewSteps reports whether a sample shows few different steps between numbers, the one
// thing that RID finds and the other forms do not.
func (e *Encoder) hasFewSteps(c *column) bool {
	const sampled, few = 128, 32
	if isText(c.typ) || c.rows <= sampled {
		return false
	}
	var steps [sampled]int64
	for i := range steps {
		row := stream.SampleRow(i, sampled, c.rows-1)
		steps[i] = int64(uint32(c.ints[row+1] - c.ints[row]))
	}
	return e.numbering.Ints(steps[:], nil, few)
}

// split fills words with each row's word at a place.
func (c *column) split(words []uint32, place int) {
	values := c.ints
	switch {
	case isText(c.typ) && place > 0:
		for row := range words {
			var word [4]byte
			text := c.textAt(row)
			copy(word[:], text[min(len(text), (place-1)*4):])
			words[row] = binary.LittleEndian.Uint32(word[:])
		}
		return
	case isText(c.typ):
		values = c.lengths
	case place >= 2:
		values = c.high
	}
	shift := place & 1 * 32
	for row, v := range values[:len(words)] {
		words[row] = uint32(v >> shift)
	}
}

// ridReader decodes the whole block when it is opened, since tokens can only be
// read in order.
type ridReader struct {
	numbers
	text   textReader
	words  []uint32
	halves [2]stream.Decoded // of numbers; for text, the ends and the lengths
}

func (r *ridReader) open(p *stream.Parser, s shape) {
	r.shape, r.words = s, vector.Sized(r.words, s.rows)
	p.Count(int(rid.Runs | rid.Differences))
	count := p.Count(1 + maxRIDText/4)
	switch {
	case isText(s.typ) && count > 0:
		r.openText(p, count)
	case s.wide && count == 4, !s.wide && (count == 1 || count == 2):
		r.openNumbers(p, count)
	default:
		p.Fail("the number of RID streams does not fit the type")
	}
}

func (r *ridReader) openNumbers(p *stream.Parser, count int) {
	r.low, r.high = &r.halves[0], &r.halves[1]
	for place := range count {
		rid.Decode(r.words, &p.Cursor)
		values := vector.Sized(r.halves[place/2].Values, r.rows)
		r.halves[place/2].Values = values
		if place%2 == 0 {
			for row, word := range r.words {
				values[row] = int64(int32(word))
			}
			continue
		}
		for row, word := range r.words {
			values[row] = int64(word)<<32 | int64(uint32(values[row]))
		}
	}
}

func (r *ridReader) openText(p *stream.Parser, count int) {
	ends, lengths := vector.Sized(r.halves[0].Values, r.rows), vector.Sized(r.halves[1].Values, r.rows)
	r.halves[0].Values, r.halves[1].Values = ends, lengths
	rid.Decode(r.words, &p.Cursor)
	for row, word := range r.words {
		lengths[row] = int64(word)
	}
	if _, longest := kernel.MinMax(lengths); p.Err() != nil || longest > int64(count-1)*4 {
		p.Fail("a row is longer than its RID streams")
		return
	}
	copy(ends, lengths)
	kernel.PrefixSum(ends, 0)
	data := vector.Sized(r.text.data, int(ends[r.rows-1]))
	for offset := int64(0); offset < int64(count-1)*4; offset += 4 {
		rid.Decode(r.words, &p.Cursor)
		for row, word := range r.words {
			at := ends[row] - lengths[row] + offset
			if at+4 <= ends[row] {
				binary.LittleEndian.PutUint32(data[at:], word)
				continue
			}
			for ; at < ends[row]; at, word = at+1, word>>8 {
				data[at] = byte(word)
			}
		}
	}
	r.text.typ, r.text.data, r.text.ends, r.text.lengths = r.typ, data, &r.halves[0], &r.halves[1]
}

func (r *ridReader) decode(dst *vector.Vector, sel vector.Selection) error {
	if isText(r.typ) {
		return r.text.decode(dst, sel)
	}
	return r.numbers.decode(dst, sel)
}
