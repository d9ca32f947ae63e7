package expr

import (
	"math"

	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions of real numbers. Outside its domain, each gives NaN or
// an infinity, as IEEE 754 has it.

func realFunctions() map[Op]*operator {
	ofTwo := takes(double, double, double)
	table := map[Op]*operator{
		"pi":       {rewrite: func(Op, []*Expr) (*Expr, error) { return NewConst(double, types.Value{Float: math.Pi}), nil }},
		"log":      {typing: ofTwo.lastOptional(), rewrite: rewriteLog},
		"pow":      {typing: ofTwo, prepare: mapsFloatPairs(math.Pow)},
		"atan2":    {typing: ofTwo, prepare: mapsFloatPairs(math.Atan2)},
		"sign":     {typing: takes(integer, double), prepare: prepareSign},
		"isnan":    {typing: takes(boolean, double), prepare: testsFloats(math.IsNaN)},
		"isinf":    {typing: takes(boolean, double), prepare: testsFloats(func(x float64) bool { return math.IsInf(x, 0) })},
		"isfinite": {typing: takes(boolean, double), prepare: testsFloats(func(x float64) bool { return math.Abs(x) <= math.MaxFloat64 })},
	}
	for name, f := range map[Op]func(float64) float64{
		"sqrt": math.Sqrt, "cbrt": math.Cbrt, "exp": math.Exp, "ln": math.Log, "log2": log2, "log10": log10,
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": asin, "acos": acos, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh, "asinh": math.Asinh, "acosh": math.Acosh, "atanh": math.Atanh,
		"cot":     func(x float64) float64 { return 1 / math.Tan(x) },
		"degrees": func(x float64) float64 { return x * (180 / math.Pi) },
		"radians": func(x float64) float64 { return x * (math.Pi / 180) },
	} {
		table[name] = &operator{typing: takes(double, double), prepare: mapsFloats(f)}
	}
	return table
}

func mapsFloatPairs(f func(x, y float64) float64) func(*node) {
	return func(n *node) {
		n.run = func() {
			second := n.arg(1).Floats
			for i, x := range n.arg(0).Floats {
				n.out.Floats[i] = f(x, second[i])
			}
		}
	}
}

func testsFloats(holds func(float64) bool) func(*node) {
	return func(n *node) {
		n.run = func() {
			for i, x := range n.arg(0).Floats {
				n.out.Ints[i] = bit(holds(x))
			}
			n.out.SetBounds(0, 1)
		}
	}
}

func prepareSign(n *node) {
	n.run = func() {
		for i, x := range n.arg(0).Floats {
			n.out.Ints[i] = bit(x > 0) - bit(x < 0)
		}
		n.out.SetBounds(-1, 1)
	}
}

// rewriteLog takes a number, or a base and a number.
func rewriteLog(_ Op, args []*Expr) (*Expr, error) {
	if len(args) == 1 {
		return apply("log10", args...)
	}
	return callOn(Divide, call("log10", given(args[1])), call("log10", given(args[0])))
}

// log10 is exact for a power of ten, so that floor(log10(x)) counts digits.
func log10(x float64) float64 {
	y := math.Log(x) / math.Ln10
	if k := math.Round(y); math.Abs(k) < 309 && (k >= 0 && x == pow10(int(k)) || k < 0 && x == 1/pow10(int(-k))) {
		return k
	}
	return y
}

// log2, asin and acos avoid the cancellation that those of package math suffer near 1.
func log2(x float64) float64 {
	if x > 0.5 && x < 2 {
		return math.Log(x) / math.Ln2
	}
	return math.Log2(x)
}

func asin(x float64) float64 { return math.Atan2(x, math.Sqrt((1-x)*(1+x))) }

func acos(x float64) float64 { return math.Atan2(math.Sqrt((1-x)*(1+x)), x) }
