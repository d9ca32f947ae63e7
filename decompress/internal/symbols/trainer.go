package symbols

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/decompress/internal/bytebuf"
	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/distinct"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// The largest sample is a share of the text within these sizes, which bounds
	// training to about half the time of encoding.
	sampleShare = 12
	minSample   = 16 << 10
	maxSample   = 256 << 10
	// windowBytes is how much of a sample lies in one place.
	windowBytes = 512
	// maxCandidates leaves room for the symbols that their own pairs will put out of use.
	maxCandidates = maxSymbols * 3 / 2
	// tableBytesPerSymbol is typical of a stored table.
	tableBytesPerSymbol = 4.5
)

// growth has, for each round, how many times smaller its sample is than the largest.
// A round at most doubles the length of symbols, and short ones show in little text.
var growth = [...]int{64, 32, 16, 8, 4, 2, 1}

// Trainer builds a table for some text, and encodes with it.
//
// It starts from single bytes. Each round encodes a new sample and counts the symbols
// and the pairs of neighbours. The most frequent stay, a pair becoming one symbol.
type Trainer struct {
	text    []byte
	ends    []int64
	matcher kernel.Matcher
	symbols []symbol // the single bytes come first
	singles int

	candidates []symbol
	ranking    []uint64     // uses<<32 | the place of a candidate
	rows       []kernel.Row // those to encode next
	codes      []int64
	counts     []int64 // of codes, by row
	pairs      []int64 // first<<16 | second
	numbering  distinct.Numbering
	uses       []uint32
}

// Train builds the table for rows that lie side by side in text, up to the given
// ends. They are not all empty, and text has MaxLength more bytes after the last.
// It returns the number of codes that the rows are expected to take.
func (t *Trainer) Train(text []byte, ends []int64) int {
	t.text, t.ends = text, ends
	total, largest := t.textBytes(), t.largestSample()
	t.start(text[:total])
	for round, divisor := range growth {
		t.encodeSample(max(largest/divisor, min(total, 2*windowBytes)), round)
		t.rankSymbols()
		t.rankPairs()
		t.keep(maxCandidates)
		t.load()
	}
	scale := float64(total) / float64(t.encodeSample(largest, len(growth)))
	t.rankSymbols()
	limit, codes := t.bestLimit(scale)
	t.keep(limit)
	slices.SortFunc(t.symbols, compareSymbols)
	t.load()
	return codes
}

func (t *Trainer) textBytes() int { return int(t.ends[len(t.ends)-1]) }

func (t *Trainer) largestSample() int {
	return min(max(t.textBytes()/sampleShare, minSample), maxSample, t.textBytes())
}

func compareSymbols(a, b symbol) int {
	switch {
	case a.lo != b.lo:
		return cmp.Compare(bits.ReverseBytes64(a.lo), bits.ReverseBytes64(b.lo))
	case a.hi != b.hi:
		return cmp.Compare(bits.ReverseBytes64(a.hi), bits.ReverseBytes64(b.hi))
	}
	return cmp.Compare(a.length, b.length)
}

func (t *Trainer) start(text []byte) {
	occurs := bytesIn(text)
	t.symbols = t.symbols[:0]
	for b := range occurs {
		if occurs[b] != 0 {
			t.symbols = append(t.symbols, symbol{lo: uint64(b), length: 1})
		}
	}
	t.singles = len(t.symbols)
	t.load()
}

// load makes the position of each symbol its code. It drops those for which the matcher has
// no room, and training finds others in their place.
func (t *Trainer) load() {
	t.matcher.Reset(min(t.textBytes(), maxCandidates))
	kept := t.symbols[:0]
	for _, s := range t.symbols {
		if t.matcher.Add(kernel.Piece{Lo: s.lo, Hi: s.hi}, int(s.length)) {
			kept = append(kept, s)
		}
	}
	t.symbols = kept
}

// bytesIn has a one for each byte that text has.
func bytesIn(text []byte) (occurs [256]uint8) {
	for len(text) > 0 {
		occurs[text[0]] = 1
		text = text[kernel.CountLeading(text, &occurs):]
	}
	return occurs
}

// encodeSample fills codes and counts from a sample, and returns how many bytes that was.
func (t *Trainer) encodeSample(size, round int) (sampled int) {
	sampled = t.sample(size, round)
	t.counts = vector.Sized(t.counts, len(t.rows))
	t.codes = t.matcher.Encode(t.codes[:0], t.counts, t.text, t.rows)
	return sampled
}

// sample lists rows or their parts of about size bytes, in windows that move from round
// to round, and returns how many bytes that was.
func (t *Trainer) sample(size, round int) (sampled int) {
	t.rows = t.rows[:0]
	total := t.textBytes()
	stride := max(total/max(size/windowBytes, 1), windowBytes)
	done := 0
	for at := (stride - windowBytes) * round / (len(growth) + 1); at < total; at += stride {
		// A window grows to the bounds of short rows, as those are what symbols line up with.
		row, _ := slices.BinarySearch(t.ends, int64(at+1))
		from := max(at-windowBytes, done)
		if row > 0 {
			from = max(from, int(t.ends[row-1]))
		}
		for ; row < len(t.ends) && from < at+windowBytes; row++ {
			if int(t.ends[row]) > from {
				done = min(int(t.ends[row]), at+2*windowBytes)
				t.rows = append(t.rows, kernel.Row{From: int32(from), To: int32(done)})
				sampled, from = sampled+done-from, done
			}
		}
	}
	return sampled
}

// findPairs lists the neighbours in the sample's rows that would fit one symbol.
func (t *Trainer) findPairs() {
	t.pairs = t.pairs[:0]
	codes := t.codes
	for _, count := range t.counts {
		for i := range count - 1 {
			if a, b := codes[i], codes[i+1]; t.symbols[a].length+t.symbols[b].length <= MaxLength {
				t.pairs = append(t.pairs, a<<16|b)
			}
		}
		codes = codes[count:]
	}
}

// tally returns how often each of n numbers occurs.
func (t *Trainer) tally(numbers []int64, n int) []uint32 {
	t.uses = vector.Zeroed(t.uses, n)
	for _, number := range numbers {
		t.uses[number]++
	}
	return t.uses
}

func (t *Trainer) nominate(s symbol, uses uint32) {
	t.ranking = append(t.ranking, uint64(uses)<<32|uint64(len(t.candidates)))
	t.candidates = append(t.candidates, s)
}

// rankSymbols starts a ranking with the symbols that the sample used.
func (t *Trainer) rankSymbols() {
	t.candidates, t.ranking = t.candidates[:0], t.ranking[:0]
	for code, uses := range t.tally(t.codes, len(t.symbols)) {
		if uses > 0 && code >= t.singles {
			t.nominate(t.symbols[code], uses)
		}
	}
}

// rankPairs adds the pairs that the sample has more than once.
func (t *Trainer) rankPairs() {
	t.findPairs()
	t.numbering.Ints(t.pairs, nil, len(t.pairs))
	for number, uses := range t.tally(t.numbering.Numbers, len(t.numbering.Firsts)) {
		if uses > 1 {
			pair := t.pairs[t.numbering.Firsts[number]]
			t.nominate(t.symbols[pair>>16].join(t.symbols[pair&0xFFFF]), uses)
		}
	}
}

// keep makes the most used candidates the symbols, up to limit with the single bytes.
func (t *Trainer) keep(limit int) {
	slices.Sort(t.ranking)
	t.symbols = t.symbols[:t.singles]
	for i := len(t.ranking) - 1; i >= 0 && len(t.symbols) < limit; i-- {
		t.symbols = append(t.symbols, t.candidates[uint32(t.ranking[i])])
	}
}

// bestLimit returns the size of table, a power of two, that is expected to score best
// on text that is scale times the sample, and the number of codes with it.
func (t *Trainer) bestLimit(scale float64) (limit, codes int) {
	slices.Sort(t.ranking)
	rest, sampled, least := t.ranking, float64(len(t.codes)), math.Inf(1)
	for width := MaxWidth; width > 0 && 1<<width >= t.singles; width-- {
		for ; t.singles+len(rest) > 1<<width; rest = rest[1:] {
			// Where a symbol is missing, pieces of about two bytes stand in.
			sampled += float64(rest[0]>>32) * float64(t.candidates[uint32(rest[0])].length) / 2
		}
		count := sampled * scale
		size := count*float64(width)/8 + float64(len(rest))*tableBytesPerSymbol
		if score := cost.Score(size, cost.Symbols.Nanos(0, int(count))); score < least {
			limit, codes, least = 1<<width, int(count), score
		}
	}
	return limit, codes
}

// Width returns the bits of a code.
func (t *Trainer) Width() int { return max(1, bits.Len(uint(len(t.symbols)-1))) }

// WriteTable appends the table.
func (t *Trainer) WriteTable(out *bytebuf.Output) { writeTable(out, t.symbols) }

// Encode appends the codes of as many rows as counts has, from the first on, and sets how many each takes.
func (t *Trainer) Encode(codes, counts []int64, first int) []int64 {
	from := int32(0)
	if first > 0 {
		from = int32(t.ends[first-1])
	}
	t.rows = vector.Sized(t.rows, len(counts))
	for i, end := range t.ends[first:][:len(counts)] {
		t.rows[i] = kernel.Row{From: from, To: int32(end)}
		from = int32(end)
	}
	return t.matcher.Encode(codes, counts, t.text, t.rows)
}
