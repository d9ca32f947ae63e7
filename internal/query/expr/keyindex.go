package expr

import (
	"math/bits"
	"sort"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// absent is the code of no value. It is what kernel.Lookup gives outside its table.
	absent = -1
	// A table with a slot for every number from the least key to the greatest may
	// have this many slots, and so many more for each key.
	denseSlots, denseSlotsPerKey = 1 << 16, 8
)

type keyEntry struct {
	key  *Expr
	code int32
}

// keyIndex finds the code that belongs to a key, by the quickest way that the keys allow.
type keyIndex struct {
	entries   []keyEntry // in order, and at least one
	roundDown bool

	numbers []int64          // the keys, if they are doubles or fit 64 bits
	dense   []int32          // the code for each number from the least key on, if they lie close
	slots   []int32          // otherwise, for equality, a hash table of positions in numbers
	texts   map[string]int32 // for equality of text
}

func newKeyIndex(entries []keyEntry, roundDown bool) *keyIndex {
	x := &keyIndex{entries: entries, roundDown: roundDown}
	first, last := entries[0].key, entries[len(entries)-1].key
	switch {
	case first.Type == varchar && !roundDown:
		x.texts = make(map[string]int32, len(entries))
		for _, e := range entries {
			x.texts[e.key.Value.Text] = e.code
		}
	case first.Type != varchar && first.Value.Int.IsInt64() && last.Value.Int.IsInt64():
		x.indexNumbers()
	}
	return x
}

func (x *keyIndex) indexNumbers() {
	x.numbers = make([]int64, len(x.entries))
	for i, e := range x.entries {
		x.numbers[i] = e.key.Value.Int.Lo
		if e.key.Type == double {
			x.numbers[i] = types.FloatKey(e.key.Value.Float)
		}
	}
	if span := uint64(x.numbers[len(x.numbers)-1] - x.numbers[0]); span < uint64(denseSlots+denseSlotsPerKey*len(x.numbers)) {
		x.fillDense()
	} else if !x.roundDown {
		x.fillSlots()
	}
}

func (x *keyIndex) fillDense() {
	gap := int32(absent)
	for i, key := range x.numbers {
		for int64(len(x.dense)) < key-x.numbers[0] {
			x.dense = append(x.dense, gap)
		}
		x.dense = append(x.dense, x.entries[i].code)
		if x.roundDown {
			gap = x.entries[i].code
		}
	}
}

func (x *keyIndex) fillSlots() {
	x.slots = make([]int32, 2<<bits.Len(uint(len(x.numbers))))
	kernel.Fill(x.slots, absent)
	for i, key := range x.numbers {
		x.slots[x.slotOf(key)] = int32(i)
	}
}

// slotOf returns the slot that has key, or the free one where it belongs.
func (x *keyIndex) slotOf(key int64) int {
	const golden = 0x9e3779b97f4a7c15
	slot, _ := bits.Mul64(uint64(key^key>>32)*golden, uint64(len(x.slots)))
	for x.slots[slot] != absent && x.numbers[x.slots[slot]] != key {
		slot = (slot + 1) & uint64(len(x.slots)-1)
	}
	return int(slot)
}

// find sets a code for each row of v.
func (x *keyIndex) find(codes []int64, v *vector.Vector) {
	switch {
	case x.texts != nil:
		for row := range codes {
			code, ok := x.texts[string(v.Text(row))]
			codes[row] = int64(code)
			if !ok {
				codes[row] = absent
			}
		}
	case x.numbers == nil || v.IsWide():
		for row := range codes {
			codes[row] = x.search(v, row)
		}
	case v.Type == double:
		x.findNumbers(codes, vector.FloatKeys(codes, v.Floats))
	default:
		x.findNumbers(codes, v.Ints)
	}
}

// findNumbers lets codes be sought itself.
func (x *keyIndex) findNumbers(codes, sought []int64) {
	switch greatest := x.numbers[len(x.numbers)-1]; {
	case x.dense != nil && x.roundDown:
		for row, key := range sought {
			codes[row] = min(key, greatest)
		}
		kernel.Lookup(codes, codes, x.numbers[0], x.dense)
	case x.dense != nil:
		kernel.Lookup(codes, sought, x.numbers[0], x.dense)
	case x.roundDown:
		for row, key := range sought {
			codes[row] = x.codeAt(kernel.LastNotAbove(x.numbers, key))
		}
	default:
		for row, key := range sought {
			codes[row] = x.codeAt(int(x.slots[x.slotOf(key)]))
		}
	}
}

func (x *keyIndex) codeAt(position int) int64 {
	if position == absent {
		return absent
	}
	return int64(x.entries[position].code)
}

// search is the way of text that is rounded down, and of numbers beyond 64 bits.
func (x *keyIndex) search(v *vector.Vector, row int) int64 {
	if v.Type == varchar {
		text := v.Text(row)
		return x.codeAt(sort.Search(len(x.entries), func(i int) bool { return x.entries[i].key.Value.Text > string(text) }) - 1)
	}
	sought := v.Int128(row)
	at := sort.Search(len(x.entries), func(i int) bool { return x.entries[i].key.Value.Int.Cmp(sought) > 0 }) - 1
	if at != absent && !x.roundDown && x.entries[at].key.Value.Int != sought {
		return absent
	}
	return x.codeAt(at)
}
