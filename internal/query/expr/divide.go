package expr

import (
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

func quotientType(a, b types.Type) (types.Type, bool) {
	if t, ok := integerType(a, b); ok {
		return t, true
	}
	return hugeint, isExact(a) && isExact(b) && a.Scale+b.Scale == 0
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
	if n.Type != double {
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
	if n.Type != double {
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
			if n.Op == Quotient {
				return quotient, nil
			}
			return checked(remainder, r.has(quotient))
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
