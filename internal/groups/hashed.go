package groups

import (
	"math/bits"

	"github.com/scand-db/scand/internal/vector"
)

// hash returns the hashes of some rows of the lanes. A zero adds nothing to a hash,
// so those of earlier groups stay right when a lane becomes active.
func (t *tuples) hash(rows int, rowsOf func(*storedLane) []int64) []uint64 {
	const golden = 0x9e3779b97f4a7c15
	t.hashes = vector.Sized(t.hashes, rows)
	hashes := t.hashes
	clear(hashes)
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
		for i, hash := range t.hash(to-from, func(s *storedLane) []int64 { return s.values[from:to] }) {
			t.slots.insert(makeEntry(hash, from+i))
		}
	}
}

func (t *tuples) assignHashed(ids []int64) {
	hashes := t.hash(len(ids), func(s *storedLane) []int64 { return s.batch })
	t.slots.warm(hashes)
	t.reserve(len(ids))
	for row, hash := range hashes {
		for at := t.slots.home(hash); ; at = t.slots.next(at) {
			e := t.slots.entries[at]
			if e == 0 {
				e = makeEntry(hash, t.add(row))
				t.slots.entries[at] = e
			} else if !e.matches(hash) || !t.equal(e.id(), row) {
				continue
			}
			ids[row] = int64(e.id())
			break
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
