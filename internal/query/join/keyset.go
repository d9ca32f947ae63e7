package join

import (
	"math"
	"math/bits"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/hugepage"
)

// A key set takes 12 bytes for 64 integers of its range, so it is used up to this
// many integers for each row, and for any range that is small.
const (
	rangePerRow = 128
	smallRange  = 1 << 23
	// flaggedRange is the range up to which a byte for each integer stays in the cache.
	flaggedRange = 1 << 17
)

// keySet is the distinct integers of a column, as a bitmap over their range. One more bit,
// which is clear, stands for all that lies outside.
type keySet struct {
	lo, hi int64
	words  vector.Bitmap
	ranks  []int32 // the members before each word
	flags  []uint8 // words again, a byte for each bit; may be nil
}

// boundsOf returns the range of a narrow integral column, which is empty if all is NULL.
func boundsOf(v *vector.Vector) (lo, hi int64) {
	if !v.HasNulls() && len(v.Ints) > 0 {
		return kernel.MinMax(v.Ints)
	}
	lo, hi = math.MaxInt64, math.MinInt64
	for row, n := range v.Ints {
		if !v.IsNull(row) {
			lo, hi = min(lo, n), max(hi, n)
		}
	}
	return lo, hi
}

// newKeySet returns nil unless v is integers that lie close enough together.
func newKeySet(v *vector.Vector) *keySet {
	if !v.Type.IsIntegral() || v.IsWide() {
		return nil
	}
	lo, hi := boundsOf(v)
	if lo > hi || uint64(hi-lo) >= max(smallRange, rangePerRow*uint64(v.Len())) {
		return nil
	}
	s := &keySet{lo: lo, hi: hi, words: hugepage.Make[uint64](vector.Words(int(hi - lo + 2)))}
	for row, n := range v.Ints {
		if !v.IsNull(row) {
			s.words.Set(int(n - lo))
		}
	}
	return s
}

// index makes rank usable, and returns the number of members.
func (s *keySet) index() (members int) {
	s.ranks = hugepage.Make[int32](len(s.words))
	for i, word := range s.words {
		s.ranks[i], members = int32(members), members+bits.OnesCount64(word)
	}
	return members
}

// rank returns the number of members below n, or none if n is not one.
func (s *keySet) rank(n int64) int32 {
	at := uint64(n - s.lo)
	if at>>6 >= uint64(len(s.words)) {
		return none
	}
	upTo := s.words[at>>6] << (63 - at&63)
	if int64(upTo) >= 0 {
		return none
	}
	return s.ranks[at>>6] + int32(bits.OnesCount64(upTo)) - 1
}

// isRange reports whether every integer from lo to hi is a member.
func (s *keySet) isRange() bool { return int64(s.words.Count()) == s.hi-s.lo+1 }

// copyTo sets the words of a bitmap of the integers from first on that cover lo to hi,
// which lie within the set's range.
func (s *keySet) copyTo(dst vector.Bitmap, first, lo, hi int64) {
	wordAt := func(i int) uint64 {
		if uint(i) >= uint(len(s.words)) {
			return 0
		}
		return s.words[i]
	}
	offset := int(first - s.lo)
	skipped, shift := offset>>6, uint(offset&63)
	for w := int(lo-first) >> 6; w <= int(hi-first)>>6; w++ {
		dst[w] = wordAt(skipped+w)>>shift | wordAt(skipped+w+1)<<1<<(63-shift)
	}
}

// withFlags returns the set in a form that keep is quicker with, if it is small enough.
func (s *keySet) withFlags() *keySet {
	if s.hi-s.lo >= flaggedRange {
		return s
	}
	flagged := *s
	flagged.flags = make([]uint8, s.hi-s.lo+2)
	for _, at := range s.words.AppendRows(nil) {
		flagged.flags[at] = 1
	}
	return &flagged
}

// keepFlagged is keep for whole words of rows.
func (s *keySet) keepFlagged(values []int64, mask vector.Bitmap) {
	flags, lo := s.flags, s.lo
	if len(flags) == 0 {
		return
	}
	outside := uint64(len(flags) - 1)
	flag := func(n int64) uint64 { return uint64(flags[min(uint64(n-lo), outside)]) }
	for w := range mask {
		rows := (*[64]int64)(values[w*64:])
		var found uint64
		for i := 63; i >= 3; i -= 4 {
			found = found<<4 + 8*flag(rows[i]) + 4*flag(rows[i-1]) + 2*flag(rows[i-2]) + flag(rows[i-3])
		}
		mask[w] &= found
	}
}

// keep clears from mask the rows that are not members.
func (s *keySet) keep(values []int64, mask vector.Bitmap) {
	if s.flags != nil {
		whole := len(values) / 64
		s.keepFlagged(values, mask[:whole])
		values, mask = values[whole*64:], mask[whole:]
	}
	words, lo, outside := s.words, s.lo, uint64(s.hi-s.lo)+1
	for w, wanted := range mask {
		if wanted == 0 {
			continue
		}
		var found uint64
		for i, n := range values[w*64 : min(len(values), w*64+64)] {
			at := min(uint64(n-lo), outside)
			found |= words[at>>6] >> (at & 63) & 1 << (i & 63)
		}
		mask[w] = wanted & found
	}
}
