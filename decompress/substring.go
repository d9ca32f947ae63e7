package decompress

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/scand-db/scand/decompress/internal/symbols"
	"github.com/scand-db/scand/internal/data/casefold"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// A substring is sought among the codes of the symbols form by one of its bytes, its anchor.
// Wherever it occurs, some symbol holds the anchor and agrees with the substring as far as the
// two overlap. Few symbols do, and their codes are found without unpacking any.

const (
	// minSubstring is the shortest that rules out enough rows.
	minSubstring = 3
	// maxClauses are sought in a block. Each takes a pass over its table and its codes.
	maxClauses = 3
	// A search pays if one row in leastSelected is selected, and it leaves under one in mostFound.
	leastSelected = 8
	mostFound     = 3
	// leastEntries is the shortest dictionary that is not as quickly decoded.
	leastEntries = 256
)

// Searcher rules out the rows of blocks that lack some substrings, without decoding them. The
// zero value is ready for use, on one goroutine.
type Searcher struct {
	symbols vector.Bitmap
	hits    [maxClauses]vector.Bitmap // over the block's codes
	places  []int32
	starts  []int64 // of a vector of rows among the codes, and the end of the last
	entries vector.Bitmap
	front   kernel.FrontSearch
	found   vector.Bitmap
}

// Outcome is how far a search has got.
type Outcome int

// A search that is Exact has cleared every row that is NULL or lacks the substrings.
const (
	NotSearched Outcome = iota
	Narrowed
	Exact
)

// Keep is Search, and reports only whether the block was one to search.
func (s *Searcher) Keep(b *Block, mask vector.Bitmap, clauses [][]casefold.Substring) (bool, error) {
	outcome, err := s.Search(b, mask, clauses)
	return outcome != NotSearched, err
}

// Search clears from mask some of the rows of b that are NULL, or that have none of the
// substrings of one of the clauses.
func (s *Searcher) Search(b *Block, mask vector.Bitmap, clauses [][]casefold.Substring) (outcome Outcome, err error) {
	if err := b.checkMask(mask); err != nil || mask.Count()*leastSelected < b.rows {
		return NotSearched, err
	}
	switch r := b.body.(type) {
	case *symbolsReader:
		if s.keepRows(r, mask, clauses) {
			outcome = Narrowed
		}
	case *frontReader:
		outcome, err = s.keepOneClause(r, mask, clauses)
	case *dictionaryReader:
		if r.loaded || r.count < leastEntries {
			return NotSearched, nil
		}
		s.entries = s.entries.Full(r.count)
		outcome, err = s.Search(r.inner, s.entries, clauses)
		if outcome != NotSearched && err == nil {
			r.keepEntries(mask, s.entries)
		}
	}
	if outcome == Exact {
		mask.AndNot(b.nulls)
	}
	return outcome, err
}

// keepOneClause seeks the first clause that is a single substring in one case.
func (s *Searcher) keepOneClause(r *frontReader, mask vector.Bitmap, clauses [][]casefold.Substring) (Outcome, error) {
	at := slices.IndexFunc(clauses, func(c []casefold.Substring) bool {
		return len(c) == 1 && !c[0].Folded && len(c[0].Text) >= minSubstring
	})
	switch {
	case at < 0:
		return NotSearched, nil
	case len(clauses) == 1:
		return Exact, s.keepFront(r, mask, clauses[at][0].Text)
	}
	return Narrowed, s.keepFront(r, mask, clauses[at][0].Text)
}

func (s *Searcher) keepRows(r *symbolsReader, mask vector.Bitmap, clauses [][]casefold.Substring) bool {
	hits, fewest := s.hits[:0], r.rows/mostFound+1
	for _, clause := range clauses[:min(len(clauses), maxClauses)] {
		if fewest == 0 || !s.findSymbols(r, clause) {
			continue
		}
		last := len(hits)
		hits = hits[:last+1]
		hits[last] = hits[last].Full(r.count)
		kernel.KeepPackedSet(hits[last], r.packed, r.width, s.symbols)
		if count := hits[last].Count(); count < fewest {
			fewest = count
			hits[0], hits[last] = hits[last], hits[0]
		}
	}
	switch {
	case fewest > r.rows/mostFound:
		return false
	case fewest == 0:
		clear(mask)
	default:
		s.keepHit(r, mask, hits)
	}
	return true
}

// keepHit keeps the rows that have a code in each of hits, of which the first is the sparsest.
func (s *Searcher) keepHit(r *symbolsReader, mask vector.Bitmap, hits []vector.Bitmap) {
	s.places = hits[0].AppendRows(s.places[:0])
	s.starts = vector.Zeroed(s.starts, vector.Size+1)
	places := s.places
	for from := 0; from < r.rows; from += vector.Size {
		n := min(vector.Size, r.rows-from)
		s.starts[0] = s.starts[vector.Size]
		r.ends.Decode(s.starts[1:n+1], vector.Selection{From: from, To: from + n, Count: n})
		for row := n; row%64 != 0; row++ {
			s.starts[row+1] = s.starts[n]
		}
		for w := range vector.Words(n) {
			starts := (*[65]int64)(s.starts[64*w:])
			var found uint64
			found, places = rowsOf(starts, places)
			found &= mask[from/64+w]
			for _, other := range hits[1:] {
				found = rowsWithAny(starts, found, other)
			}
			mask[from/64+w] = found
		}
	}
}

// rowsOf returns which of 64 rows have the first of some ascending places, and the places after them.
func rowsOf(starts *[65]int64, places []int32) (rows uint64, _ []int32) {
	for i, at := range places {
		place := int64(at)
		if place >= starts[64] {
			return rows, places[i:]
		}
		// Three comparisons at a time make the chain of loads short, and none is a branch.
		row := 16 * (kernel.Bit(starts[16] <= place) + kernel.Bit(starts[32] <= place) + kernel.Bit(starts[48] <= place))
		row += 4 * (kernel.Bit(starts[(row+4)&63] <= place) + kernel.Bit(starts[(row+8)&63] <= place) + kernel.Bit(starts[(row+12)&63] <= place))
		row += kernel.Bit(starts[(row+1)&63] <= place) + kernel.Bit(starts[(row+2)&63] <= place) + kernel.Bit(starts[(row+3)&63] <= place)
		rows |= 1 << (row & 63)
	}
	return rows, nil
}

func rowsWithAny(starts *[65]int64, rows uint64, hits vector.Bitmap) (kept uint64) {
	for ; rows != 0; rows &= rows - 1 {
		row := bits.TrailingZeros64(rows) & 63
		kept |= kernel.Bit(hasAny(hits, starts[row], starts[row+1])) << row
	}
	return kept
}

// hasAny reports whether a bit from from up to to is set. Those of a corrupt block may lie anywhere.
func hasAny(b vector.Bitmap, from, to int64) bool {
	for at := uint64(from); at/64 < uint64(len(b)); at += 64 {
		word := b[at/64] >> (at % 64)
		if next := at/64 + 1; next < uint64(len(b)) {
			word |= b[next] << 1 << (63 - at%64)
		}
		if left := to - int64(at); left <= 64 {
			return int64(bits.TrailingZeros64(word)) < left
		}
		if word != 0 {
			return true
		}
	}
	return false
}

// findSymbols sets those that may hold the anchor of one of some substrings, unless one is too short.
func (s *Searcher) findSymbols(r *symbolsReader, substrings []casefold.Substring) bool {
	s.symbols = s.symbols.Empty(1 << r.width)
	for _, sought := range substrings {
		if len(sought.Text) < minSubstring {
			return false
		}
		s.addSymbols(r.table, 1<<r.width, sought)
	}
	return true
}

func (s *Searcher) addSymbols(table *symbols.Table, count int, sought casefold.Substring) {
	const eachByte, tops, caseBits = 0x0101010101010101, 0x8080808080808080, 0x2020202020202020
	anchor := anchorOf(sought.Text)
	var ignored, foreign uint64
	if sought.Folded {
		ignored, foreign = caseBits, tops
	}
	anchors := uint64(sought.Text[anchor])*eachByte | ignored
	// mayHold is not zero if a word has the anchor, or a byte that is not ASCII where that counts.
	mayHold := func(word uint64) uint64 {
		differences := (word | ignored) ^ anchors
		return (differences-eachByte)&^differences&tops | word&foreign
	}
	for code := range count {
		piece := table.Piece(code)
		padded := piece[:symbols.MaxLength]
		if mayHold(binary.LittleEndian.Uint64(padded))|mayHold(binary.LittleEndian.Uint64(padded[8:])) != 0 && holdsAnchor(piece, sought, anchor) {
			s.symbols.Set(code)
		}
	}
}

// anchorOf picks a rare letter near the middle, where a long symbol overlaps the text the most.
func anchorOf(text []byte) int {
	const commonestLast = "mucdlhrsnioate "
	commonness := func(at int) int { return strings.IndexByte(commonestLast, text[at]) }
	best := len(text) / 2
	for at := len(text) / 3; at <= (len(text)-1)*2/3; at++ {
		if commonness(at) < commonness(best) {
			best = at
		}
	}
	return best
}

// holdsAnchor takes any piece that is not ASCII for a part of a folded substring, since
// folding changes the lengths of such characters, and turns some into ASCII.
func holdsAnchor(piece []byte, sought casefold.Substring, anchor int) bool {
	if sought.Folded {
		var folded [symbols.MaxLength]byte
		for i, c := range piece {
			if c >= utf8.RuneSelf {
				return true
			}
			folded[i] = casefold.Byte(c)
		}
		piece = folded[:len(piece)]
	}
	for at, c := range piece {
		if c != sought.Text[anchor] {
			continue
		}
		before, after := min(at, anchor), min(len(piece)-at, len(sought.Text)-anchor)
		if string(piece[at-before:at+after]) == string(sought.Text[anchor-before:anchor+after]) {
			return true
		}
	}
	return false
}

// keepFront searches front-coded rows without joining them.
func (s *Searcher) keepFront(r *frontReader, mask vector.Bitmap, sought []byte) error {
	s.front.Reset(sought)
	for from := 0; from < r.rows; from += vector.Size {
		n := min(vector.Size, r.rows-from)
		sel := vector.Selection{From: from, To: from + n, Count: n}
		r.shared = vector.Sized(r.shared, n)
		r.prefixes.Decode(r.shared, sel)
		if err := r.inner.Decode(&r.suffixes, sel); err != nil {
			return err
		}
		s.found = s.found.Empty(n)
		if len(r.suffixes.Spans) != n || !s.front.Find(s.found, r.shared, wordsOf(r.suffixes.Spans), r.suffixes.Data) {
			return errPiece
		}
		mask[from/64:].And(s.found)
	}
	return nil
}

func wordsOf(spans []vector.Span) []uint64 {
	return unsafe.Slice((*uint64)(unsafe.SliceData(spans)), len(spans))
}
