package grouptable

import (
	"math/bits"

	"github.com/scand-db/scand/internal/sys/hugepage"
)

// entry is the upper half of a hash above one more than a number; zero is free.
type entry uint64

func makeEntry(hash uint64, id int) entry { return entry(hash>>32<<32 | uint64(id+1)) }

func (e entry) matches(hash uint64) bool { return (uint64(e)^hash)>>32 == 0 }

// mask is all ones if e matches, and otherwise zero.
func (e entry) mask(hash uint64) entry { return entry(int64((uint64(e)^hash)>>32-1) >> 63) }

func (e entry) id() int { return int(uint32(e)) - 1 }

// slots is a hash table with linear probing, at most half full. A hash's top bits
// choose its slot, so the table grows from its entries alone, and in one sweep.
type slots struct {
	entries []entry
	spare   []entry // from before a reset; a table that has filled once will fill again
	shift   int
}

const (
	minSlots = 1 << 10
	// cachedSlots is about as many as stay in the second-level cache.
	cachedSlots = 1 << 15
)

func (s *slots) home(hash uint64) int { return int(hash >> s.shift) }

func (s *slots) next(at int) int { return (at + 1) & (len(s.entries) - 1) }

// reset empties a table of n entries.
func (s *slots) reset(n int) {
	s.spare = nil
	if 8*n >= len(s.entries) {
		s.spare = s.entries
	}
	s.entries = nil
}

// footprint is that of a table which has grown to hold n entries. A reused one may
// be larger, but no larger than its owner has allowed before.
func (s *slots) footprint(n int) int { return 8 * min(len(s.entries), 2<<bits.Len(uint(n))) }

func (s *slots) hasRoom(n int) bool { return 2*n <= len(s.entries) }

// reserve makes room for n entries in all.
func (s *slots) reserve(n int) {
	if !s.hasRoom(n) {
		s.grow(n)
	}
}

func (s *slots) grow(n int) {
	old := s.entries
	s.entries, s.spare = s.spare, nil
	if s.hasRoom(max(n, 1)) {
		clear(s.entries)
	} else {
		s.entries = hugepage.Make[entry](1 << bits.Len(uint(max(2*n, minSlots)-1)))
	}
	s.shift = 64 - bits.TrailingZeros(uint(len(s.entries)))
	for _, e := range old {
		if e != 0 {
			s.insert(e)
		}
	}
}

// insert adds an entry that is known to be new.
func (s *slots) insert(e entry) {
	at := s.home(uint64(e))
	for s.entries[at] != 0 {
		at = s.next(at)
	}
	s.entries[at] = e
}

// guess gives each hash the number of a matching entry in its home slot or the next, or else 0.
func (s *slots) guess(ids []int64, hashes []uint64) {
	entries, shift, last := s.entries, s.shift&63, uint64(len(s.entries)-1)
	for i, hash := range hashes[:len(ids)] {
		at := hash >> shift
		first, second := entries[at], entries[(at+1)&last]
		found := first&first.mask(hash) | second&second.mask(hash)&^first.mask(hash)
		id := int64(found.id())
		ids[i] = id &^ (id >> 63)
	}
}
