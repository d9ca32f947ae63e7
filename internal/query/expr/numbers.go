package expr

import (
	"errors"
	"math"
	"strconv"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func mapsFloats(f func(float64) float64) func(*node) {
	return func(n *node) {
		n.run = func() {
			for i, x := range n.arg(0).Floats {
				n.out.Floats[i] = f(x)
			}
		}
	}
}

func prepareAbs(n *node) {
	if n.Type.IsFloat() {
		mapsFloats(math.Abs)(n)
		return
	}
	n.run = func() {
		v := n.arg(0)
		if lo, hi := v.Bounds(); v.IsWide() || lo == math.MinInt64 || !n.prove(between(max(lo, 0), max(-lo, hi))) {
			n.fillChecked(func(row int) (int128.Int, error) {
				magnitude := v.Int128(row).Abs()
				return checked(magnitude, magnitude.Hi >= 0)
			})
			return
		}
		for i, x := range v.Ints {
			n.out.Ints[i] = max(x, -x)
		}
	}
}

// dropsFraction is the typing of floor and ceil.
var dropsFraction = typing{
	least: 1, most: 1,
	convert: func(args []*Expr) error {
		if args[0].IsWhole() {
			return convertAll(args, double)
		}
		return nil
	},
	result: func(args []*Expr) (types.Type, bool) {
		t := args[0].Type
		t.Scale = 0
		return t, t.IsFloat() || t.Kind == types.Decimal
	},
}

// rounding is a direction in which to round a quotient.
type rounding uint8

const (
	nearest rounding = iota // with halves away from zero
	down
	up
	towardZero
)

func (r rounding) divide(x, divisor int128.Int) int128.Int {
	switch r {
	case down:
		return x.QuoFloor(divisor)
	case up:
		return x.QuoCeil(divisor)
	case towardZero:
		quotient, _ := x.QuoRem(divisor)
		return quotient
	}
	return x.QuoRound(divisor)
}

// scaleDown computes v over a positive divisor.
func (n *node) scaleDown(v *vector.Vector, divisor int128.Int, r rounding) {
	b := boundsOf(v)
	if v.IsWide() || !divisor.IsInt64() || !n.prove(bounds{r.divide(b.lo, divisor), r.divide(b.hi, divisor)}) {
		n.fillChecked(func(row int) (int128.Int, error) { return r.divide(v.Int128(row), divisor), nil })
		return
	}
	// A remainder beyond these moves the quotient one step away from zero.
	d := divisor.Lo
	below, above := -(d-1)/2, (d-1)/2
	switch r {
	case down:
		below, above = 0, d
	case up:
		below, above = -d, 0
	case towardZero:
		below, above = -d, d
	}
	for i, x := range v.Ints {
		n.out.Ints[i] = x/d + bit(x%d > above) - bit(x%d < below)
	}
}

func prepareFloor(n *node) { prepareWholePart(n, math.Floor, down) }

func prepareCeil(n *node) { prepareWholePart(n, math.Ceil, up) }

func prepareWholePart(n *node, ofFloat func(float64) float64, r rounding) {
	if n.Type.IsFloat() {
		mapsFloats(ofFloat)(n)
		return
	}
	n.run = func() { n.scaleDown(n.arg(0), int128.Pow10(n.args[0].Type.Scale), r) }
}

func rounds(r rounding) typing {
	return typing{least: 1, most: 2, convert: typeNullAsBigInt, result: r.resultType}
}

func (r rounding) resultType(args []*Expr) (types.Type, bool) {
	t := args[0].Type
	switch {
	case len(args) != 2 || args[1].Type != integer || !t.IsNumeric():
		return t, false
	case t.Kind != types.Decimal:
		return t, true
	case args[1].Op != Const:
		return t, t == decimal38
	}
	places := int(args[1].Value.Int.Lo)
	if r == nearest && t.Scale == 0 && places < 0 && -places <= t.Precision {
		t.Precision = min(t.Precision+1, types.MaxPrecision)
	}
	t.Scale = min(max(places, 0), t.Scale)
	return t, true
}

func rewriteRound(op Op, args []*Expr) (*Expr, error) {
	if len(args) == 1 {
		args = append(args, NewConst(integer, types.Value{}))
	}
	if promotes(args[1], integer) {
		if err := convertAll(args[1:], integer); err != nil {
			return nil, err
		}
	}
	if lo, _ := args[0].Type.Range(); op == "round" && isInteger(args[0].Type) && lo.Hi == 0 {
		// An unsigned integer is rounded as a signed one, as in DuckDB.
		if err := convertAll(args[:1], commonInteger(args[0].Type, bigint)); err != nil {
			return nil, err
		}
	}
	if args[0].Type.Kind == types.Decimal && !args[0].IsWhole() && args[1].Op != Const {
		return nil, errors.New("a DECIMAL is rounded to a constant number of places, since they decide its type")
	}
	return apply(op, args...)
}

func prepareRound(r rounding) func(*node) {
	return roundsSingles(func(n *node) { n.run = func() { n.roundToPlaces(r) } })
}

func (n *node) roundToPlaces(r rounding) {
	v, places := n.arg(0), n.arg(1).Ints
	switch {
	case n.Type.IsFloat():
		for i, x := range v.Floats {
			n.out.Floats[i] = r.roundFloat(x, places[i])
		}
	case n.args[1].Op == Const && n.args[1].Value.Int.Lo >= 0:
		n.scaleDown(v, int128.Pow10(v.Type.Scale-n.Type.Scale), r)
	default:
		n.fillChecked(func(row int) (int128.Int, error) { return r.toTens(v.Int128(row), v.Type.Scale, -places[row]) })
	}
}

// toTens rounds x, which has a scale, to a whole number that ends in so many zeros.
func (r rounding) toTens(x int128.Int, scale int, zeros int64) (int128.Int, error) {
	zeros = max(zeros, 0)
	if zeros > int64(types.MaxPrecision-scale) {
		return int128.Int{}, nil
	}
	return checked(r.divide(x, int128.Pow10(scale+int(zeros))).Mul(int128.Pow10(int(zeros))))
}

// powersOfTen has the nearest doubles, which those of math.Pow10 are not always, and then infinity.
var powersOfTen = func() (powers [310]float64) {
	for n := range powers {
		powers[n], _ = strconv.ParseFloat("1e"+strconv.Itoa(n), 64)
	}
	return powers
}()

func pow10(n int) float64 { return powersOfTen[min(uint(n), uint(len(powersOfTen)-1))] }

func (r rounding) roundFloat(x float64, places int64) float64 {
	if math.IsInf(x, 0) || math.IsNaN(x) {
		return x
	}
	unit := pow10(int(max(places, -places)))
	rounded, otherwise := r.whole(x*unit)/unit, x
	if places < 0 {
		rounded, otherwise = r.whole(x/unit)*unit, 0
	}
	if math.IsInf(rounded, 0) || math.IsNaN(rounded) {
		return otherwise
	}
	return rounded
}

// whole is for the directions that take a number of places.
func (r rounding) whole(x float64) float64 {
	if r == towardZero {
		return math.Trunc(x)
	}
	return math.Round(x)
}
