package decompress

import (
	"math/bits"
	"sort"

	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/bytecursor"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

var errCode = bytecursor.Corrupt("a code is not in the dictionary")

type dictionaryReader struct {
	shape
	stream     stream.Stream
	dictionary vector.Dictionary
	inner      *Block
	count      int
	inRange    bool  // the layout cannot hold a code that has no entry
	lo, hi     int64 // of the entries

	// Entries of text are not decoded until many are needed. Until then, rows pick theirs.
	loaded bool
	picked int // rows
	picks  []int64
	wanted vector.Bitmap
	ranks  []int
	spans  []vector.Span
}

func (r *dictionaryReader) open(p *stream.Parser, s shape) {
	r.stream = p.Stream(s.rows)
	r.openEntries(p, s, p.Count(s.rows))
}

func (r *dictionaryReader) openEntries(p *stream.Parser, s shape, count int) {
	data := p.Counted()
	if count == 0 || len(data) == 0 || data[0]&nullFlag != 0 || form(data[0]&formBits).hasEntries() {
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
	if !isText(s.typ) && p.Err() == nil {
		p.Abort(r.load())
		r.lo, r.hi = kernel.MinMax(r.dictionary.Values.Ints)
	}
}

func (r *dictionaryReader) load() error {
	if r.loaded {
		return nil
	}
	err := r.inner.Decode(&r.dictionary.Values, vector.All(r.count))
	r.dictionary.Renew()
	r.loaded = err == nil
	return err
}

func (r *dictionaryReader) decodeText(dst *vector.Vector, sel vector.Selection) error {
	// The rest of the block is taken to be selected as densely as this part.
	expected := r.picked + sel.Count*(r.rows-sel.From)/(sel.To-sel.From)
	if !r.loaded && sel.Mask != nil && expected < r.count {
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

// pick decodes only the entries of the selected rows, which share them as flat text.
func (r *dictionaryReader) pick(dst *vector.Vector, sel vector.Selection) error {
	r.picks = vector.Sized(r.picks, sel.Count)
	if err := r.codes(r.picks, sel); err != nil {
		return err
	}
	r.wanted = r.wanted.Empty(r.count)
	for _, code := range r.picks {
		r.wanted.Set(int(code))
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

// keepEntries compares where the entries are neighbours, which is faster than looking up.
func (r *dictionaryReader) keepEntries(mask, entries vector.Bitmap) {
	first, end := r.count, 0
	for w, word := range entries {
		if word != 0 {
			first, end = min(first, w*64+bits.TrailingZeros64(word)), w*64+bits.Len64(word)
		}
	}
	if end <= r.count && entries.Count() >= end-first {
		r.keepCodes(mask, first, end)
		return
	}
	r.stream.Keep(mask, stream.Filter{Set: entries})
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
