package expr

import (
	"errors"
	"fmt"
	"slices"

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
	p, err := Compile(sides[1:], []types.Type{keys.Type})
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
	if values.Type == varchar {
		out.Dict, out.Spans, out.Ints = &l.distinct, out.Spans[:0], append(out.Ints, codes...)
		out.SetBounds(0, int64(values.Len()-1))
		return
	}
	out.Ints, out.High = vector.Take(out.Ints, values.Ints, codes), vector.Take(out.High, values.High, codes)
	out.Floats = vector.Take(out.Floats, values.Floats, codes)
	out.SetBounds(l.lo, l.hi)
}
