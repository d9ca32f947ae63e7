package expr

import (
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

var comparesList = typing{
	least: 2, most: unlimited,
	result: func(args []*Expr) (types.Type, bool) {
		unfit := func(e *Expr) bool { return e.Op != Const || e.IsNull() || !sameUnit(e.Type, args[0].Type) }
		return boolean, !slices.ContainsFunc(args[1:], unfit)
	},
}

// rewriteIn gathers the constants, sorted and distinct, in one In. Any other item,
// and NULL, becomes an alternative beside it.
func rewriteIn(_ Op, args []*Expr) (*Expr, error) {
	t, err := comparisonType(args, true)
	if err != nil {
		return nil, err
	}
	if err := alignLoosely(args, t); err != nil {
		return nil, err
	}
	var constants, terms []*Expr
	for _, item := range args[1:] {
		if item.Op == Const && !item.IsNull() {
			constants = append(constants, item)
			continue
		}
		term, err := compareAs(t, Eq, args[0], item)
		if err != nil {
			return nil, err
		}
		terms = append(terms, term)
	}
	if len(constants) != 0 {
		term, err := amongConstants(t, args[0], constants)
		if err != nil {
			return nil, err
		}
		terms = slices.Insert(terms, 0, term)
	}
	return rewriteConnective(Or, terms)
}

func amongConstants(t types.Type, x *Expr, constants []*Expr) (*Expr, error) {
	items, ok := inUnitOf(x.Type, t, constants)
	if !ok {
		args := append([]*Expr{x}, constants...)
		if err := align(args, t); err != nil {
			return nil, err
		}
		// A constant that is still a cast lies beyond the range of t.
		x, items = args[0], slices.DeleteFunc(args[1:], func(e *Expr) bool { return e.Op != Const && t.IsIntegral() })
	}
	if len(items) == 0 {
		return apply(Gt, x, NewConst(x.Type, types.Value{Int: rangeOf(x.Type).hi}))
	}
	if slices.ContainsFunc(items, isVariable) {
		return callOn(Or, equalities(x, items)...)
	}
	order := func(a, b *Expr) int { return x.Type.Compare(*a.Value, *b.Value) }
	slices.SortFunc(items, order)
	items = slices.CompactFunc(items, func(a, b *Expr) bool { return order(a, b) == 0 })
	if len(items) == 1 {
		return apply(Eq, x, items[0])
	}
	return apply(In, slices.Insert(items, 0, x)...)
}

// equalities is the way of constants that could not be folded. It has a last term so that there are two.
func equalities(x *Expr, items []*Expr) (terms []term) {
	for _, item := range items {
		terms = append(terms, call(Eq, given(x), given(item)))
	}
	return append(terms, given(Bool(false)))
}

// inUnitOf returns those of the constants that a column of some type can equal, in that type.
func inUnitOf(column, t types.Type, constants []*Expr) (items []*Expr, ok bool) {
	r := rangeOf(column)
	for _, c := range constants {
		below, above, ok := locate(c, column, t)
		if !ok {
			return nil, false
		}
		if below == above && r.has(below) {
			items = append(items, NewConst(column, types.Value{Int: below}))
		}
	}
	return items, true
}

func prepareIn(n *node) {
	items := n.Args[1:]
	switch n.args[0].Type.Physical() {
	case types.Bytes:
		set := setOf(items, func(v *types.Value) string { return v.Text })
		n.test = func(mask vector.Bitmap) {
			v := n.arg(0)
			retain(mask, func(row int) bool { return set[string(v.Text(row))] })
		}
	case types.Floats:
		set := setOf(items, func(v *types.Value) int64 { return types.FloatKey(v.Float) })
		n.test = func(mask vector.Bitmap) {
			values := n.arg(0).Floats
			retain(mask, func(row int) bool { return set[types.FloatKey(values[row])] })
		}
	default:
		set := newIntegerSet(items)
		n.test = func(mask vector.Bitmap) { set.keep(mask, n.arg(0)) }
	}
}

func setOf[K comparable](items []*Expr, key func(*types.Value) K) map[K]bool {
	set := make(map[K]bool, len(items))
	for _, item := range items {
		set[key(item.Value)] = true
	}
	return set
}

// integerSet has a bit for each item, at its distance from the least modulo the
// number of bits. Where items lie too far apart for that to be exact, the bits turn
// most rows away and a map settles the rest.
type integerSet struct {
	lo, hi int64
	bits   vector.Bitmap
	exact  bool
	all    map[int128.Int]bool
}

// bitsPerItem lets about one stranger in so many through to the map.
const bitsPerItem = 256

func newIntegerSet(items []*Expr) *integerSet {
	s := &integerSet{lo: items[0].Value.Int.Lo, hi: items[0].Value.Int.Lo, exact: true}
	s.all = setOf(items, func(v *types.Value) int128.Int { return v.Int })
	for x := range s.all {
		s.lo, s.hi, s.exact = min(s.lo, x.Lo), max(s.hi, x.Lo), s.exact && x.IsInt64()
	}
	size := 64
	for uint64(size) <= uint64(s.hi-s.lo) && size < bitsPerItem*len(items) {
		size *= 2
	}
	s.bits, s.exact = s.bits.Empty(size), s.exact && uint64(s.hi-s.lo) < uint64(size)
	for x := range s.all {
		s.bits.Set(int(x.Lo-s.lo) & (size - 1))
	}
	return s
}

func (s *integerSet) keep(mask vector.Bitmap, v *vector.Vector) {
	kernel.KeepRange(mask, v.Ints, s.lo, s.hi)
	wrap := 64*len(s.bits) - 1
	retain(mask, func(row int) bool { return s.bits.Has(int(v.Ints[row]-s.lo) & wrap) })
	if !s.exact || v.IsWide() {
		retain(mask, func(row int) bool { return s.all[v.Int128(row)] })
	}
}
