package decompress

import (
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// A sort key has 48 bits that order a value, as far as they can, above the 16 of its row.
const (
	rowBits = 16
	keyBits = 64 - rowBits
	// keyText is the bytes of text in a key. They are followed by how many are left, up to one more.
	keyText = keyBits/8 - 1
	// minRadix is the fewest keys for which counting beats comparing.
	minRadix = 256
	// maxKeyLevels bounds the passes over text whose rows branch off one by one.
	maxKeyLevels = 16
)

// rowSorter sorts rows by their values, which are all different. Comparing whole values
// would read the prefixes that neighbours share again and again.
type rowSorter struct{ keys, spare []uint64 }

func (s *rowSorter) sort(c *column, rows []int32) {
	s.keys, s.spare = vector.Sized(s.keys, len(rows)), vector.Sized(s.spare, len(rows))
	switch {
	case isText(c.typ):
		s.sortText(c, rows, s.keys, 0, maxKeyLevels)
	case len(rows) < minRadix || c.isWide() || isDouble(c.typ):
		slices.SortFunc(rows, c.compareRows)
	default:
		lo, hi := kernel.MinMax(c.ints)
		dropped := max(0, bits.Len64(uint64(hi-lo))-keyBits)
		for i, row := range rows {
			s.keys[i] = uint64(c.ints[row]-lo)>>dropped<<rowBits | uint64(row)
		}
		s.sortKeys(rows, s.keys, func(from, to int) { slices.SortFunc(rows[from:to], c.compareRows) })
	}
}

// sortText takes rows that are alike in their first bytes, so many.
func (s *rowSorter) sortText(c *column, rows []int32, keys []uint64, alike, levels int) {
	if len(rows) <= 2 || levels == 0 {
		slices.SortFunc(rows, c.compareRows)
		return
	}
	common := c.text.Text(int(rows[0]))[alike:]
	for i := 1; i < len(rows) && len(common) > 0; i++ {
		common = common[:commonPrefix(common, c.text.Text(int(rows[i]))[alike:])]
	}
	alike += len(common)
	for i, row := range rows {
		span := c.text.Spans[row]
		left := min(span.Len()-alike, keyText+1)
		text := bitsAt(c.text.Data, uint(span.Offset()+alike)*8) & (1<<(8*min(left, keyText)) - 1)
		keys[i] = bits.ReverseBytes64(text) | uint64(left)<<rowBits | uint64(row)
	}
	s.sortKeys(rows, keys, func(from, to int) { s.sortText(c, rows[from:to], keys[from:to], alike+keyText, levels-1) })
}

// sortKeys puts rows in the order of their keys, and calls settle for each stretch that ties.
func (s *rowSorter) sortKeys(rows []int32, keys []uint64, settle func(from, to int)) {
	if len(keys) < minRadix {
		slices.Sort(keys)
	} else {
		radixSort(keys, s.spare[:len(keys)])
	}
	for from, to := 0, 0; from < len(keys); from = to {
		for ; to < len(keys) && keys[to]>>rowBits == keys[from]>>rowBits; to++ {
			rows[to] = int32(uint16(keys[to]))
		}
		if to-from > 1 {
			settle(from, to)
		}
	}
}

// radixSort sorts keys by all but their rows, passing over the bytes in which they are alike.
func radixSort(keys, spare []uint64) {
	var differing uint64
	for _, key := range keys {
		differing |= key ^ keys[0]
	}
	from, to := keys, spare
	for shift := uint(rowBits); shift < 64; shift += 8 {
		if byte(differing>>shift) == 0 {
			continue
		}
		var places [256]int32
		for _, key := range from {
			places[byte(key>>shift)]++
		}
		next := int32(0)
		for b, count := range places {
			places[b] = next
			next += count
		}
		for _, key := range from {
			to[places[byte(key>>shift)]] = key
			places[byte(key>>shift)]++
		}
		from, to = to, from
	}
	copy(keys, from)
}
