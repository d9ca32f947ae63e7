package rowsort

import (
	"bytes"
	"math/bits"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

const (
	// BytesPerRow is the memory that Sort needs for each row.
	BytesPerRow = 2*16 + 4

	// fewRows are sorted by insertion.
	fewRows = 20
	// maxDigitBits keeps the counters of a radix pass in the first-level cache.
	maxDigitBits = 11
	// spareBits are sorted by beyond those that number the rows, so that few rows still tie.
	spareBits = 6
)

// item is a row with the next 64 bits of its sort key.
type item struct {
	word uint64
	row  int32
}

// Sorter sorts batches, reusing its buffers. The zero value is ready for use.
type Sorter struct {
	batch        *vector.Batch
	items, spare []item
	rows, counts []int32
}

// Sort returns the rows of a batch in order. Equal rows keep theirs.
func Sort(batch *vector.Batch, keys []fragment.SortKey) []int32 {
	return new(Sorter).Sort(batch, keys)
}

// Sort is like the function of that name, with a result that is valid until the next call.
//
// It sorts by 64 bits of the key at a time, and goes on to the next bits only
// within the stretches that tie.
func (s *Sorter) Sort(batch *vector.Batch, keys []fragment.SortKey) []int32 {
	n := batch.Rows
	s.batch, s.items, s.spare, s.rows = batch, vector.Sized(s.items, n), vector.Sized(s.spare, n), vector.Sized(s.rows, n)
	for i := range s.items {
		s.items[i].row = int32(i)
	}
	s.byKeys(s.items, keys)
	for i, it := range s.items {
		s.rows[i] = it.row
	}
	s.batch = nil
	return s.rows
}

func (s *Sorter) byKeys(items []item, keys []fragment.SortKey) {
	if len(keys) == 0 || len(items) < 2 {
		return
	}
	v := s.batch.Columns[keys[0].Column]
	if v.HasNulls() {
		first := s.moveForward(items, v.Nulls, keys[0].NullsFirst)
		nulls, values := items[first:], items[:first]
		if keys[0].NullsFirst {
			nulls, values = values, nulls
		}
		s.byKeys(nulls, keys[1:])
		items = values
	}
	switch {
	case len(items) < 2:
	case v.Type.IsBytes():
		s.byText(items, keys, 0)
	case v.IsWide():
		s.byWide(items, keys)
	default:
		s.byNumber(items, keys)
	}
}

// moveForward puts the rows that have a flag of some value before the others, and counts them.
func (s *Sorter) moveForward(items []item, flags []bool, value bool) int {
	first, others := items[:0], s.spare[:0]
	for _, it := range items {
		if flags[it.row] == value {
			first = append(first, it)
		} else {
			others = append(others, it)
		}
	}
	copy(items[len(first):], others)
	return len(first)
}

func (s *Sorter) byNumber(items []item, keys []fragment.SortKey) {
	v, flip := s.batch.Columns[keys[0].Column], flipOf(keys[0])^signBit
	if v.Type.IsFloat() {
		for i := range items {
			items[i].word = uint64(types.FloatKey(v.Floats[items[i].row])) ^ flip
		}
	} else {
		fill(items, v.Ints, flip)
	}
	s.sortWords(items)
	s.breakTies(items, keys[1:])
}

func (s *Sorter) byWide(items []item, keys []fragment.SortKey) {
	v, flip := s.batch.Columns[keys[0].Column], flipOf(keys[0])
	fill(items, v.High, flip^signBit)
	s.sortWords(items)
	eachTie(items, 0, func(tie []item) {
		fill(tie, v.Ints, flip)
		s.sortWords(tie)
		s.breakTies(tie, keys[1:])
	})
}

func fill(items []item, values []int64, flip uint64) {
	for i := range items {
		items[i].word = uint64(values[items[i].row]) ^ flip
	}
}

func (s *Sorter) breakTies(items []item, keys []fragment.SortKey) {
	if len(keys) > 0 {
		eachTie(items, 0, func(tie []item) { s.byKeys(tie, keys) })
	}
}

// byText sorts rows whose texts agree before an offset.
func (s *Sorter) byText(items []item, keys []fragment.SortKey, offset int) {
	v, flip := s.batch.Columns[keys[0].Column], flipOf(keys[0])
	shared, equal := sharedPrefix(items, v, offset)
	if equal {
		s.byKeys(items, keys[1:])
		return
	}
	offset += shared
	for i := range items {
		items[i].word = textWord(v.Text(int(items[i].row))[offset:]) ^ flip
	}
	s.sortWords(items)
	eachTie(items, 0, func(tie []item) {
		if goesOn(tie[0].word ^ flip) {
			s.byText(tie, keys, offset+textPerWord)
		} else {
			s.byKeys(tie, keys[1:])
		}
	})
}

// sharedPrefix returns how many more bytes the texts agree in, and whether that is all they have.
func sharedPrefix(items []item, v *vector.Vector, offset int) (n int, equal bool) {
	prefix, equal := v.Text(int(items[0].row))[offset:], true
	for _, it := range items[1:] {
		text := v.Text(int(it.row))[offset:]
		if !bytes.HasPrefix(text, prefix) {
			prefix, equal = prefix[:mismatch(text, prefix)], false
		}
		equal = equal && len(text) == len(prefix)
		if len(prefix) == 0 && !equal {
			break
		}
	}
	return len(prefix), equal
}

// eachTie visits each stretch of sorted items whose words are equal but for so many low bits.
func eachTie(items []item, lowBits int, visit func([]item)) {
	for from := 0; from < len(items)-1; from++ {
		to := from + 1
		for to < len(items) && (items[to].word^items[from].word)>>(lowBits&63) == 0 {
			to++
		}
		if to > from+1 {
			visit(items[from:to])
			from = to - 1
		}
	}
}

// sortWords is stable. It sorts by the highest bits that differ, in one radix pass or two,
// and then sorts what still ties.
func (s *Sorter) sortWords(items []item) {
	if len(items) <= fewRows {
		insertionSort(items)
		return
	}
	var differing, disorder uint64
	last := items[0].word
	for _, it := range items {
		_, less := bits.Sub64(it.word, last, 0)
		differing, disorder, last = differing|(it.word^last), disorder|less, it.word
	}
	if disorder == 0 {
		return
	}
	rowBits, top, bottom := bits.Len(uint(len(items))), bits.Len64(differing), bits.TrailingZeros64(differing)
	width := min(top-bottom, rowBits+spareBits, 2*maxDigitBits)
	shift, spare := top-width, s.spare[:len(items)]
	if width <= min(rowBits+1, maxDigitBits) {
		s.radixPass(spare, items, shift, width)
		copy(items, spare)
	} else {
		s.radixPass(spare, items, shift, width/2)
		s.radixPass(items, spare, shift+width/2, width-width/2)
	}
	if shift > bottom {
		eachTie(items, shift, s.sortWords)
	}
}

func (s *Sorter) radixPass(to, from []item, shift, width int) {
	s.counts = vector.Zeroed(s.counts, 1<<width)
	next, mask := s.counts, uint64(1)<<width-1
	for i := range from {
		next[from[i].word>>(shift&63)&mask]++
	}
	var start int32
	for digit, count := range next {
		next[digit], start = start, start+count
	}
	for _, it := range from {
		place := &next[it.word>>(shift&63)&mask]
		to[*place] = it
		*place++
	}
}

func insertionSort(items []item) {
	for i := 1; i < len(items); i++ {
		it, at := items[i], i
		for ; at > 0 && items[at-1].word > it.word; at-- {
			items[at] = items[at-1]
		}
		items[at] = it
	}
}
