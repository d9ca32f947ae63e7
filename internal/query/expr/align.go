package expr

import (
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

// This file brings the sides of a comparison to one unit. It moves a constant to
// the unit of the other side where it can, so that a column stays bare and a scan
// can test it against statistics and packed bits.

var (
	mirrored = map[Op]Op{Eq: Eq, Ne: Ne, Lt: Gt, Le: Ge, Gt: Lt, Ge: Le}
	inverted = map[Op]Op{Eq: Ne, Ne: Eq, Lt: Ge, Le: Gt, Gt: Le, Ge: Lt, IsNull: IsNotNull, IsNotNull: IsNull}
)

// comparisonType returns the type in which args are compared. Text is read as the
// other type if it is a literal, or if only equality is asked for. JSON is always read as the other type.
func comparisonType(args []*Expr, equality bool) (types.Type, error) {
	var common types.Type
	text, documents := false, false
	for _, arg := range args {
		switch t := arg.Type; {
		case arg.origin == untyped && arg.IsNull():
		case t == interval:
			return t, errMismatch
		case t == varchar:
			text = text || arg.origin != untyped
		case t.Kind == types.JSON:
			documents = true
		case common == types.Type{}:
			common = t
		default:
			var ok bool
			if common, ok = comparedAs(common, t); !ok {
				return t, errMismatch
			}
		}
	}
	if common == (types.Type{}) && documents {
		return types.Of(types.JSON), nil
	}
	if common == (types.Type{}) {
		return varchar, nil
	}
	if t, ok := commonByRule(common, varchar); ok && text {
		return t, nil
	}
	if text && !equality {
		return common, errMismatch
	}
	return common, nil
}

// comparedAs differs from commonType in that it takes a BOOLEAN for a number, and never gives up a digit after the point.
func comparedAs(a, b types.Type) (types.Type, bool) {
	switch {
	case a == boolean && (b.IsInteger() || b.IsFloat()):
		return b, true
	case b == boolean && (a.IsInteger() || a.IsFloat()):
		return a, true
	case a.Kind == types.Decimal && (isExact(b) || b == boolean), b.Kind == types.Decimal && (isExact(a) || a == boolean):
		before, after := commonDigits(a, b)
		return types.DecimalOf(min(before+after, types.MaxPrecision), after), true
	}
	return commonType(a, b)
}

// align converts the arguments that are not yet in the unit of t.
func align(args []*Expr, t types.Type) (err error) {
	for i, arg := range args {
		if !sameUnit(arg.Type, t) {
			if args[i], err = Convert(arg, t); err != nil {
				return err
			}
		}
	}
	return nil
}

// alignLoosely is align, but leaves numbers and dates that may yet be compared exactly.
func alignLoosely(args []*Expr, t types.Type) error {
	for i, arg := range args {
		if arg.origin == untyped || arg.Type == varchar || arg.Type.Kind == types.JSON || arg.Type == boolean || t.IsFloat() && arg.Op == Const {
			if err := align(args[i:i+1], t); err != nil {
				return err
			}
		}
	}
	return nil
}

// Between builds x BETWEEN lo AND hi, in which all three share a type.
func Between(x, lo, hi *Expr) (*Expr, error) {
	args := []*Expr{x, lo, hi}
	if slices.ContainsFunc(args, isInterval) {
		return callOn(And, call(Ge, given(x), given(lo)), call(Le, given(x), given(hi)))
	}
	t, err := comparisonType(args, false)
	if err != nil {
		return nil, mismatch("between", args)
	}
	if err := alignLoosely(args, t); err != nil {
		return nil, err
	}
	from, err := compareAs(t, Ge, args[0], args[1])
	if err != nil {
		return nil, err
	}
	to, err := compareAs(t, Le, args[0], args[2])
	if err != nil {
		return nil, err
	}
	return Call(And, from, to)
}

func rewriteComparison(op Op, args []*Expr) (*Expr, error) {
	t, err := comparisonType(args, op == Eq || op == Ne)
	if err != nil {
		return nil, err
	}
	if err := alignLoosely(args, t); err != nil {
		return nil, err
	}
	return compareAs(t, op, args[0], args[1])
}

func rewriteIsDistinct(op Op, args []*Expr) (*Expr, error) {
	t, err := comparisonType(args, true)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(args, (*Expr).IsNull); i >= 0 {
		return apply(IsNotNull, args[1-i])
	}
	if err := align(args, t); err != nil {
		return nil, err
	}
	return apply(op, args...)
}

// compareAs compares loosely aligned arguments as if in type t.
func compareAs(t types.Type, op Op, a, b *Expr) (*Expr, error) {
	if a.Op == Const && b.Op != Const {
		a, b, op = b, a, mirrored[op]
	}
	if a.IsNull() || b.IsNull() {
		return nullOf(boolean), nil
	}
	if below, above, ok := locate(b, a.Type, t); ok {
		op, limit := restate(op, below, above, rangeOf(a.Type))
		return apply(op, a, NewConst(a.Type, types.Value{Int: limit}))
	}
	args := []*Expr{a, b}
	if err := align(args, t); err != nil {
		return nil, err
	}
	return apply(op, args...)
}

// locate returns the nearest numbers in the unit of a column's type that are not
// above and not below c. It reports false unless c is a constant that compares with
// that column in this unit as it does in type t.
func locate(c *Expr, column, t types.Type) (below, above int128.Int, ok bool) {
	x := c.Value
	switch {
	case c.Op != Const || !isExact(column) && !isTemporal(column):
		return below, above, false
	case t == double:
		return locateFloat(c, column)
	case !isExact(t) && !isTemporal(t):
		return below, above, false
	}
	from, to := unitsPerWhole(c.Type), unitsPerWhole(column)
	if divisor, _ := from.QuoRem(to); divisor != (int128.Int{}) {
		return x.Int.QuoFloor(divisor), x.Int.QuoCeil(divisor), true
	}
	factor, _ := to.QuoRem(from)
	below, ok = x.Int.Mul(factor)
	return below, below, ok
}

func unitsPerWhole(t types.Type) int128.Int {
	if t == timestamp {
		return int128.From(calendar.MicrosPerDay)
	}
	return int128.Pow10(t.Scale)
}

// distinctAsDouble is the precision up to which decimals keep their order as doubles.
const distinctAsDouble = 15

func locateFloat(c *Expr, column types.Type) (below, above int128.Int, ok bool) {
	f, unit := c.Value.Float, pow10(column.Scale)
	nearest := math.Round(f * unit)
	if c.Type != double || column.Scale > distinctAsDouble || !(math.Abs(nearest) < pow10(distinctAsDouble)) {
		return below, above, false
	}
	n := int64(nearest)
	return int128.From(n - bit(nearest/unit > f)), int128.From(n + bit(nearest/unit < f)), true
}

// restate turns a comparison with a number from below to above into one with a
// number in r. One that no value meets becomes "> the greatest", and one that all
// meet "<= the greatest", which are still NULL for NULL.
func restate(op Op, below, above int128.Int, r bounds) (Op, int128.Int) {
	var always bool
	switch {
	case below == above && r.has(below):
		return op, below
	case op == Eq || op == Ne:
		always = op == Ne
	case r.has(below) && r.has(above) && (op == Lt || op == Le):
		return Le, below
	case r.has(below) && r.has(above):
		return Ge, above
	default:
		always = (op == Lt || op == Le) == (above.Cmp(r.hi) > 0)
	}
	if always {
		return Le, r.hi
	}
	return Gt, r.hi
}
