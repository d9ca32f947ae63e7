package grouptable

import (
	"bytes"
	"math/rand/v2"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// A dictionary is numbered whole if it is small, or if it is of a moderate size and the one
// before it had many rows for each entry. Otherwise only the entries that rows use are.
const (
	eagerEntries = 256
	eagerBytes   = 4 << 20
	rowsPerEntry = 1.5
)

var textSeed = rand.Uint64()

// interner numbers distinct texts. Coded text is hashed once per dictionary entry.
type interner struct {
	values vector.Vector
	slots  slots
	coded  *vector.Dictionary // the values, as they were when it was last asked for
	// isFrozen says that the values and the slots are another's, and may only be read.
	isFrozen bool

	dictionary uint64  // the ID of the dictionary that numbers is for
	numbers    []int32 // by code; -1 until the code is seen
	identity   bool    // every code is its own number
	rows       int     // that have come with it

	hashes  []uint64
	found   []int64
	codes   []int32
	fresh   []int32
	unseen  vector.Vector
	touched byte // keeps the loads in prefetch from being optimised away
}

func (t *interner) reset() {
	t.slots.reset(t.values.Len())
	t.values.Reset(types.Of(types.Text))
	t.numbers, t.rows, t.coded = t.numbers[:0], 0, nil
}

// asDictionary returns one in which the numbers are codes.
func (t *interner) asDictionary(typ types.Type) *vector.Dictionary {
	if t.coded == nil || t.coded.Values.Len() != t.values.Len() {
		t.coded = &vector.Dictionary{Values: t.values}
		t.coded.Values.Type = typ
		t.coded.Renew()
	}
	return t.coded
}

func (t *interner) footprint() int {
	return len(t.values.Data) + 8*len(t.values.Spans) + t.slots.footprint(t.values.Len())
}

// number returns the number of each row of v, in dst unless v's codes will do.
func (t *interner) number(dst []int64, v *vector.Vector) []int64 {
	if v.Dict == nil {
		t.numberFlat(dst, v)
		return dst
	}
	if v.Dict.ID != t.dictionary || len(t.numbers) == 0 {
		t.adopt(v.Dict)
	}
	t.rows += len(dst)
	if t.identity {
		return v.Ints
	}
	if !kernel.Lookup(dst, v.Ints, 0, t.numbers) {
		t.codes = t.codes[:0]
		for _, code := range v.Ints {
			if t.numbers[code] < 0 {
				t.numbers[code], t.codes = 0, append(t.codes, int32(code))
			}
		}
		t.numberEntries(&v.Dict.Values, t.codes)
		kernel.Lookup(dst, v.Ints, 0, t.numbers)
	}
	return dst
}

func (t *interner) numberEntries(entries *vector.Vector, codes []int32) {
	t.unseen.Gather(entries, codes)
	t.found = vector.Sized(t.found, len(codes))
	t.numberFlat(t.found, &t.unseen)
	for i, code := range codes {
		t.numbers[code] = int32(t.found[i])
	}
}

func (t *interner) numberFlat(dst []int64, v *vector.Vector) {
	t.hashes = vector.Sized(t.hashes, len(dst))
	keyhash.Texts(t.hashes, v, textSeed)
	if !t.isFrozen {
		t.slots.reserve(t.values.Len() + len(dst))
	}
	if len(t.slots.entries) > cachedSlots {
		t.prefetch(dst)
	}
	if t.isFrozen {
		t.find(dst, v)
		return
	}
	t.probe(dst, v)
	t.values.AppendRows(withoutNulls(v), t.fresh)
}

func withoutNulls(v *vector.Vector) *vector.Vector {
	view := v.Slice(0, v.Len())
	view.Nulls = nil
	return &view
}

// prefetch loads what probing for the hashes will, a step at a time, so that the misses overlap.
func (t *interner) prefetch(scratch []int64) {
	data, spans := t.values.Data, t.values.Spans
	if len(data) == 0 {
		return
	}
	t.slots.fetch(scratch, t.hashes)
	t.slots.guess(scratch, t.hashes)
	for i, id := range scratch {
		scratch[i] = int64(spans[id])
	}
	touched, last := t.touched, len(data)-1
	for _, s := range scratch {
		span := vector.Span(s)
		touched |= data[min(span.Offset(), last)] | data[min(span.Offset()+span.Len(), last)]
	}
	t.touched = touched
}

func (t *interner) adopt(d *vector.Dictionary) {
	n := d.Values.Len()
	eager := n <= eagerEntries || len(d.Values.Data) <= eagerBytes && float64(t.rows) >= rowsPerEntry*float64(max(n, len(t.numbers)))
	t.dictionary, t.numbers, t.identity, t.rows = d.ID, vector.Sized(t.numbers, n), eager, 0
	kernel.Fill(t.numbers, -1)
	for from := 0; eager && from < n; from += vector.Size {
		t.codes = vector.Sequence(t.codes, from, min(from+vector.Size, n))
		t.numberEntries(&d.Values, t.codes)
	}
	for i := 0; t.identity && i < n; i++ {
		t.identity = int(t.numbers[i]) == i
	}
}

// probe numbers the texts of v, and lists in t.fresh the rows whose texts are new. It needs room in the slots.
func (t *interner) probe(dst []int64, v *vector.Vector) {
	entries, shift, last := t.slots.entries, t.slots.shift&63, uint64(len(t.slots.entries)-1)
	known := t.values.Len()
	t.fresh = vector.Sized(t.fresh, len(dst))[:0]
	textOf := func(id int) []byte {
		if id < known {
			return t.values.Text(id)
		}
		return v.Text(int(t.fresh[id-known]))
	}
	for row, hash := range t.hashes {
		at := hash >> shift
		for entries[at] != 0 && (!entries[at].matches(hash) || !bytes.Equal(textOf(entries[at].id()), v.Text(row))) {
			at = (at + 1) & last
		}
		if entries[at] == 0 {
			entries[at] = makeEntry(hash, known+len(t.fresh))
			t.fresh = append(t.fresh, int32(row))
		}
		dst[row] = int64(entries[at].id())
	}
}
