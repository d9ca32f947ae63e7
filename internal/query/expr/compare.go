package expr

import (
	"bytes"
	"math"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// relations gives the outcomes for which each comparison holds.
var relations = map[Op]kernel.Relation{
	Eq: kernel.Equal, Ne: kernel.Less | kernel.Greater,
	Lt: kernel.Less, Le: kernel.Less | kernel.Equal,
	Gt: kernel.Greater, Ge: kernel.Greater | kernel.Equal,
}

// Relation returns the outcomes for which a comparison holds, or 0 if op is none.
func (op Op) Relation() kernel.Relation { return relations[op] }

var compares = typing{
	least: 2, most: 2,
	result: func(args []*Expr) (types.Type, bool) { return boolean, sameUnit(args[0].Type, args[1].Type) },
}

// sameUnit reports whether values of two types can be compared as they are stored.
func sameUnit(a, b types.Type) bool {
	return a == b || isExact(a) && isExact(b) && a.Scale == b.Scale || a.Kind == types.TimestampTZ && b.Kind == a.Kind
}

func prepareComparison(n *node) {
	r := relations[n.Op]
	var keys [2][]int64
	n.test = func(mask vector.Bitmap) {
		a, b := n.arg(0), n.arg(1)
		right := n.args[1]
		switch {
		case a.Type.IsBytes() && (n.Op == Eq || n.Op == Ne):
			equal := n.Op == Eq
			retain(mask, func(row int) bool { return bytes.Equal(a.Text(row), b.Text(row)) == equal })
		case a.Type.IsBytes() || a.IsWide() || b.IsWide():
			retain(mask, func(row int) bool { return r&(kernel.Less<<(vector.Compare(a, row, b, row)+1)) != 0 })
		case a.Type.IsFloat() && right.Op == Const && n.Op != Ne:
			keys[0] = vector.FloatKeys(keys[0], a.Floats)
			keepAgainst(mask, keys[0], types.FloatKey(right.Value.Float), r)
		case a.Type.IsFloat():
			keys[0], keys[1] = vector.FloatKeys(keys[0], a.Floats), vector.FloatKeys(keys[1], b.Floats)
			kernel.KeepRelated(mask, keys[0], keys[1], r)
		case right.Op == Const && n.Op != Ne:
			keepAgainst(mask, a.Ints, right.Value.Int.Lo, r)
		default:
			kernel.KeepRelated(mask, a.Ints, b.Ints, r)
		}
	}
}

// keepAgainst keeps the values in relation r to c, where those form one range.
func keepAgainst(mask vector.Bitmap, values []int64, c int64, r kernel.Relation) {
	lo, hi := c, c
	if r&kernel.Less != 0 {
		lo, hi = math.MinInt64, c-bit(r == kernel.Less)
	}
	if r&kernel.Greater != 0 {
		lo, hi = c+bit(r == kernel.Greater), math.MaxInt64
	}
	if r == kernel.Less && c == math.MinInt64 || r == kernel.Greater && c == math.MaxInt64 {
		clear(mask)
		return
	}
	kernel.KeepRange(mask, values, lo, hi)
}

func prepareIsDistinct(n *node) {
	n.test = func(mask vector.Bitmap) {
		a, b := n.arg(0), n.arg(1)
		retain(mask, func(row int) bool { return vector.IsDistinct(a, row, b, row) })
	}
}

var testsNull = typing{least: 1, most: 1, result: func([]*Expr) (types.Type, bool) { return boolean, true }}

func prepareNullTest(n *node) {
	n.test = func(mask vector.Bitmap) {
		if n.Op == IsNotNull {
			mask.ClearFlagged(n.arg(0).Nulls)
			return
		}
		n.masks[1] = append(n.masks[1][:0], mask...)
		n.masks[1].ClearFlagged(n.arg(0).Nulls)
		mask.AndNot(n.masks[1])
	}
}
