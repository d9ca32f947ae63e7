package grouptable

import (
	"math/rand/v2"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// storedWord holds one word of every group. It becomes active when a batch first
// brings it; the groups before then have zeros there.
type storedWord struct {
	active     bool
	values     []int64
	lo, hi     int64   // of all that has been seen
	batch      []int64 // the rows being assigned
	multiplier int64   // of the hash
	axis       axis    // of the direct table
}

// tuples numbers distinct tuples of integers.
type tuples struct {
	count  int
	seen   int // rows
	stored []storedWord
	active []*storedWord

	unordered bool    // until then there is neither table
	direct    []int32 // by position in the axes, -1 where there is no group; empty while hashing
	slots     slots
	wereNew   bool // nearly all rows of the last batch that was hashed
	isSet     bool
	present   vector.Bitmap // in place of direct, in a set
	allow     func(bytes int) bool

	zeros, positions []int64
	sequence         []int64       // 0, 1, 2, …
	marks            vector.Bitmap // the starts of runs, from the second row on
	hashes           []uint64
	unmatched        vector.Bitmap
	rows             []int32
	fresh            []int32 // the rows of the batch that have made groups, until those are stored
}

func (t *tuples) reset() {
	for _, s := range t.active {
		*s = storedWord{values: s.values[:0]}
	}
	t.slots.reset(t.count)
	t.direct, t.present = t.direct[:0], t.present[:0]
	t.count, t.seen, t.active, t.unordered = 0, 0, t.active[:0], false
}

func (t *tuples) footprint() int {
	if !t.unordered {
		const slotBytes = 16 // of the hash table that one batch out of order would call for
		return (8*len(t.active) + slotBytes) * t.count
	}
	return 8*t.count*len(t.active) + 4*len(t.direct) + 8*len(t.present) + t.slots.footprint(t.count)
}

// isCostly reports whether a row takes more than a few instructions to find its group.
func (t *tuples) isCostly() bool { return len(t.slots.entries) > 0 || t.unordered && len(t.active) > 2 }

func (t *tuples) assign(words []word, ids []int64) {
	if len(words) == 0 {
		t.count = 1
		clear(ids)
		return
	}
	if len(ids) > 1 && !slices.ContainsFunc(words, func(l word) bool { return l.lo != l.hi }) {
		t.assign(words, ids[:1])
		kernel.Affine(ids, ids, 0, ids[0])
		return
	}
	t.seen += len(ids)
	t.bind(words, len(ids))
	t.unordered = t.unordered || !t.assignRuns(ids)
	if !t.unordered {
		return
	}
	if t.chooseDirect(len(ids)) {
		t.assignDirect(ids)
	} else {
		t.assignHashed(ids)
	}
}

// bind points the stored words at a batch and extends their ranges.
func (t *tuples) bind(words []word, rows int) {
	for i, l := range words {
		s := &t.stored[i]
		if !s.active && l.values != nil {
			t.activate(s, l)
		}
		if !s.active {
			continue
		}
		s.batch, s.lo, s.hi = l.values, min(s.lo, l.lo), max(s.hi, l.hi)
		if l.values == nil {
			s.batch = t.zeroWords(rows)
		}
		s.batch = s.batch[:rows]
	}
}

func (t *tuples) zeroWords(rows int) []int64 {
	if len(t.zeros) < rows {
		t.zeros = make([]int64, rows)
	}
	return t.zeros[:rows]
}

func (t *tuples) activate(s *storedWord, first word) {
	s.active, s.multiplier = true, rand.Int64()|1
	s.values = vector.Zeroed(s.values, t.count)
	if t.count == 0 {
		s.lo, s.hi = first.lo, first.hi
	}
	t.active = append(t.active, s)
}

// add makes a group of a row of the batch.
func (t *tuples) add(row int) int {
	for _, s := range t.active {
		s.values = append(s.values, s.batch[row])
	}
	t.count++
	return t.count - 1
}

// reserve makes room for more groups by doubling, which append does not do for
// large slices.
func (t *tuples) reserve(more int) {
	for _, s := range t.active {
		s.values = vector.Reserve(s.values, more)
	}
}

// assignRuns numbers groups without any table, for as long as the first word never falls
// and the others change only with it. It reports false, and changes nothing that counts,
// at the first batch that breaks this.
func (t *tuples) assignRuns(ids []int64) bool {
	first, old := t.active[0], t.count
	last := first.batch[0]
	if old > 0 {
		last = first.values[old-1]
	}
	if first.batch[0] < last || t.markRuns(first.batch, kernel.Less) > 0 {
		return false
	}
	// The first row is in the last group or in a new one, and each mark starts another.
	from := old - int(kernel.Bit(old > 0 && first.batch[0] == last))
	count := from + 1 + t.markRuns(first.batch, kernel.Greater)
	t.reserve(count - old)
	ids[0] = 0
	for len(t.sequence) < count-from {
		t.sequence = append(t.sequence, int64(len(t.sequence)))
	}
	kernel.Spread(ids[1:], t.sequence, t.marks)
	kernel.Affine(ids, ids, 1, int64(from))
	for _, s := range t.active {
		if !t.storeRuns(s, from, count) {
			return false
		}
	}
	t.count = count
	for _, s := range t.active {
		s.values = s.values[:count]
	}
	return true
}

// markRuns marks, of the rows after the first, those whose value is in a relation to that of
// the row before. It returns how many they are.
func (t *tuples) markRuns(batch []int64, r kernel.Relation) int {
	t.marks = t.marks.Full(len(batch) - 1)
	kernel.KeepRelated(t.marks, batch[1:], batch, r)
	return t.marks.Count()
}

// storeRuns writes the values of the groups from from up to to into spare capacity. It reports
// whether every row has the value of its group.
func (t *tuples) storeRuns(s *storedWord, from, to int) bool {
	values := s.values[from:to]
	if from < t.count && values[0] != s.batch[0] {
		return false
	}
	values[0] = s.batch[0]
	kernel.Compress(values[1:], s.batch[1:], t.marks)
	if s == t.active[0] {
		return true
	}
	t.unmatched = t.unmatched.Full(len(s.batch) - 1)
	t.unmatched.AndNot(t.marks)
	kernel.KeepRelated(t.unmatched, s.batch[1:], s.batch, kernel.Less|kernel.Greater)
	return t.unmatched.Count() == 0
}
