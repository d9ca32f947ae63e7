package decompress

import (
	"bytes"
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The dictionary form holds the different values in ascending order, and each row's
// place among them. The layout of these codes makes the codec: dictionary, rle,
// prefix, sparse, cluster, indirect or bitvector. The entries are a block of their
// own, without NULLs and in a form that has no entries.
//
//	┌───────────────┬───────────┬──────────┬────────────────────────────────┐
//	│ codes: stream │ count: uv │ size: uv │ entries: a block of count rows │
//	└───────────────┴───────────┴──────────┴────────────────────────────────┘

func (f form) hasEntries() bool { return f == formConstant || f == formDictionary || f == formCells }

type dictionaryScratch struct {
	order   []int32 // the first row of each value, by ascending value
	codes   []int64 // by number
	entries vector.Vector
	sample  column
	block   []byte
}

func writeDictionary(e *Encoder, c *column, a attempt) bool {
	nanos := cost.Dictionary.Nanos(c.rows, 0)
	if notText(c.typ) {
		nanos += cost.Lookup.Nanos(c.rows, 0)
	}
	if a.hopeless(0, nanos) || !e.number(c, a) {
		return false
	}
	d, codes := &e.dictionary, e.sortCodes(c)
	usual := stream.ForCodes
	if a.forced {
		usual = stream.General &^ stream.Only(stream.RunLength) // the others have names of their own
	}
	e.out.Nanos += nanos + cost.Dictionary.Nanos(0, len(d.order))
	e.streams.Write(codes, a.layouts(usual))
	e.out.Count(len(d.order))
	e.writeEntries(c, d.order, "")
	return true
}

// sortCodes puts the numbered values in order, and returns each row's place among them.
func (e *Encoder) sortCodes(c *column) []int64 {
	d, numbers := &e.dictionary, e.numbering.Numbers
	d.order = append(d.order[:0], e.numbering.Firsts...)
	slices.SortFunc(d.order, c.compareRows)
	d.codes = vector.Sized(d.codes, len(d.order))
	for code, row := range d.order {
		d.codes[numbers[row]] = int64(code)
	}
	for row, number := range numbers {
		numbers[row] = d.codes[number]
	}
	return numbers
}

// number finds the different values, unless they prove too many to be worth sorting.
func (e *Encoder) number(c *column, a attempt) bool {
	limit := c.rows / 4
	switch {
	case a.forced, isText(c.typ) && c.rows < vector.Size:
		return e.numberUpTo(c, c.rows)
	case isText(c.typ):
		limit = c.rows / 2
	case !c.isWide() && slices.IsSorted(c.ints):
		return false // its runs would be the dictionary over again
	}
	return e.sampleRepeats(c, limit) && e.numberUpTo(c, limit) && (isText(c.typ) || c.isWide() || e.codesMayShrink(c))
}

func (e *Encoder) numberUpTo(c *column, limit int) bool {
	if isText(c.typ) {
		return e.numbering.Texts(c.text.Data, c.text.Spans, limit)
	}
	return e.numbering.Ints(c.ints, c.high, limit)
}

// sampleRepeats reports whether a sample has nearly as many repeats as limit equally
// likely values would give it. Skew and clustering only add repeats, and the sample
// is of windows so that it sees the clustering.
func (e *Encoder) sampleRepeats(c *column, limit int) bool {
	const windows, window, size = 64, 32, 64 * 32
	if limit < 4*size {
		return true
	}
	d := &e.dictionary
	d.order = d.order[:0]
	for i := range windows {
		first := stream.SampleRow(i, windows, c.rows/window) * window
		for row := first; row < first+window; row++ {
			d.order = append(d.order, int32(row))
		}
	}
	c.gather(&d.entries, d.order)
	d.sample.load(&d.entries)
	defer d.entries.Reset(c.typ)
	defer d.sample.release()
	expected := size * size / (2 * limit)
	return e.numberUpTo(&d.sample, size-expected*2/3)
}

// codesMayShrink reports whether codes could be smaller than the integers that they
// stand for: because they are narrower, or because a layout that only codes have
// finds that the early rows have few of the values, or that one value abounds.
func (e *Encoder) codesMayShrink(c *column) bool {
	const sampled = 64
	firsts, numbers := e.numbering.Firsts, e.numbering.Numbers
	if kernel.PackedSize(c.rows, bits.Len(uint(len(firsts)-1))) < stream.PackedSize(c.ints) {
		return true
	}
	early, _ := slices.BinarySearch(firsts, vector.Size)
	repeats := 0
	for i := range min(sampled, c.rows-1) {
		if row := stream.SampleRow(i, min(sampled, c.rows-1), c.rows-1); numbers[row] == numbers[row+1] {
			repeats++
		}
	}
	return early < min(len(firsts), vector.Size)/2 || repeats > sampled/3
}

// compareRows orders by value. Doubles that SQL holds equal go by their bits.
func (c *column) compareRows(a, b int32) int {
	switch {
	case isText(c.typ):
		return bytes.Compare(c.text.Text(int(a)), c.text.Text(int(b)))
	case isDouble(c.typ):
		x, y := math.Float64frombits(uint64(c.ints[a])), math.Float64frombits(uint64(c.ints[b]))
		return cmp.Or(cmp.Compare(types.FloatKey(x), types.FloatKey(y)), cmp.Compare(c.ints[a], c.ints[b]))
	case c.isWide():
		return int128.Int{Hi: c.high[a], Lo: c.ints[a]}.Cmp(int128.Int{Hi: c.high[b], Lo: c.ints[b]})
	}
	return cmp.Compare(c.ints[a], c.ints[b])
}

// writeEntries appends some rows of c as a block, after its size.
func (e *Encoder) writeEntries(c *column, rows []int32, codec string) {
	if e.entries == nil {
		e.entries = &Encoder{isEntries: true}
	}
	d := &e.dictionary
	c.gather(&d.entries, rows)
	d.block = e.entries.Append(d.block[:0], &d.entries, codec)
	d.entries.Reset(c.typ)
	e.out.Counted(d.block)
	e.out.Nanos += e.entries.out.Nanos
}
