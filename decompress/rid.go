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

func (b *Block) ridReader() reader {
	if isText(b.typ) {
		return &b.ridText
	}
	return &b.rid
}

// parseRID reads the streams of a block.
func parseRID(p *stream.Parser, streams []stream.Words, rows int) []stream.Words {
	p.Count(int(rid.Runs | rid.Differences))
	streams = vector.Sized(streams, p.Count(1+maxRIDText/4))
	for i := range streams {
		streams[i].Parse(p, rows)
	}
	return streams
}

// ridReader reads numbers.
type ridReader struct {
	numbers
	words  []stream.Words
	halves [2]stream.WordPair
}

func (r *ridReader) open(p *stream.Parser, s shape) {
	r.shape, r.words = s, parseRID(p, r.words, s.rows)
	switch count := len(r.words); {
	case p.Err() != nil:
	case s.wide && count == 4:
		r.low, r.high = r.halves[0].Of(&r.words[0], &r.words[1]), r.halves[1].Of(&r.words[2], &r.words[3])
	case !s.wide && count == 2:
		r.low = r.halves[0].Of(&r.words[0], &r.words[1])
	case !s.wide && count == 1:
		r.low = &r.words[0]
	default:
		p.Fail("the number of RID streams does not fit the type")
	}
}
