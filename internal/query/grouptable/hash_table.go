package grouptable

import (
	"math/bits"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/hugepage"
)

// entry is the upper half of a hash above one more than a number; zero is free.
type entry uint64

func makeEntry(hash uint64, id int) entry { return entry(hash>>32<<32 | uint64(id+1)) }

func (e entry) matches(hash uint64) bool { return (uint64(e)^hash)>>32 == 0 }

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
	// Guessing pays if one in rowsPerMatch rows has a group already.
	rowsPerMatch = 8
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

// fetch brings the home slots of some hashes into the cache, by way of scratch. The shorter a
// loop, the more of its cache misses overlap.
func (s *slots) fetch(scratch []int64, hashes []uint64) {
	entries, shift := s.entries, s.shift&63
	if len(entries) <= cachedSlots {
		return
	}
	for i, hash := range hashes[:len(scratch)] {
		scratch[i] = int64(entries[hash>>shift])
	}
}

// guess gives each hash the number of a matching entry in its home slot or the next, or else 0.
func (s *slots) guess(ids []int64, hashes []uint64) {
	entries, shift, lastPair := s.entries, s.shift&63, uint64(len(s.entries)-2)
	hashes = hashes[:len(ids)]
	for i, hash := range hashes {
		pair, first := (*[2]entry)(entries[min(hash>>shift, lastPair):]), makeEntry(hash, 0)
		// Unless one matches, this is beyond 31 bits. A free slot gives 32 ones for the greatest hashes.
		id := min(pair[0]-first, pair[1]-first)
		if id>>31 != 0 {
			id = 0
		}
		ids[i] = int64(id)
	}
}

// hash returns the hashes of some rows of the words. A zero adds nothing to a hash,
// so those of earlier groups stay right when a word becomes active.
func (t *tuples) hash(rows int, rowsOf func(*storedWord) []int64) []uint64 {
	t.hashes = vector.Zeroed(t.hashes, rows)
	hashes := t.hashes
	for _, s := range t.active {
		for i, v := range rowsOf(s)[:len(hashes)] {
			hi, lo := bits.Mul64(uint64(v), uint64(s.multiplier))
			hashes[i] += (hi ^ lo) * kernel.Golden
		}
	}
	return hashes
}

// hashStored enters every group into an empty hash table.
func (t *tuples) hashStored() {
	for from := 0; from < t.count; from += vector.Size {
		to := min(from+vector.Size, t.count)
		for i, hash := range t.hash(to-from, func(s *storedWord) []int64 { return s.values[from:to] }) {
			t.slots.insert(makeEntry(hash, from+i))
		}
	}
}

// assignHashed first matches, without a branch, the rows whose group is in or next to
// their home slot. The cache misses of those loops overlap, which those of probing cannot.
// After a batch whose rows were nearly all new, it only fetches the slots.
func (t *tuples) assignHashed(ids []int64) {
	hashes := t.hash(len(ids), func(s *storedWord) []int64 { return s.batch })
	t.reserve(len(ids))
	t.slots.fetch(ids, hashes)
	t.unmatched = t.unmatched.Full(len(ids))
	if t.count > 0 && !t.wereNew {
		t.slots.guess(ids, hashes)
		kernel.KeepRelated(t.unmatched, t.differences(ids), t.zeroWords(len(ids)), kernel.Less|kernel.Greater)
	}
	t.rows = t.unmatched.AppendRows(t.rows[:0])
	t.probe(ids, hashes)
	for _, s := range t.active {
		s.values = s.values[:t.count+len(t.fresh)]
		vector.Take(s.values[t.count:], s.batch, t.fresh)
	}
	t.count += len(t.fresh)
	t.wereNew = (len(ids)-len(t.fresh))*rowsPerMatch < len(ids)
}

// differences is zero for each row that belongs to the group guessed for it.
func (t *tuples) differences(ids []int64) []int64 {
	t.positions = vector.Zeroed(t.positions, len(ids))
	differences := t.positions[:len(ids)]
	for _, s := range t.active {
		values, batch := s.values, s.batch[:len(ids)]
		for row, id := range ids {
			differences[row] |= values[id] ^ batch[row]
		}
	}
	return differences
}

// probe finds the groups of t.rows, and lists in t.fresh the rows that need new ones.
func (t *tuples) probe(ids []int64, hashes []uint64) {
	t.fresh = vector.Sized(t.fresh, len(t.rows))
	made := 0
	for rows := t.rows; len(rows) > 0; rows = rows[1:] {
		n := t.slots.insertNew(ids, hashes, rows, t.count+made)
		made += copy(t.fresh[made:], rows[:n])
		rows = rows[n:]
		if len(rows) == 0 {
			break
		}
		made += t.probeRow(ids, hashes[rows[0]], rows[0], made)
	}
	t.fresh = t.fresh[:made]
}

// insertNew gives some first rows the numbers from next on, and returns how many they are. It stops
// at one whose hash matches an entry. It calls nothing, so that all it needs stays in registers.
func (s *slots) insertNew(ids []int64, hashes []uint64, rows []int32, next int) int {
	entries, shift := s.entries, s.shift&63
	hashes = hashes[:len(ids)]
	for i, row := range rows {
		hash := hashes[row]
		at := hash >> shift
		for ; entries[at] != 0; at = (at + 1) & uint64(len(entries)-1) {
			if entries[at].matches(hash) {
				return i
			}
		}
		entries[at], ids[row] = makeEntry(hash, next+i), int64(next+i)
	}
	return len(rows)
}

// probeRow returns 1 if the row needs a new group, after so many that its batch has made.
func (t *tuples) probeRow(ids []int64, hash uint64, row int32, made int) int {
	ids[row] = t.slots.find(hash, func(id int) bool { return t.equal(id, row) })
	if ids[row] != Absent {
		return 0
	}
	t.slots.insert(makeEntry(hash, t.count+made))
	t.fresh[made], ids[row] = row, int64(t.count+made)
	return 1
}

func (t *tuples) equal(id int, row int32) bool {
	for _, s := range t.active {
		var value int64
		if id < t.count {
			value = s.values[id]
		} else {
			value = s.batch[t.fresh[id-t.count]]
		}
		if value != s.batch[row] {
			return false
		}
	}
	return true
}
