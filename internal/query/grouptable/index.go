// Package grouptable numbers the distinct keys that it is shown, from zero, in order of
// appearance. It knows nothing of aggregates.
//
// Every key column is normalized to 64-bit words, so that one table of integer
// tuples serves all types: directly indexed while the words' ranges are small, and
// hashed otherwise. Keys that come in rising order need no table.
package grouptable

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// rowsPerCode is how often texts must repeat for a reader to gain by their codes.
const rowsPerCode = 2

// Index maps keys to group numbers and back.
type Index struct {
	keys    []key
	tuples  tuples
	words   []word
	ids     []int64
	repeats repeats
}

// New returns an empty index over keys of the given types. With none, all rows
// fall in one group.
func New(keyTypes []types.Type) *Index {
	x := &Index{keys: make([]key, len(keyTypes)), words: make([]word, wordsPerKey*len(keyTypes))}
	for i, t := range keyTypes {
		x.keys[i].typ = t
		x.keys[i].reset()
	}
	x.tuples.stored = make([]storedWord, len(x.words))
	return x
}

// NewSet returns an index that only collects keys: its Assign may return zeros.
// A bit then does for each slot of the direct table.
func NewSet(keyTypes []types.Type) *Index {
	x := New(keyTypes)
	x.tuples.isSet = true
	return x
}

// Len returns the number of groups.
func (x *Index) Len() int { return x.tuples.count }

// Hashed returns the number of entries in the largest hash table, be it of groups or of texts.
func (x *Index) Hashed() (entries int) {
	if len(x.tuples.slots.entries) > 0 {
		entries = x.tuples.count
	}
	for i := range x.keys {
		entries = max(entries, x.keys[i].texts.values.Len())
	}
	return entries
}

// InRuns reports whether each row so far has been in the group of the one before, or in the next.
func (x *Index) InRuns() bool { return !x.tuples.unordered }

// LimitDirect makes x ask before it lays out a direct table, and hash if it is refused.
func (x *Index) LimitDirect(allow func(bytes int) bool) { x.tuples.allow = allow }

// Assign returns the group of each row, valid until the next call.
func (x *Index) Assign(columns []*vector.Vector, rows int) []int64 {
	x.ids = vector.Sized(x.ids, rows)
	if rows == 0 {
		return x.ids
	}
	r := &x.repeats
	if rows >= leastRepeated && x.tuples.isCostly() {
		if firsts := r.collapse(columns, rows); firsts != nil {
			r.ids = vector.Sized(r.ids, len(r.firsts))
			x.assign(firsts, r.ids)
			r.expand(x.ids)
			return x.ids
		}
	}
	x.assign(columns, x.ids)
	return x.ids
}

func (x *Index) assign(columns []*vector.Vector, ids []int64) {
	for i := range x.keys {
		x.keys[i].split(columns[i], x.words[i*wordsPerKey:])
	}
	x.tuples.assign(x.words, ids)
}

// Key sets dst to key column i of the given groups. It is valid while x is unchanged.
// Text is coded if it will repeat among so many rows, which are all that the caller asks for.
func (x *Index) Key(dst *vector.Vector, i int, ids []int32, rows int) {
	k := &x.keys[i]
	k.join(dst, x.tuples.stored[i*wordsPerKey:], ids, rows >= max(vector.Size, rowsPerCode*k.texts.values.Len()))
}

// Share lets several goroutines call Key at once, until x changes.
func (x *Index) Share() {
	for i := range x.keys {
		if k := &x.keys[i]; k.typ.IsBytes() {
			k.texts.asDictionary(k.typ)
		}
	}
}

// Reset forgets every group.
func (x *Index) Reset() {
	for i := range x.keys {
		x.keys[i].reset()
	}
	x.tuples.reset()
}

// Footprint returns the bytes in use.
func (x *Index) Footprint() int {
	total := x.tuples.footprint()
	for i := range x.keys {
		total += x.keys[i].texts.footprint()
	}
	return total
}
