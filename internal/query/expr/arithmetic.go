package expr

import (
	"fmt"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// arithmetic is the typing of an operator on two numbers. exact gives its type where
// neither is a FLOAT or a DOUBLE.
func arithmetic(exact func(a, b types.Type) (types.Type, bool)) typing {
	return typing{
		least: 2, most: 2, convert: convertOperands,
		result: func(args []*Expr) (types.Type, bool) {
			if t := args[0].Type; t.IsFloat() && allOfType(args, t) {
				return t, true
			}
			return exact(args[0].Type, args[1].Type)
		},
	}
}

func convertOperands(args []*Expr) (err error) {
	for i, arg := range args {
		switch other := args[1-i]; {
		case arg.origin == untyped && arg.IsNull() && other.origin == untyped:
			args[i] = nullOf(bigint)
		case arg.origin == untyped && other.origin != untyped && other.Type.IsNumeric() && (arg.IsNull() || other.Type.Kind != types.Decimal),
			fitsAsNumeral(arg, other.Type) && other.origin != numeral,
			other.Type == huge && arg.IsWhole():
			args[i], err = Convert(arg, other.Type)
		case other.Type == date && promotes(arg, integer) && arg.origin != untyped:
			args[i], err = Convert(arg, integer)
		}
		if err != nil {
			return err
		}
	}
	if a, b := args[0].Type, args[1].Type; a.IsNumeric() && b.IsNumeric() && (a.IsFloat() || b.IsFloat()) {
		return convertAll(args, commonFloat(a, b))
	}
	return nil
}

// divides is the typing of /, which gives a DOUBLE unless it has a FLOAT and no DOUBLE.
var divides = typing{
	least: 2, most: 2,
	convert: func(args []*Expr) error {
		t := double
		if a, b := args[0].Type, args[1].Type; a == single || b == single {
			t = commonFloat(a, b)
		}
		return takes(t, t, t).convert(args)
	},
	result: func(args []*Expr) (types.Type, bool) {
		return args[0].Type, args[0].Type.IsFloat() && allOfType(args, args[0].Type)
	},
}

// roundsSingles lets an operator compute a FLOAT as a double. For arithmetic that gives what
// computing in 32 bits would, since a double has more than twice the digits.
func roundsSingles(prepare func(*node)) func(*node) {
	return func(n *node) {
		prepare(n)
		if n.Type != single {
			return
		}
		compute := n.run
		n.run = func() {
			compute()
			for i, x := range n.out.Floats {
				n.out.Floats[i] = float64(float32(x))
			}
		}
	}
}

// keepsNumber is the typing of a function that returns the type of its one number.
var keepsNumber = typing{
	least: 1, most: 1, convert: typeNullAsBigInt,
	result: func(args []*Expr) (types.Type, bool) { return args[0].Type, args[0].Type.IsNumeric() },
}

func typeNullAsBigInt(args []*Expr) error {
	if args[0].origin == untyped && args[0].IsNull() {
		args[0] = nullOf(bigint)
	}
	return nil
}

func integerType(a, b types.Type) (types.Type, bool) {
	return commonInteger(a, b, bigint), isInteger(a) && isInteger(b)
}

func sumType(a, b types.Type) (types.Type, bool) {
	if a == date && b == integer || a == integer && b == date {
		return date, true
	}
	if t, ok := integerType(a, b); ok {
		return t, true
	}
	before, after := commonDigits(a, b)
	return types.DecimalOf(min(before+after+1, types.MaxPrecision), after), isExact(a) && isExact(b)
}

func differenceType(a, b types.Type) (types.Type, bool) {
	if b == date {
		return bigint, a == date
	}
	return sumType(a, b)
}

// productType keeps the product of two narrow decimals narrow, as DuckDB does, at
// the price of an overflow error where it has more than 18 digits.
func productType(a, b types.Type) (types.Type, bool) {
	if t, ok := integerType(a, b); ok {
		return t, true
	}
	precision, scale := min(digits(a)+digits(b), types.MaxPrecision), a.Scale+b.Scale
	if max(digits(a), digits(b)) <= types.NarrowDigits && scale < types.NarrowDigits {
		precision = min(precision, types.NarrowDigits)
	}
	return types.DecimalOf(precision, scale), isExact(a) && isExact(b) && scale <= types.MaxPrecision
}

func rewriteMultiply(op Op, args []*Expr) (*Expr, error) {
	if scale := args[0].Type.Scale + args[1].Type.Scale; scale > types.MaxPrecision {
		return nil, fmt.Errorf("the product needs %d digits after the point, and a DECIMAL has at most %d; cast a factor to DOUBLE or to a smaller scale",
			scale, types.MaxPrecision)
	}
	return apply(op, args...)
}

// rescaling returns the factor that brings argument i to the scale of the result.
func (n *node) rescaling(i int) int128.Int { return int128.Pow10(n.Type.Scale - n.args[i].Type.Scale) }

func prepareAdd(n *node) {
	if n.Type.IsFloat() {
		n.run = func() { addFloats(n.out.Floats, n.arg(0).Floats, n.arg(1).Floats, n.Op == Subtract) }
		return
	}
	fa, fb := n.rescaling(0), n.rescaling(1)
	sign, combine := int64(1), int128.Int.Add
	if n.Op == Subtract {
		sign, combine = -1, int128.Int.Sub
	}
	n.run = func() {
		if fa.IsInt64() && fb.IsInt64() && n.addUnchecked(fa.Lo, sign*fb.Lo) {
			return
		}
		a, b := n.arg(0), n.arg(1)
		n.fillChecked(func(row int) (int128.Int, error) {
			x, okX := a.Int128(row).Mul(fa)
			y, okY := b.Int128(row).Mul(fb)
			sum, ok := combine(x, y)
			return checked(sum, okX && okY && ok)
		})
	}
}

// addUnchecked computes a*fa + b*fb if that cannot overflow. The terms may wrap:
// the sum is right all the same.
func (n *node) addUnchecked(fa, fb int64) bool {
	a, b, out := n.arg(0), n.arg(1), n.out.Ints
	if a.IsWide() || b.IsWide() || !n.prove(boundsOf(a).times(between(fa, fa)).plus(boundsOf(b).times(between(fb, fb)))) {
		return false
	}
	switch x, y := n.args[0], n.args[1]; {
	case x.Op == Const:
		kernel.Affine(out, b.Ints, fb, x.Value.Int.Lo*fa)
	case y.Op == Const:
		kernel.Affine(out, a.Ints, fa, y.Value.Int.Lo*fb)
	case fa == 1:
		kernel.AddScaled(out, a.Ints, b.Ints, fb)
	case fb == 1:
		kernel.AddScaled(out, b.Ints, a.Ints, fa)
	default:
		kernel.Affine(out, a.Ints, fa, 0)
		kernel.AddScaled(out, out, b.Ints, fb)
	}
	return true
}

func addFloats(out, a, b []float64, subtract bool) {
	a, b = a[:len(out)], b[:len(out)]
	if subtract {
		for i := range out {
			out[i] = a[i] - b[i]
		}
		return
	}
	for i := range out {
		out[i] = a[i] + b[i]
	}
}

func prepareMultiply(n *node) {
	n.run = func() {
		a, b := n.arg(0), n.arg(1)
		switch {
		case n.Type.IsFloat():
			for i := range n.out.Floats {
				n.out.Floats[i] = a.Floats[i] * b.Floats[i]
			}
		case !a.IsWide() && !b.IsWide() && n.prove(boundsOf(a).times(boundsOf(b))):
			kernel.Mul(n.out.Ints, a.Ints, b.Ints)
		default:
			n.fillChecked(func(row int) (int128.Int, error) { return checked(a.Int128(row).Mul(b.Int128(row))) })
		}
	}
}

func prepareNegate(n *node) {
	n.run = func() {
		for i, x := range n.arg(0).Floats {
			n.out.Floats[i] = -x
		}
		if !n.Type.IsFloat() {
			n.scaleUp(n.arg(0), int128.From(-1))
		}
	}
}

// scaleUp computes v times a factor.
func (n *node) scaleUp(v *vector.Vector, factor int128.Int) {
	if !v.IsWide() && factor.IsInt64() && n.prove(boundsOf(v).times(bounds{factor, factor})) {
		kernel.Affine(n.out.Ints, v.Ints, factor.Lo, 0)
		return
	}
	n.fillChecked(func(row int) (int128.Int, error) { return checked(v.Int128(row).Mul(factor)) })
}

func quotientType(a, b types.Type) (types.Type, bool) {
	if t, ok := integerType(a, b); ok {
		return t, true
	}
	return decimal38, isExact(a) && isExact(b) && a.Scale+b.Scale == 0
}

func remainderType(a, b types.Type) (types.Type, bool) {
	if t, ok := integerType(a, b); ok {
		return t, true
	}
	before, after := commonDigits(a, b)
	return types.DecimalOf(before+after, after), isExact(a) && isExact(b) && before+after <= types.MaxPrecision
}

// rewriteDivision falls back on doubles where DuckDB does: for // on anything but
// integers, and for % on decimals that have no common type.
func rewriteDivision(op Op, args []*Expr) (*Expr, error) {
	a, b := args[0], args[1]
	_, exact := remainderType(a.Type, b.Type)
	if op == Quotient {
		exact = a.IsWhole() && b.IsWhole()
	}
	if exact || !isExact(a.Type) || !isExact(b.Type) {
		return apply(op, args...)
	}
	if err := convertAll(args, double); err != nil {
		return nil, err
	}
	if op == Remainder {
		op = strictRemainder
	}
	return apply(op, args...)
}

// strictRemainder is % on doubles that stand in for decimals: a zero divisor is still an error.
const strictRemainder Op = "strict_remainder"

func prepareDivide(n *node) { n.run = n.divideFloats }

func (n *node) divideFloats() {
	out := n.out.Floats
	a, b := n.arg(0).Floats[:len(out)], n.arg(1).Floats[:len(out)]
	for i := range out {
		out[i] = a[i] / b[i]
	}
}

func prepareQuotient(n *node) {
	if !n.Type.IsFloat() {
		prepareExactDivision(n)
		return
	}
	prepareDivide(n)
	n.refuseZeroDivisors()
}

func prepareStrictRemainder(n *node) {
	prepareRemainder(n)
	n.refuseZeroDivisors()
}

func (n *node) refuseZeroDivisors() {
	divide := n.run
	n.run = func() {
		divide()
		for row, divisor := range n.arg(1).Floats {
			if divisor == 0 && !n.out.IsNull(row) {
				n.fail(row, errDivideByZero)
			}
		}
	}
}

func prepareRemainder(n *node) {
	if !n.Type.IsFloat() {
		prepareExactDivision(n)
		return
	}
	n.run = func() {
		divisors := n.arg(1).Floats
		for i, x := range n.arg(0).Floats {
			n.out.Floats[i] = math.Mod(x, divisors[i])
		}
	}
}

func prepareExactDivision(n *node) {
	fa, fb, r := n.rescaling(0), n.rescaling(1), rangeOf(n.Type)
	n.run = func() {
		a, b := n.arg(0), n.arg(1)
		if fa == fb && !slices.ContainsFunc(n.args, isWide) && n.divideUnchecked() {
			return
		}
		n.fillChecked(func(row int) (int128.Int, error) {
			// The common type holds both, so neither product overflows.
			x, _ := a.Int128(row).Mul(fa)
			y, _ := b.Int128(row).Mul(fb)
			if y == (int128.Int{}) {
				return y, errDivideByZero
			}
			quotient, remainder := x.QuoRem(y)
			fits := r.has(quotient) && (quotient.Hi >= 0 || x.Hi^y.Hi < 0)
			if n.Op == Quotient {
				return checked(quotient, fits)
			}
			return checked(remainder, fits)
		})
	}
}

func isWide(n *node) bool { return n.value.IsWide() }

// divideUnchecked divides if every divisor is positive.
func (n *node) divideUnchecked() bool {
	least, most := n.arg(1).Bounds()
	if least <= 0 {
		return false
	}
	lo, hi := n.arg(0).Bounds()
	out := n.out.Ints
	a, b := n.arg(0).Ints[:len(out)], n.arg(1).Ints[:len(out)]
	if n.Op == Quotient {
		for i := range out {
			out[i] = a[i] / b[i]
		}
		n.out.SetBounds(min(lo/least, lo/most), max(hi/least, hi/most))
		return true
	}
	for i := range out {
		out[i] = a[i] % b[i]
	}
	n.out.SetBounds(max(min(lo, 0), 1-most), min(max(hi, 0), most-1))
	return true
}
