package layout

import (
	"math"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/data/casefold"
	"github.com/scand-db/scand/internal/data/hll"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// An n-gram filter is a Bloom filter of short pieces of a block's folded text. Whether a piece
// is an n-gram depends on its own bytes alone, so a text has all the n-grams of its substrings.
// They are made of letters (with the bytes past ASCII), digits, and the joiners _ - and .
//
//	word      3, 4, 5, 6 or 8 letters; or 4 letters and digits with a letter past f, as in x509
//	number    8 digits
//	compound  8 bytes of joiners and either letters or digits, as in a name or an IP address
//	id        8 bytes that have both letters and digits
//
// Shorter pieces of numbers and hexadecimal IDs would be in every block. A search for a word or a
// number may hang on one n-gram, so that sets many bits. One for an ID has many n-grams, as has
// the log, so each may set only one. A page begins with the bits that each kind sets:
//
//	+--------+-------------------+-------------+
//	| 4 × u8 | 248 bytes of bits | CRC-32C u32 |
//	+--------+-------------------+-------------+
const (
	ngramHeader   = ngramKinds
	ngramPageBits = bloomPageBits - 8*ngramHeader
	longestNgram  = 8
	// ngramShare is the most that a filter takes of its block's bytes, beyond one page.
	ngramShare = 0.145
	// A filter with more n-grams than this for each bit would be nearly all ones, and is left out.
	maxNgramsPerBit = 2
)

// The kinds of n-gram, which are also the places of their counts in a page.
const (
	wordNgram = iota
	numberNgram
	compoundNgram
	idNgram
	ngramKinds
)

// ngramWeights are the proportions in which the kinds set bits.
var ngramWeights = [ngramKinds]float64{wordNgram: 8, numberNgram: 8, compoundNgram: 2, idNgram: 1}

var wordLengths = [...]int{3, 4, 5, 6, longestNgram}

// ngramBytes is 1 for the bytes that n-grams are made of.
var ngramBytes = func() (is [256]uint8) {
	for c := range is {
		if 'a' <= c && c <= 'z' || '0' <= c && c <= '9' || c == '_' || c == '-' || c == '.' || c >= 0x80 {
			is[c] = 1
		}
	}
	return is
}()

// ngramCutter finds the n-grams of texts. An n-gram is its bytes as a big-endian number.
type ngramCutter struct {
	// take is given n-grams of one kind, some of which it may have had before.
	take func(kind int, ngrams []int64)
	// recent has windows whose n-grams have been found, by their hashes. Its length is a power of two.
	recent []uint64

	found  [ngramKinds][]int64
	folded []byte
}

func (c *ngramCutter) cut(text []byte) {
	c.folded = casefold.Append(c.folded[:0], text)
	recent, window := c.recent, uint64(0)
	for _, b := range c.folded {
		window = (window<<8 | uint64(b)) & -uint64(ngramBytes[b])
		if slot := &recent[window*kernel.Golden>>40&uint64(len(recent)-1)]; *slot != window {
			*slot = window
			c.cutEnd(window)
		}
	}
}

// cutEnd finds the n-grams that end a window: the last bytes of a token, after zeros if it has under eight.
func (c *ngramCutter) cutEnd(window uint64) {
	digits := bytesBetween(window, '0', '9')
	letters := bytesBetween(window, 'a', 'z') | window&topBits
	trailingLetters := bits.TrailingZeros64(topBits&^letters) / 8
	for _, n := range wordLengths {
		if n > trailingLetters {
			break
		}
		c.add(wordNgram, window&(1<<(8*n)-1))
	}
	last := window & math.MaxUint32
	if trailingLetters < 4 && uint32(letters|digits) == topBits>>32 && bytesBetween(last, 'g', 'z') != 0 {
		c.add(wordNgram, last)
	}
	switch {
	case window>>56 == 0 || letters == topBits:
	case digits == topBits:
		c.add(numberNgram, window)
	case digits == 0 || letters == 0:
		c.add(compoundNgram, window)
	default:
		c.add(idNgram, window)
	}
}

const topBits = 0x8080808080808080

// bytesBetween returns the top bits of those bytes of word that lie in a range of ASCII.
func bytesBetween(word, lo, hi uint64) uint64 {
	const eachByte = 0x0101010101010101
	low := word &^ topBits
	return (low + (0x80-lo)*eachByte) &^ (low + (0x7f-hi)*eachByte) &^ word & topBits
}

func (c *ngramCutter) add(kind int, ngram uint64) {
	c.found[kind] = append(c.found[kind], int64(ngram))
	if len(c.found[kind]) == vector.Size {
		c.flush()
	}
}

func (c *ngramCutter) flush() {
	for kind, ngrams := range c.found {
		c.take(kind, ngrams)
		c.found[kind] = ngrams[:0]
	}
}

func eachNgram(v *vector.Vector, take func(kind int, ngrams []int64)) {
	const recentWindows = 1 << 14
	c := ngramCutter{take: take, recent: make([]uint64, recentWindows)}
	for i := range v.Len() {
		if !v.IsNull(i) {
			c.cut(v.Text(i))
		}
	}
	c.flush()
}

func hashNgram(ngram int64) uint64 { return kernel.Mix(uint64(ngram)) }

// ngramBit returns a place in a page.
func ngramBit(hash uint64, probe int) uint64 {
	bit, _ := bits.Mul64(kernel.Mix(hash+uint64(probe)), ngramPageBits)
	return 8*ngramHeader + bit
}

// planNgrams returns the pages of a filter, and the bits that each kind of n-gram sets, so that
// about half the bits end up set. Where room is short, words still get a third of it.
func planNgrams(counts [ngramKinds]float64, blockBytes int) (pages int, probes [ngramKinds]byte) {
	var all, weighted float64
	for kind, count := range counts {
		all += count
		weighted += count * ngramWeights[kind]
	}
	wanted := math.Ceil(all * bloomProbes / math.Ln2 / ngramPageBits)
	pages = min(int(wanted), max(1, int(ngramShare*float64(blockBytes))/bloomPage), maxNgramPages)
	if all > maxNgramsPerBit*float64(pages*ngramPageBits) {
		return 0, probes
	}
	room := float64(pages*ngramPageBits) * math.Ln2
	for kind, weight := range ngramWeights {
		each := weight * room / weighted
		if kind == wordNgram {
			each = max(each, room/3/counts[kind])
		}
		probes[kind] = byte(min(max(1, math.Round(each)), bloomProbes))
	}
	return pages, probes
}

// maxNgramPages leaves room for a Bloom filter within the pages that a footer can give a block.
const maxNgramPages = maxSetRows / 2

// buildNgrams returns the n-gram filter of a text vector whose block has so many bytes.
func buildNgrams(v *vector.Vector, blockBytes int) []byte {
	var distinct [ngramKinds]hll.Sketch
	eachNgram(v, func(kind int, ngrams []int64) {
		distinct[kind].Add(&vector.Vector{Type: types.Of(types.BigInt), Ints: ngrams})
	})
	var counts [ngramKinds]float64
	for kind := range counts {
		counts[kind] = max(1, distinct[kind].Estimate())
	}
	pages, probes := planNgrams(counts, blockBytes)
	if pages == 0 {
		return nil
	}
	filter := make([]byte, pages*bloomPage)
	eachNgram(v, func(kind int, ngrams []int64) {
		for _, ngram := range ngrams {
			hash := hashNgram(ngram)
			page := filter[pageOf(hash, pages)*bloomPage:]
			for probe := range int(probes[kind]) {
				bit := ngramBit(hash, probe)
				page[bit/8] |= 1 << (bit % 8)
			}
		}
	})
	for page := range slices.Chunk(filter, bloomPage) {
		copy(page, probes[:])
	}
	return sealPages(filter)
}

// NewNgramProbes returns probes that each pass for a block in which some row has a substring, in
// any case. The longest n-grams come first, since they are the rarest. There may be none.
func NewNgramProbes(substring []byte) (probes []Probe) {
	var kinds [ngramKinds][]int64
	c := ngramCutter{recent: make([]uint64, 1), take: func(kind int, ngrams []int64) { kinds[kind] = append(kinds[kind], ngrams...) }}
	c.cut(substring)
	c.flush()
	for _, kind := range []int{numberNgram, compoundNgram, idNgram, wordNgram} {
		slices.SortStableFunc(kinds[kind], func(a, b int64) int {
			return bits.LeadingZeros64(uint64(a))/8 - bits.LeadingZeros64(uint64(b))/8
		})
		for _, ngram := range kinds[kind] {
			probes = append(probes, Probe{hash: hashNgram(ngram), isNgram: true, kind: kind})
		}
	}
	return probes
}

// addFilters gives a block of v the filters that its column asks for, and returns their pages.
func (b *Block) addFilters(c types.Column, v *vector.Vector) (pages []byte) {
	if c.Bloom {
		pages = buildBloom(v)
	}
	if c.Ngram && c.Type.Kind == types.Text {
		ngrams := buildNgrams(v, int(b.Range.Length))
		pages, b.ngramPages = append(pages, ngrams...), len(ngrams)/bloomPage
	}
	b.bloom.Length = int64(len(pages))
	return pages
}

// NgramSize returns the part of Size that is the block's n-gram filter.
func (b *Block) NgramSize() int64 { return int64(b.ngramPages) * bloomPage }

// The footer's section has, for each block by column and set:
//
//	pages  how many of the block's Bloom pages, the last, are its n-gram filter

func (f *Footer) hasNgrams() bool {
	return f.hasBlock(func(b Block) bool { return b.ngramPages != 0 })
}

func (w *footerWriter) ngrams(f *Footer) {
	for _, column := range f.Blocks {
		for i := range column {
			w.number(column[i].ngramPages)
		}
	}
}

func (r *footerReader) ngrams(f *Footer) {
	for _, column := range f.Blocks {
		for i := range column {
			column[i].ngramPages = r.Count(int(column[i].bloom.Length / bloomPage))
		}
	}
}
