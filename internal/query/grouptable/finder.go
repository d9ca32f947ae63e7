package grouptable

import (
	"bytes"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// Absent is what a Finder gives for a key that has no group.
const Absent = -1

// Finder looks keys up in an Index, and adds none. Several can work on one index at once,
// each on its own goroutine, while the index is unchanged.
type Finder struct {
	keys   []key
	words  []word
	tuples tuples // shares the groups and the tables of the index
	ids    []int64
}

// Finder returns a new one.
func (x *Index) Finder() *Finder {
	f := &Finder{keys: make([]key, len(x.keys)), words: make([]word, len(x.words))}
	for i, k := range x.keys {
		texts := interner{values: k.texts.values, slots: k.texts.slots, isFrozen: true}
		f.keys[i] = key{typ: k.typ, texts: texts, seen: k.seen, filler: k.filler}
	}
	t := &x.tuples
	f.tuples = tuples{count: t.count, unordered: t.unordered, direct: t.direct, slots: t.slots, present: t.present}
	f.tuples.stored = append(f.tuples.stored, t.stored...)
	for _, s := range t.active {
		for i := range t.stored {
			if s == &t.stored[i] {
				f.tuples.active = append(f.tuples.active, &f.tuples.stored[i])
			}
		}
	}
	return f
}

// Find returns the group of each row or Absent, valid until the next call. As with Assign,
// a set may give zero for any key that it has.
func (f *Finder) Find(columns []*vector.Vector, rows int) []int64 {
	f.ids = vector.Sized(f.ids, rows)
	if rows == 0 || f.tuples.count == 0 {
		kernel.Fill(f.ids, Absent)
		return f.ids
	}
	for i := range f.keys {
		f.keys[i].split(columns[i], f.words[i*wordsPerKey:])
	}
	f.tuples.find(f.words, f.ids)
	return f.ids
}

func (t *tuples) find(words []word, ids []int64) {
	for i, w := range words {
		t.stored[i].batch = w.values
		if w.values == nil {
			t.stored[i].batch = t.zeroWords(len(ids))
		}
	}
	switch {
	case len(t.active) == 0:
		clear(ids)
	case !t.unordered:
		t.findInOrder(ids)
	case len(t.slots.entries) == 0:
		t.findDirect(ids)
	default:
		t.findHashed(ids)
	}
	for i, w := range words {
		if t.stored[i].active {
			continue
		}
		for row, value := range w.values {
			if value != 0 {
				ids[row] = Absent
			}
		}
	}
}

// findInOrder searches the first word, which rises from group to group. The rows that are
// looked up mostly rise too, so it first tries where the last one fell.
func (t *tuples) findInOrder(ids []int64) {
	first := t.active[0]
	values, at := first.values[:t.count], 0
	for row, value := range first.batch[:len(ids)] {
		if value < values[at] && at > 0 || at+1 < len(values) && value >= values[at+1] {
			at = max(0, kernel.LastNotAbove(values, value))
		}
		ids[row] = Absent
		if t.equal(at, int32(row)) {
			ids[row] = int64(at)
		}
	}
}

func (t *tuples) findDirect(ids []int64) {
	positions, base := t.locate(func(s *storedWord) []int64 { return s.batch[:len(ids)] })
	clear(ids)
	for _, s := range t.active {
		for row, value := range s.batch[:len(ids)] {
			if !s.axis.covers(value, value) {
				ids[row] = Absent
			}
		}
	}
	for row, p := range positions {
		switch {
		case ids[row] == Absent:
		case len(t.direct) > 0:
			ids[row] = int64(t.direct[p-base])
		case !t.present.Has(int(p - base)):
			ids[row] = Absent
		}
	}
}

func (t *tuples) findHashed(ids []int64) {
	hashes := t.hash(len(ids), func(s *storedWord) []int64 { return s.batch })
	t.slots.fetch(ids, hashes)
	t.slots.guess(ids, hashes)
	for row, difference := range t.differences(ids) {
		if difference != 0 {
			ids[row] = t.slots.find(hashes[row], func(id int) bool { return t.equal(id, int32(row)) })
		}
	}
}

// find returns the number in the entry that has a hash and is the wanted one, or Absent.
func (s *slots) find(hash uint64, isWanted func(id int) bool) int64 {
	for at := s.home(hash); s.entries[at] != 0; at = s.next(at) {
		if e := s.entries[at]; e.matches(hash) && isWanted(e.id()) {
			return int64(e.id())
		}
	}
	return Absent
}

// find is probe for a frozen interner. All texts that it lacks get the next number, which no group has.
func (t *interner) find(dst []int64, v *vector.Vector) {
	for row, hash := range t.hashes {
		dst[row] = t.slots.find(hash, func(id int) bool { return bytes.Equal(t.values.Text(id), v.Text(row)) })
		if dst[row] == Absent {
			dst[row] = int64(t.values.Len())
		}
	}
}
