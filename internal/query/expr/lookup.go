package expr

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"sort"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The arguments of a lookup are what is sought, and then pairs of constants: a key
// in its representation, and a value. The keys ascend.
const (
	lookupEqual Op = "lookup"
	lookupBelow Op = "lookup_round_down"
)

func (op Op) isLookup() bool { return op == lookupEqual || op == lookupBelow }

// Lookup gives values[i] where x equals keys[i], or with roundDown where keys[i] is
// the greatest key that is not above x, and NULL where there is no such key. The
// keys are distinct and not NULL, in any order.
func Lookup(x *Expr, keys, values *vector.Vector, roundDown bool) (*Expr, error) {
	if keys.Len() != values.Len() || slices.Contains(keys.Nulls, true) {
		return nil, errors.New("a lookup needs a key that is not NULL for each value")
	}
	x, keys, err := alignKeys(x, keys, roundDown)
	if err != nil {
		return nil, err
	}
	if keys.Len() == 0 || x.IsNull() {
		return nullOf(values.Type), nil
	}
	pairs := make([][2]*Expr, keys.Len())
	for i := range pairs {
		pairs[i] = [2]*Expr{NewConst(keys.Type, keys.Value(i)), NewConst(values.Type, values.Value(i))}
	}
	order := func(a, b [2]*Expr) int { return keys.Type.Compare(*a[0].Value, *b[0].Value) }
	slices.SortFunc(pairs, order)
	args := append(make([]*Expr, 0, 1+2*len(pairs)), x)
	for i, pair := range pairs {
		if i == 0 || order(pairs[i-1], pair) != 0 {
			args = append(args, pair[:]...)
		} else if *pairs[i-1][1].Value != *pair[1].Value {
			return nil, fmt.Errorf("two keys are both %s when they are compared as %s", pair[0].Format(nil), keys.Type)
		}
	}
	if roundDown {
		return apply(lookupBelow, args...)
	}
	return apply(lookupEqual, args...)
}

func alignKeys(x *Expr, keys *vector.Vector, ordered bool) (*Expr, *vector.Vector, error) {
	sides := []*Expr{x, NewColumn(0, keys.Type)}
	t, err := comparisonType(sides, !ordered)
	if err != nil {
		return nil, nil, fmt.Errorf("%s cannot be compared with keys of type %s; a CAST may help", x.Type, keys.Type)
	}
	if err := align(sides, t); err != nil {
		return nil, nil, err
	}
	p, err := Compile(context.Background(), sides[1:], []types.Type{keys.Type})
	if err != nil {
		return nil, nil, err
	}
	out, err := p.Eval(&vector.Batch{Rows: keys.Len(), Columns: []*vector.Vector{keys}})
	if err != nil {
		return nil, nil, err
	}
	return sides[0], out.Columns[0], nil
}

var looksUp = typing{least: 3, most: unlimited, result: lookupType}

func lookupType(args []*Expr) (types.Type, bool) {
	t, sought := args[2].Type, args[0].Type
	if len(args)%2 == 0 || slices.ContainsFunc(args[1:], isVariable) {
		return t, false
	}
	for i := 1; i < len(args); i += 2 {
		key := args[i]
		if key.IsNull() || !sameUnit(key.Type, sought) || args[i+1].Type != t ||
			i > 1 && sought.Compare(*args[i-2].Value, *key.Value) >= 0 {
			return t, false
		}
	}
	return t, true
}

func prepareLookup(n *node) {
	var (
		values lookupValues
		index  *keyIndex
		found  []int64
	)
	n.run = func() {
		if index == nil {
			index = newKeyIndex(values.gather(n.Type, n.Args[1:]), n.Op == lookupBelow)
		}
		found = vector.Sized(found, n.rows())
		index.find(found, n.arg(0))
		for row, null := range n.arg(0).Nulls {
			if null {
				found[row] = absent
			}
		}
		values.fill(&n.out, found)
	}
}

// lookupValues has each value once, so that text comes out with few codes.
type lookupValues struct {
	distinct vector.Dictionary // never empty, so that a NULL has a slot to show
	lo, hi   int64
}

// gather takes the values of pairs, and returns the keys with their codes.
func (l *lookupValues) gather(t types.Type, pairs []*Expr) []keyEntry {
	values := &l.distinct.Values
	values.Reset(t)
	codes := map[types.Value]int32{{Null: true}: absent}
	entries := make([]keyEntry, len(pairs)/2)
	for i := range entries {
		key, value := pairs[2*i], *pairs[2*i+1].Value
		code, ok := codes[value]
		if !ok {
			code = int32(values.Len())
			codes[value] = code
			values.AppendValue(value)
		}
		entries[i] = keyEntry{key, code}
	}
	if values.Len() == 0 {
		values.AppendValue(types.Value{})
	}
	l.distinct.Renew()
	l.lo, l.hi = kernel.MinMax(values.Ints)
	return entries
}

func (l *lookupValues) fill(out *vector.Vector, codes []int64) {
	values := &l.distinct.Values
	if least, _ := kernel.MinMax(codes); least == absent {
		out.Nulls = vector.Sized(out.Nulls, len(codes))
		for row, code := range codes {
			out.Nulls[row], codes[row] = code == absent, max(code, 0)
		}
	}
	if values.Type.IsBytes() {
		out.Dict, out.Spans, out.Ints = &l.distinct, out.Spans[:0], append(out.Ints, codes...)
		out.SetBounds(0, int64(values.Len()-1))
		return
	}
	out.Ints, out.High = vector.Take(out.Ints, values.Ints, codes), vector.Take(out.High, values.High, codes)
	out.Floats = vector.Take(out.Floats, values.Floats, codes)
	out.SetBounds(l.lo, l.hi)
}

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
	case first.Type.IsBytes() && !roundDown:
		x.texts = make(map[string]int32, len(entries))
		for _, e := range entries {
			x.texts[e.key.Value.Text] = e.code
		}
	case !first.Type.IsBytes() && first.Value.Int.IsInt64() && last.Value.Int.IsInt64():
		x.indexNumbers()
	}
	return x
}

func (x *keyIndex) indexNumbers() {
	x.numbers = make([]int64, len(x.entries))
	for i, e := range x.entries {
		x.numbers[i] = e.key.Value.Int.Lo
		if e.key.Type.IsFloat() {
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
	slot, _ := bits.Mul64(uint64(key^key>>32)*kernel.Golden, uint64(len(x.slots)))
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
	case v.Type.IsFloat():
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
	if v.Type.IsBytes() {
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
