package grouptable

import (
	"math/bits"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// hash returns the hashes of some rows of the words. A zero adds nothing to a hash,
// so those of earlier groups stay right when a word becomes active.
func (t *tuples) hash(rows int, rowsOf func(*storedWord) []int64) []uint64 {
	const golden = 0x9e3779b97f4a7c15
	t.hashes = vector.Zeroed(t.hashes, rows)
	hashes := t.hashes
	for _, s := range t.active {
		for i, v := range rowsOf(s)[:len(hashes)] {
			hi, lo := bits.Mul64(uint64(v), uint64(s.multiplier))
			hashes[i] += (hi ^ lo) * golden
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
func (t *tuples) assignHashed(ids []int64) {
	hashes := t.hash(len(ids), func(s *storedWord) []int64 { return s.batch })
	t.reserve(len(ids))
	t.slots.guess(ids, hashes)
	t.unmatched = t.unmatched.Full(len(ids))
	if t.count > 0 {
		kernel.KeepRelated(t.unmatched, t.differences(ids), t.zeroWords(len(ids)), kernel.Less|kernel.Greater)
	}
	t.rows = t.unmatched.AppendRows(t.rows[:0])
	for _, row := range t.rows {
		ids[row] = int64(t.probe(int(row), hashes[row]))
	}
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

// probe finds the group of a row, or makes it.
func (t *tuples) probe(row int, hash uint64) int {
	for at := t.slots.home(hash); ; at = t.slots.next(at) {
		switch e := t.slots.entries[at]; {
		case e == 0:
			t.slots.entries[at] = makeEntry(hash, t.count)
			return t.add(row)
		case e.matches(hash) && t.equal(e.id(), row):
			return e.id()
		}
	}
}

func (t *tuples) equal(id, row int) bool {
	for _, s := range t.active {
		if s.values[id] != s.batch[row] {
			return false
		}
	}
	return true
}
