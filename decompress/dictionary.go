package decompress

import (
	"bytes"
	"cmp"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/bytecursor"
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
	sorter  rowSorter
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
	d.sorter.sort(c, d.order)
	d.codes = vector.Sized(d.codes, len(d.order))
	for code, row := range d.order {
		d.codes[numbers[row]] = int64(code)
	}
	for row, number := range numbers {
		numbers[row] = d.codes[number]
	}
	return numbers
}

// maxDistinctText is the most text that is tried as a dictionary although it hardly repeats.
// The trial encodes it all a second time, with scratch of its own.
const maxDistinctText = 256 << 10

// wideNumberBits is the size of a row from which even the widest codes and their entries may be smaller.
const wideNumberBits = 20

// number finds the different values, unless they prove too many to be worth sorting.
func (e *Encoder) number(c *column, a attempt) bool {
	limit := c.rows / 4
	switch {
	case a.forced, isText(c.typ) && c.rows < vector.Size && c.textBytes <= maxDistinctText:
		return e.numberUpTo(c, c.rows)
	case isText(c.typ) && c.rows < vector.Size:
		return e.numberUpTo(c, c.rows/2)
	case isText(c.typ):
		limit = c.rows / 2
	case !c.isWide() && slices.IsSorted(c.ints):
		return false // its runs would be the dictionary over again
	case a.toBeat > float64(kernel.PackedSize(c.rows, wideNumberBits)):
		limit = c.rows / 3
	}
	if isText(c.typ) || c.isWide() {
		return e.sampleRepeats(c, limit) && e.numberUpTo(c, limit)
	}
	return e.sampleRepeats(c, limit) && e.numberInts(c, limit)
}

// numberInts is numberUpTo, if codes may be smaller than the integers.
func (e *Encoder) numberInts(c *column, limit int) bool {
	// The first rows of a narrow range often have enough of its values to rule codes out.
	const firstRows, narrow = 8 << 10, 12
	width := stream.PackedWidth(c.ints)
	if width <= narrow && c.rows > 2*firstRows && e.numbering.Ints(c.ints[:firstRows], nil, limit) && !e.codesMayShrink(c, width, 1<<width) {
		return false
	}
	return e.numberUpTo(c, limit) && e.codesMayShrink(c, width, len(e.numbering.Firsts))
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
// The integers pack to a width, and have at most so many values.
func (e *Encoder) codesMayShrink(c *column, width, values int) bool {
	const sampled = 64
	firsts := e.numbering.Firsts
	if kernel.PackedSize(c.rows, bits.Len(uint(len(firsts)-1))) < kernel.PackedSize(c.rows, width) {
		return true
	}
	early, _ := slices.BinarySearch(firsts, vector.Size)
	repeats := 0
	for i := range min(sampled, c.rows-1) {
		if row := stream.SampleRow(i, min(sampled, c.rows-1), c.rows-1); c.ints[row] == c.ints[row+1] {
			repeats++
		}
	}
	return early < min(values, vector.Size)/2 || repeats > sampled/3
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

// writeEntries appends a row of c for each of its values as a block, after its size.
func (e *Encoder) writeEntries(c *column, rows []int32, codec string) {
	c.gather(&e.distinct, rows)
	e.writeNested(&e.distinct, codec, formDictionary)
}

var errCode = bytecursor.Corrupt("a code is not in the dictionary")

type dictionaryReader struct {
	shape
	stream     stream.Stream
	dictionary vector.Dictionary
	inner      *Block
	count      int
	inRange    bool    // the layout cannot hold a code that has no entry
	lo, hi     int64   // of the entries
	narrow     []int32 // the entries, if they are integers that fit

	// Entries of text are not decoded until many are needed. Until then, rows pick theirs.
	loaded bool
	picked int // rows
	picks  []int64
	wanted vector.Bitmap
	ranks  []int
	spans  []vector.Span
	subset subset
}

func (r *dictionaryReader) open(p *stream.Parser, s shape) {
	r.stream = p.Stream(s.rows)
	r.openEntries(p, s, p.Count(s.rows))
}

func (r *dictionaryReader) openEntries(p *stream.Parser, s shape, count int) {
	data := p.Counted()
	if count == 0 || !canNest(data, formDictionary) {
		p.Fail("the entries are not a list of values")
		return
	}
	if r.inner == nil {
		r.inner = new(Block)
	}
	p.Abort(r.inner.Open(data, s.typ, count))
	first, last := r.stream.Bounds()
	r.shape, r.count, r.inRange = s, count, first >= 0 && last < int64(count)
	r.loaded, r.picked = false, 0
	r.subset.codes = r.subset.codes[:0]
	if !isText(s.typ) && p.Err() == nil {
		p.Abort(r.load())
		r.lo, r.hi = kernel.MinMax(r.dictionary.Values.Ints)
		r.narrowEntries()
	}
}

func (r *dictionaryReader) narrowEntries() {
	r.narrow = r.narrow[:0]
	if entries := &r.dictionary.Values; !entries.IsWide() && r.lo >= math.MinInt32 && r.hi <= math.MaxInt32 {
		for _, entry := range entries.Ints {
			r.narrow = append(r.narrow, int32(entry))
		}
	}
}

func (r *dictionaryReader) load() error {
	if r.loaded {
		return nil
	}
	r.subset.codes = r.subset.codes[:0] // its text is overwritten
	err := r.inner.Decode(&r.dictionary.Values, vector.All(r.count))
	r.dictionary.Renew()
	r.loaded = err == nil
	return err
}

func (r *dictionaryReader) decodeText(dst *vector.Vector, sel vector.Selection) error {
	if r.decodeInSubset(dst, sel) {
		return nil
	}
	// The rest of the block is taken to be selected as densely as this part.
	expected := r.picked + sel.Count*(r.rows-sel.From)/(sel.To-sel.From)
	if sel.Mask != nil && r.picksEntries(expected) {
		r.picked += sel.Count
		return r.pick(dst, sel)
	}
	if err := r.load(); err != nil {
		return err
	}
	dst.ResizeCoded(&r.dictionary, sel.Count)
	dst.SetBounds(0, int64(r.count-1))
	return r.codes(dst.Ints, sel)
}

// picksEntries reports whether so many rows are few enough to decode their own entries.
func (r *dictionaryReader) picksEntries(rows int) bool {
	// About so many front-coded entries are decoded for each that is picked.
	const frontCost = 4
	if r.loaded {
		return false
	}
	if _, isFront := r.inner.body.(*frontReader); isFront {
		rows *= frontCost
	}
	return rows < r.count
}

// want sets picks to the codes of the selected rows, and adds them to wanted.
func (r *dictionaryReader) want(sel vector.Selection) error {
	r.picks = vector.Sized(r.picks, sel.Count)
	if err := r.codes(r.picks, sel); err != nil {
		return err
	}
	for _, code := range r.picks {
		r.wanted.Set(int(code))
	}
	return nil
}

// pick decodes only the entries of the selected rows, which share them as flat text.
func (r *dictionaryReader) pick(dst *vector.Vector, sel vector.Selection) error {
	r.wanted = r.wanted.Empty(r.count)
	if err := r.want(sel); err != nil {
		return err
	}
	if err := r.inner.Decode(dst, r.wanted.Next(0, r.count, r.count)); err != nil {
		return err
	}
	r.ranks = append(r.ranks[:0], 0)
	for w, word := range r.wanted {
		r.ranks = append(r.ranks, r.ranks[w]+bits.OnesCount64(word))
	}
	r.spans = append(r.spans[:0], dst.Spans...)
	dst.Spans = vector.Sized(dst.Spans, sel.Count)
	for i, code := range r.picks {
		dst.Spans[i] = r.spans[r.ranks[code>>6]+bits.OnesCount64(r.wanted[code>>6]&(1<<(code&63)-1))]
	}
	dst.Borrow(dst.Data) // so that its size counts an entry for each row that has it
	return nil
}

func (r *dictionaryReader) decode(dst *vector.Vector, sel vector.Selection) error {
	if isText(r.typ) {
		return r.decodeText(dst, sel)
	}
	entries := &r.dictionary.Values
	values, table := resize(dst, r.typ, sel.Count), entries.Ints
	if err := r.codes(values, sel); err != nil {
		return err
	}
	switch {
	case len(r.narrow) > 1:
		kernel.Lookup(values, values, 0, r.narrow)
		dst.SetBounds(r.lo, r.hi)
		return nil
	case isDouble(r.typ):
		table = bitsOf(entries.Floats)
	case entries.IsWide():
		dst.High = vector.Sized(dst.High, sel.Count)
		lookUp(dst.High, values, entries.High)
	default:
		dst.SetBounds(r.lo, r.hi)
	}
	lookUp(values, values, table)
	return nil
}

func lookUp(dst, codes, table []int64) {
	if len(table) == 1 {
		kernel.Affine(dst, codes, 0, table[0])
		return
	}
	dst = dst[:len(codes)]
	for i, code := range codes {
		dst[i] = table[code]
	}
}

func (r *dictionaryReader) codes(dst []int64, sel vector.Selection) error {
	r.stream.Decode(dst, sel)
	if r.inRange {
		return nil
	}
	if lo, hi := kernel.MinMax(dst); lo < 0 || hi >= int64(r.count) {
		return errCode
	}
	return nil
}

func (r *dictionaryReader) keepRange(mask vector.Bitmap, lo, hi int64) {
	entries := &r.dictionary.Values
	first := sort.Search(r.count, func(i int) bool { return entries.Int128(i).Cmp(int128.From(lo)) >= 0 })
	end := sort.Search(r.count, func(i int) bool { return entries.Int128(i).Cmp(int128.From(hi)) > 0 })
	r.keepCodes(mask, first, end)
}

// keepCodes keeps the rows with a code from first up to end.
func (r *dictionaryReader) keepCodes(mask vector.Bitmap, first, end int) {
	switch {
	case first >= end:
		clear(mask)
	case end-first < r.count:
		r.stream.Keep(mask, stream.Filter{Lo: int64(first), Hi: int64(end - 1)})
	}
}

func (r *dictionaryReader) keepEntries(mask, entries vector.Bitmap) {
	if entries.Count() != r.count {
		stream.KeepSet(r.stream, mask, entries)
	}
}

func (r *dictionaryReader) entryCount() int { return r.count }

func (r *dictionaryReader) entries() (*vector.Vector, error) {
	if err := r.load(); err != nil {
		return nil, err
	}
	return &r.dictionary.Values, nil
}

func (r *dictionaryReader) appendRuns(dst []int32) []int32 {
	if runs, ok := r.stream.(*stream.Runs); ok {
		return runs.AppendEnds(dst)
	}
	return dst
}
