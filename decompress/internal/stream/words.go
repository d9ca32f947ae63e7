package stream

import (
	"encoding/binary"
	"math/bits"

	"github.com/scand-db/scand/decompress/internal/rid"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// Words reads a RID stream as signed 32-bit values. When many are first needed, it restates the
// tokens in the layouts of this package: packed indices or runs of them, a table, and anchors
// for differences. A filter thus tests the table, and then the indices or the runs.
type Words struct {
	n      int
	source rid.Stream
	picker rid.Picker
	values Stream // nil until it is needed; right in the low 32 bits
	codes  Stream // indices into table

	table     Decoded
	fields    []byte
	tokens    packed
	runCodes  Decoded
	codeRuns  Runs
	valueRuns Runs
	lookup    lookup
	anchors   Decoded
	sums      delta
	scratch   decodingFilter

	same, changed vector.Bitmap
}

// Parse reads a stream of n words.
func (s *Words) Parse(p *Parser, n int) {
	s.n, s.source, s.values = n, rid.Parse(&p.Cursor, n), nil
	s.picker = s.source.Picker()
}

// Table returns the words that the rows are indices of, or nil if they are stored otherwise.
func (s *Words) Table() (words []int64, indices Stream) {
	if !s.source.IsIndexed() {
		return nil, nil
	}
	s.prepare()
	return s.table.Values, s.codes
}

// IsConstant reports whether the stream says that all its words are the same.
func (s *Words) IsConstant() bool { return s.source.IsIndexed() && s.source.Codes() == 1 }

// HasRuns reports whether the stream is stored as runs, of equal words or of equal differences.
func (s *Words) HasRuns() bool { return !s.source.IsRaw() && s.source.RunBits > 0 }

// Codes returns the length of Table, without reading the tokens.
func (s *Words) Codes() int {
	if !s.source.IsIndexed() {
		return 0
	}
	return s.source.Codes()
}

// changes returns the rows whose word may differ from the one before, until the next call.
func (s *Words) changes() vector.Bitmap {
	s.prepare()
	if s.source.IsIndexed() {
		return s.codeRuns.starts.words
	}
	s.same = s.same.Full(s.n)
	s.sums.diffs.Keep(s.same, Filter{Lo: 0, Hi: 0})
	s.changed = s.changed.Full(s.n)
	s.changed.AndNot(s.same)
	s.changed.Clear(0)
	return s.changed
}

// Footprint returns about the most memory that reading the stream takes.
func (s *Words) Footprint() int {
	tokens := min(s.source.Count(), s.n)
	size := 8*s.source.Codes() + kernel.PackedSize(tokens, s.source.TokenBits())
	if s.source.RunBits > 0 {
		size += 16 * tokens
	}
	return size
}

func (s *Words) prepare() {
	if s.values != nil {
		return
	}
	s.tokens = packed{fields: s.source.Tokens(&s.fields), width: s.source.TokenBits(), step: 1}
	s.values = &s.tokens
	if s.source.IsRaw() {
		return
	}
	s.table.Values = vector.Sized(s.table.Values, s.source.Codes())
	for i := range s.table.Values {
		s.table.Values[i] = int64(int32(binary.LittleEndian.Uint32(s.source.Table[4*i:])))
	}
	s.lookup.table.set(&s.table, len(s.table.Values))
	s.codes, s.lookup.codes, s.values = &s.tokens, &s.tokens, &s.lookup
	if s.source.RunBits > 0 {
		s.findRuns(min(s.source.Count(), s.n))
	}
	if !s.source.IsIndexed() {
		s.findAnchors()
	}
}

// findRuns marks where tokens start, and joins those that continue a run.
func (s *Words) findRuns(tokens int) {
	codes := vector.Sized(s.runCodes.Values, tokens)
	s.tokens.Decode(codes, vector.All(tokens))
	starts := s.codeRuns.starts.words.Empty(s.n)
	index := uint(s.tokens.width-s.source.RunBits) & 63
	var row, runs, word, lastRow uint64
	last := int64(-1)
	for _, token := range codes {
		if row >= uint64(s.n) {
			break
		}
		code := token & (1<<index - 1)
		isNew := kernel.Bit(code != last)
		word = word&-kernel.Bit(row>>6 == lastRow>>6) | isNew<<(row&63)
		starts[row>>6], codes[runs] = word, code
		lastRow, last = row, code
		runs += isNew
		row += uint64(token>>index) + 1
	}
	starts.Clear(0)
	s.runCodes.Values, s.lookup.codes = codes[:runs], &s.runCodes
	s.codeRuns.set(starts, s.n, &s.runCodes)
	s.valueRuns.n, s.valueRuns.starts.words, s.valueRuns.starts.ranks = s.n, starts, s.codeRuns.starts.ranks
	s.valueRuns.values.set(&s.lookup, int(runs))
	s.codes, s.values = &s.codeRuns, &s.valueRuns
}

// findAnchors takes values that are differences.
func (s *Words) findAnchors() {
	s.anchors.Values = s.anchors.Values[:0]
	sum := int64(0)
	for from := 0; from < s.n; from += vector.Size {
		diffs := s.sums.buffer[:min(vector.Size, s.n-from)]
		s.values.Decode(diffs, vector.Selection{From: from, To: from + len(diffs), Count: len(diffs)})
		for ; len(diffs) > 0; diffs = diffs[min(64, len(diffs)):] {
			s.anchors.Values = append(s.anchors.Values, sum)
			sum += kernel.Sum(diffs[:min(64, len(diffs))])
		}
	}
	s.sums.n, s.sums.diffs = s.n, s.values
	s.sums.anchors.set(&s.anchors, len(s.anchors.Values))
	s.values = &s.sums
}

// PickedShare is the density, as one row in so many, up to which values are found one by one.
const PickedShare = 16

// picks reports whether so many rows out of some are few enough to be read from the packets.
func (s *Words) picks(count, rows int) bool {
	return count*PickedShare <= rows && (s.source.IsRaw() || s.source.IsIndexed())
}

func (s *Words) pick(dst []int64, sel vector.Selection) {
	for w, word := range sel.Mask {
		for ; word != 0; word &= word - 1 {
			dst[0] = int64(int32(s.picker.Word(uint(sel.From + w*64 + bits.TrailingZeros64(word)))))
			dst = dst[1:]
		}
	}
}

// Decode implements Stream.
func (s *Words) Decode(dst []int64, sel vector.Selection) {
	if sel.Mask != nil && s.picks(sel.Count, sel.To-sel.From) {
		s.pick(dst, sel)
		return
	}
	s.prepare()
	s.values.Decode(dst, sel)
	if s.source.IsIndexed() {
		return
	}
	for i, v := range dst {
		dst[i] = int64(int32(v))
	}
}

// Keep implements Stream.
func (s *Words) Keep(mask vector.Bitmap, f Filter) {
	if s.source.IsIndexed() && (s.IsConstant() || !s.picks(mask.Count(), s.n)) {
		s.prepare()
		s.values.Keep(mask, f)
		return
	}
	s.scratch.keep(s, mask, s.n, f)
}

// Bounds implements Stream.
func (s *Words) Bounds() (lo, hi int64) {
	if table, _ := s.Table(); table != nil {
		return kernel.MinMax(table)
	}
	return -1 << 31, 1<<31 - 1
}

// WordPair reads two streams of words as the halves of values.
type WordPair struct {
	low, high *Words
	upper     []int64
	scratch   decodingFilter
}

// Of returns the values whose halves are in two streams.
func (s *WordPair) Of(low, high *Words) Stream {
	if high.IsConstant() {
		sign, _ := high.Bounds()
		if lo, hi := low.Bounds(); lo>>63 == sign && hi>>63 == sign {
			return low
		}
	}
	s.low, s.high = low, high
	return s
}

// Decode implements Stream.
func (s *WordPair) Decode(dst []int64, sel vector.Selection) {
	s.upper = vector.Sized(s.upper, len(dst))
	s.low.Decode(dst, sel)
	s.high.Decode(s.upper, sel)
	for i, upper := range s.upper {
		dst[i] = upper<<32 | int64(uint32(dst[i]))
	}
}

// Keep implements Stream. It decodes only the rows that the upper half leaves.
func (s *WordPair) Keep(mask vector.Bitmap, f Filter) {
	if f.Set == nil {
		s.high.Keep(mask, Filter{Lo: f.Lo >> 32, Hi: f.Hi >> 32})
	}
	s.scratch.keep(s, mask, s.low.n, f)
}

// Bounds implements Stream.
func (s *WordPair) Bounds() (lo, hi int64) { return unbounded() }

// CommonRuns numbers the stretches of rows in which none of several streams changes.
type CommonRuns struct {
	Runs
	ordinals Decoded
}

// Find takes streams of n words, each of which is constant or has runs.
func (s *CommonRuns) Find(streams []Words, n int) {
	starts := s.starts.words.Empty(n)
	for i := range streams {
		if words := &streams[i]; !words.IsConstant() {
			for w, word := range words.changes() {
				starts[w] |= word
			}
		}
	}
	s.set(starts, n, &s.ordinals)
	for i := len(s.ordinals.Values); i < s.Count(); i++ {
		s.ordinals.Values = append(s.ordinals.Values, int64(i))
	}
}

// Firsts returns the first row of each stretch.
func (s *CommonRuns) Firsts(dst vector.Bitmap) vector.Bitmap {
	dst = append(dst[:0], s.starts.words...)
	dst.Set(0)
	return dst
}
