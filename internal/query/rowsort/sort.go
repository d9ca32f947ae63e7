package rowsort

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

const (
	// BytesPerRow is the memory that Sort needs for each row.
	BytesPerRow = 2*16 + 4

	textPerWord = 7 // the eighth byte says how many of them the text fills
	// maxTextWords is how deep into a text the sort goes before it compares rows.
	maxTextWords = 16
	fewRows      = 12
	radixRows    = 512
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
	rows         []int32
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
	return s.rows
}

func (s *Sorter) byKeys(items []item, keys []fragment.SortKey) {
	if len(keys) == 0 {
		return
	}
	v := s.batch.Columns[keys[0].Column]
	if !v.HasNulls() {
		s.byWord(items, keys, 0)
		return
	}
	for i := range items {
		items[i].word = 0
		if v.Nulls[items[i].row] != keys[0].NullsFirst {
			items[i].word = 1
		}
	}
	s.eachTie(items, func(tie []item) {
		if v.Nulls[tie[0].row] {
			s.byKeys(tie, keys[1:])
		} else {
			s.byWord(tie, keys, 0)
		}
	})
}

// byWord sorts rows that agree in the words of the first key before the n-th.
func (s *Sorter) byWord(items []item, keys []fragment.SortKey, n int) {
	if len(items) <= fewRows || n == maxTextWords {
		slices.SortStableFunc(items, func(a, b item) int {
			return Compare(keys, s.batch, int(a.row), s.batch, int(b.row))
		})
		return
	}
	v := s.batch.Columns[keys[0].Column]
	var flip uint64
	if keys[0].Descending {
		flip = ^flip
	}
	for i := range items {
		items[i].word = word(v, int(items[i].row), n) ^ flip
	}
	s.eachTie(items, func(tie []item) {
		if hasWord(v, int(tie[0].row), n+1) {
			s.byWord(tie, keys, n+1)
		} else {
			s.byKeys(tie, keys[1:])
		}
	})
}

// word returns the n-th 64 bits of a value, in a form that sorts as unsigned.
func word(v *vector.Vector, row, n int) uint64 {
	const sign = 1 << 63
	switch {
	case v.Type.Kind == types.Text:
		var w [8]byte
		rest := v.Text(row)[n*textPerWord:]
		copy(w[:], rest)
		w[textPerWord] = byte(min(len(rest), textPerWord+1))
		return binary.BigEndian.Uint64(w[:])
	case v.Type.Kind == types.Double:
		return uint64(types.FloatKey(v.Floats[row])) ^ sign
	case !v.IsWide():
		return uint64(v.Ints[row]) ^ sign
	case n == 0:
		return uint64(v.High[row]) ^ sign
	default:
		return uint64(v.Ints[row])
	}
}

func hasWord(v *vector.Vector, row, n int) bool {
	if v.Type.Kind == types.Text {
		return len(v.Text(row)) > n*textPerWord
	}
	return v.IsWide() && n == 1
}

// eachTie sorts items by their words and visits each stretch of equal ones.
func (s *Sorter) eachTie(items []item, visit func([]item)) {
	if len(items) >= radixRows {
		s.radixSort(items)
	} else {
		slices.SortFunc(items, func(a, b item) int { return cmp.Or(cmp.Compare(a.word, b.word), cmp.Compare(a.row, b.row)) })
	}
	for len(items) > 0 {
		n := 1
		for n < len(items) && items[n].word == items[0].word {
			n++
		}
		if n > 1 {
			visit(items[:n])
		}
		items = items[n:]
	}
}

// radixSort makes a pass for each byte in which the words differ.
func (s *Sorter) radixSort(items []item) {
	var differing uint64
	for _, it := range items {
		differing |= it.word ^ items[0].word
	}
	from, to := items, s.spare[:len(items)]
	for shift := 0; shift < 64; shift += 8 {
		if byte(differing>>shift) == 0 {
			continue
		}
		var next [256]int
		for _, it := range from {
			next[byte(it.word>>shift)]++
		}
		start := 0
		for b, count := range &next {
			next[b], start = start, start+count
		}
		for _, it := range from {
			b := byte(it.word >> shift)
			to[next[b]] = it
			next[b]++
		}
		from, to = to, from
	}
	copy(items, from)
}
