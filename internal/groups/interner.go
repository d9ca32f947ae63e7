package groups

import (
	"bytes"
	"hash/maphash"

	"github.com/scand-db/scand/internal/kernel"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

// eagerEntries is the size up to which a dictionary is numbered whole. In a larger
// one, only the entries that rows use are.
const eagerEntries = 256

var textSeed = maphash.MakeSeed()

// interner numbers distinct texts. Coded text is hashed once per dictionary entry.
type interner struct {
	values vector.Vector
	slots  slots
	hashes []uint64

	dictionary uint64  // the ID of the dictionary that numbers is for
	numbers    []int32 // by code; -1 until the code is seen
	identity   bool    // every code is its own number
}

func (t *interner) reset() {
	t.slots.reset(t.values.Len())
	t.values.Reset(types.Of(types.Text))
	t.numbers = t.numbers[:0]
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
	if t.identity {
		return v.Ints
	}
	if kernel.Lookup(dst, v.Ints, 0, t.numbers) {
		return dst
	}
	for i, code := range v.Ints {
		if t.numbers[code] < 0 {
			t.numbers[code] = t.intern(v.Text(i), maphash.Bytes(textSeed, v.Text(i)))
		}
		dst[i] = int64(t.numbers[code])
	}
	return dst
}

// numberFlat hashes first, so that the probes' cache misses can overlap.
func (t *interner) numberFlat(dst []int64, v *vector.Vector) {
	t.hashes = vector.Sized(t.hashes, len(dst))
	for i := range t.hashes {
		t.hashes[i] = maphash.Bytes(textSeed, v.Text(i))
	}
	t.slots.reserve(t.values.Len() + len(dst))
	t.slots.warm(t.hashes)
	for i, hash := range t.hashes {
		dst[i] = int64(t.intern(v.Text(i), hash))
	}
}

func (t *interner) adopt(d *vector.Dictionary) {
	n := d.Values.Len()
	t.dictionary, t.numbers, t.identity = d.ID, vector.Sized(t.numbers, n), n <= eagerEntries
	for i := range t.numbers {
		t.numbers[i] = -1
		if n <= eagerEntries {
			t.numbers[i] = t.intern(d.Values.Text(i), maphash.Bytes(textSeed, d.Values.Text(i)))
			t.identity = t.identity && int(t.numbers[i]) == i
		}
	}
}

func (t *interner) intern(text []byte, hash uint64) int32 {
	n := t.values.Len()
	t.slots.reserve(n + 1)
	for at := t.slots.home(hash); ; at = t.slots.next(at) {
		entry := t.slots.entries[at]
		if entry == 0 {
			t.slots.entries[at] = makeEntry(hash, n)
			t.values.AppendText(text)
			return int32(n)
		}
		if entry.matches(hash) && bytes.Equal(t.values.Text(entry.id()), text) {
			return int32(entry.id())
		}
	}
}
