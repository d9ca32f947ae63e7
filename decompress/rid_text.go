package decompress

import (
	"encoding/binary"
	"slices"

	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// ridRowsPerRun is the mean length from which runs are worth offering as entries.
const ridRowsPerRun = 2

// ridTextReader reads text in the RID form. The block has entries if only one of its streams
// varies, whose table then stands for them, or if all have runs.
type ridTextReader struct {
	dictionaryReader // its count is 0 without entries, and -1 until that is known

	words   []stream.Words // the lengths, and then the text
	varying int            // the stream whose table stands for the entries, or -1
	runs    stream.CommonRuns
	firsts  vector.Bitmap
	values  []int64
}

func (r *ridTextReader) open(p *stream.Parser, s shape) {
	r.shape, r.words = s, parseRID(p, r.words, s.rows)
	r.count, r.loaded, r.inRange = -1, false, false
	if len(r.words) == 0 {
		p.Fail("RID text has no lengths")
	}
}

func (r *ridTextReader) longest() int { return 4 * (len(r.words) - 1) }

func (r *ridTextReader) entryCount() int {
	if r.count < 0 {
		r.count = r.findEntries()
	}
	return r.count
}

// variation returns the stream whose table can stand for the entries, or -1, and whether all
// the streams that vary have runs.
func (r *ridTextReader) variation() (only int, inRuns bool) {
	varying, inRuns := 0, true
	for i := range r.words {
		if words := &r.words[i]; !words.IsConstant() {
			only, inRuns = i, inRuns && words.HasRuns()
			varying++
		}
	}
	if varying > 1 || r.words[only].Codes() == 0 {
		return -1, inRuns
	}
	return only, inRuns
}

func (r *ridTextReader) findEntries() (count int) {
	only, inRuns := r.variation()
	if only >= 0 {
		var table []int64
		table, r.stream = r.words[only].Table()
		r.varying = only
		return len(table)
	}
	if !inRuns {
		return 0
	}
	r.runs.Find(r.words, r.rows)
	if r.runs.Count()*ridRowsPerRun > r.rows {
		return 0
	}
	r.stream, r.varying = &r.runs.Runs, -1
	return r.runs.Count()
}

func (r *ridTextReader) appendRuns(dst []int32) []int32 {
	if r.entryCount() == 0 {
		return dst
	}
	return r.dictionaryReader.appendRuns(dst)
}

func (r *ridTextReader) footprint() int {
	size := r.longest() * r.rows
	for i := range r.words {
		size += r.words[i].Footprint()
	}
	return size
}

func (r *ridTextReader) entries() (_ *vector.Vector, err error) {
	entries := &r.dictionary.Values
	switch {
	case r.loaded:
		return entries, nil
	case r.varying < 0:
		r.firsts = r.runs.Firsts(r.firsts)
		err = r.decodeFlat(entries, r.firsts.Next(0, r.rows, r.rows))
	default:
		err = r.assemble(entries, r.count, func(dst []int64, place int) {
			table, _ := r.words[place].Table()
			kernel.Fill(dst, table[0])
			copy(dst, table)
		})
	}
	if err != nil {
		return nil, err
	}
	r.dictionary.Renew()
	r.loaded = true
	return entries, nil
}

func (r *ridTextReader) decode(dst *vector.Vector, sel vector.Selection) error {
	// The whole block is taken to be selected as densely as this part.
	expected := sel.Count * r.rows / (sel.To - sel.From)
	if !r.loaded && (r.picksRows(expected) || r.entryCount() == 0 || expected < r.count) {
		return r.decodeFlat(dst, sel)
	}
	if _, err := r.entries(); err != nil {
		return err
	}
	return r.decodeText(dst, sel)
}

// picksRows reports whether so many rows are too few to pay for finding the entries.
func (r *ridTextReader) picksRows(count int) bool {
	// A coded row saves its consumers about as much time as restating so many tokens takes.
	const tokensPerRow = 64
	if only, _ := r.variation(); only >= 0 {
		return count*tokensPerRow <= r.rows
	}
	return count*stream.PickedShare <= r.rows
}

func (r *ridTextReader) decodeFlat(dst *vector.Vector, sel vector.Selection) error {
	return r.assemble(dst, sel.Count, func(dst []int64, place int) { r.words[place].Decode(dst, sel) })
}

// assemble resets dst to so many rows, of which read gives the words at each place.
func (r *ridTextReader) assemble(dst *vector.Vector, rows int, read func(dst []int64, place int)) error {
	r.values = vector.Sized(r.values, rows)
	read(r.values, 0)
	shortest, longest := kernel.MinMax(r.values)
	if shortest < 0 || longest > int64(r.longest()) {
		return errPiece
	}
	dst.Resize(r.typ, rows)
	size, spans := 0, dst.Spans
	for i, length := range r.values {
		spans[i] = vector.MakeSpan(size, int(length))
		size += int(length)
	}
	// The padding of a row falls on later rows, at places that are written afterwards.
	text := vector.Sized(dst.Data, size+r.longest())
	for place := int(longest+3) / 4; place > 0; place-- {
		read(r.values, place)
		to := text[4*(place-1):]
		for i, word := range r.values {
			binary.LittleEndian.PutUint32(to[spans[i].Offset():], uint32(word))
		}
	}
	dst.Data = text[:size]
	return nil
}

// keepCandidates compares each stream with its word of text, as it lies.
func (r *ridTextReader) keepCandidates(mask vector.Bitmap, text string) {
	if len(text) > r.longest() {
		clear(mask)
		return
	}
	r.words[0].Keep(mask, stream.Filter{Lo: int64(len(text)), Hi: int64(len(text))})
	for at := 0; at < len(text) && slices.Max(mask) != 0; at += 4 {
		var padded [4]byte
		copy(padded[:], text[at:])
		word := int64(int32(binary.LittleEndian.Uint32(padded[:])))
		r.words[1+at/4].Keep(mask, stream.Filter{Lo: word, Hi: word})
	}
}
