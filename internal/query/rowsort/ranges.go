package rowsort

import (
	"bytes"
	"cmp"
	"math/bits"
	"slices"
	"sort"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Ranges divides the rows of some batches at splitters, which are among those rows. Equal rows
// are in the order of their places, so that they can be divided too. It is safe for concurrent use.
type Ranges struct {
	batches   []*vector.Batch
	splitters []vector.Pick
	root      *node
}

// node tells apart, by one more word, the splitters that agree with a row so far.
type node struct {
	from, to int                // those splitters
	keys     []fragment.SortKey // that are left
	offset   int                // in a text
	shared   []byte             // the bytes from there on that the splitters agree in, which precede the word

	words    []uint64 // of the splitters that are not NULL, each once; a leaf has none
	starts   []int    // for each word and then the end, the first splitter
	children []*node  // for each word
	nulls    *node
}

// NewRanges sorts a sample of rows, and draws n ranges that have equal shares of it.
func NewRanges(keys []fragment.SortKey, batches []*vector.Batch, sample []vector.Pick, n int) *Ranges {
	r := &Ranges{batches: batches}
	slices.SortFunc(sample, func(a, b vector.Pick) int { return r.compare(keys, a, b) })
	for i := 1; i < n; i++ {
		r.splitters = append(r.splitters, sample[i*len(sample)/n])
	}
	r.root = r.newNode(0, n-1, keys, 0)
	return r
}

func (r *Ranges) compare(keys []fragment.SortKey, a, b vector.Pick) int {
	if c := Compare(keys, r.batches[a.Source], int(a.Row), r.batches[b.Source], int(b.Row)); c != 0 {
		return c
	}
	return cmp.Compare(int64(a.Source)<<32|int64(a.Row), int64(b.Source)<<32|int64(b.Row))
}

func (r *Ranges) newNode(from, to int, keys []fragment.SortKey, offset int) *node {
	n := &node{from: from, to: to, keys: keys, offset: offset}
	if to-from < 2 || len(keys) == 0 {
		return n
	}
	n.shared = r.sharedText(n)
	var words []uint64
	var starts []int
	nulls, isText := 0, false
	for i, p := range r.splitters[from:to] {
		v := r.batches[p.Source].Columns[keys[0].Column]
		if v.IsNull(int(p.Row)) {
			nulls++
			continue
		}
		word, ok := n.word(v, int(p.Row))
		if !ok {
			return n
		}
		if len(words) == 0 || word != words[len(words)-1] {
			words, starts, isText = append(words, word), append(starts, from+i), v.Type.IsBytes()
		}
	}
	valuesEnd, firstNull := to-nulls, to-nulls
	if keys[0].NullsFirst {
		valuesEnd, firstNull = to, from
	}
	starts = append(starts, valuesEnd)
	n.words, n.starts, n.nulls = words, starts, r.newNode(firstNull, firstNull+nulls, keys[1:], 0)
	for i, word := range words {
		if isText && goesOn(word^flipOf(keys[0])) {
			n.children = append(n.children, r.newNode(n.starts[i], n.starts[i+1], keys, offset+len(n.shared)+textPerWord))
		} else {
			n.children = append(n.children, r.newNode(n.starts[i], n.starts[i+1], keys[1:], 0))
		}
	}
	return n
}

// sharedText returns nothing for a key that is not text.
func (r *Ranges) sharedText(n *node) (shared []byte) {
	isFirst := true
	for _, p := range r.splitters[n.from:n.to] {
		v := r.batches[p.Source].Columns[n.keys[0].Column]
		if !v.Type.IsBytes() || v.IsNull(int(p.Row)) {
			continue
		}
		text := v.Text(int(p.Row))[n.offset:]
		if !isFirst {
			text = text[:mismatch(text, shared)]
		}
		shared, isFirst = text, false
	}
	return shared
}

// word returns false for a number beyond 64 bits.
func (n *node) word(v *vector.Vector, row int) (_ uint64, ok bool) {
	flip := flipOf(n.keys[0])
	switch v.Type.Physical() {
	case types.Bytes:
		return textWord(v.Text(row)[n.offset+len(n.shared):]) ^ flip, true
	case types.Floats:
		return uint64(types.FloatKey(v.Floats[row])) ^ signBit ^ flip, true
	}
	return uint64(v.Ints[row]) ^ signBit ^ flip, !v.IsWide() || v.High[row] == v.Ints[row]>>63
}

// Find returns the range of a row, from zero.
func (r *Ranges) Find(p vector.Pick) int {
	columns, n := r.batches[p.Source].Columns, r.root
	for len(n.words) > 0 {
		v := columns[n.keys[0].Column]
		if v.IsNull(int(p.Row)) {
			n = n.nulls
			continue
		}
		if len(n.shared) > 0 {
			text := v.Text(int(p.Row))[n.offset:]
			if side := bytes.Compare(text[:min(len(text), len(n.shared))], n.shared); side != 0 {
				return n.starts[len(n.words)*int(kernel.Bit(side > 0 != n.keys[0].Descending))]
			}
		}
		word, ok := n.word(v, int(p.Row))
		if !ok {
			break
		}
		i := countLess(n.words, word)
		if n.words[min(i, len(n.words)-1)] != word {
			return n.starts[i]
		}
		n = n.children[i]
	}
	return n.from + sort.Search(n.to-n.from, func(i int) bool { return r.compare(n.keys, r.splitters[n.from+i], p) > 0 })
}

// countLess is a binary search without a branch to mispredict. There is at least one word.
func countLess(words []uint64, word uint64) int {
	at := 0
	for n := len(words); n > 1; n -= n / 2 {
		_, less := bits.Sub64(words[at+n/2], word, 0)
		at += n / 2 & -int(less)
	}
	_, less := bits.Sub64(words[at], word, 0)
	return at + int(less)
}

// FindAll is Find for each row of a batch, where there are at most 65,536 ranges.
func (r *Ranges) FindAll(found []uint16, source int) {
	var integers []int64
	var flip uint64
	if root := r.root; len(root.words) > 0 {
		if v := r.batches[source].Columns[root.keys[0].Column]; v.Type.IsIntegral() && !v.HasNulls() && !v.IsWide() {
			integers, flip = v.Ints, signBit^flipOf(root.keys[0])
		}
	}
	words, starts := r.root.words, r.root.starts
	for row := range found {
		// A short loop lets the searches of successive rows overlap.
		if integers != nil {
			word := uint64(integers[row]) ^ flip
			if i := countLess(words, word); words[min(i, len(words)-1)] != word {
				found[row] = uint16(starts[i])
				continue
			}
		}
		found[row] = uint16(r.Find(vector.Pick{Source: int32(source), Row: int32(row)}))
	}
}
