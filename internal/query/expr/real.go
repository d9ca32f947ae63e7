package expr

import (
	"math"

	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions of real numbers. Outside its domain, each gives NaN or
// an infinity, as IEEE 754 has it.

func realFunctions() map[Op]*operator {
	tests := func(holds func(float64) bool) *operator {
		return &operator{typing: takes(boolean, double), prepare: testsFloats(holds)}
	}
	return map[Op]*operator{
		"sign":     {typing: takes(integer, double), prepare: prepareSign, usage: "sign(x)", doc: "The INTEGER -1, 0 or 1"},
		"signbit":  tests(math.Signbit).documented("signbit(x)", "Whether the sign is minus, as it is for -0.0"),
		"isnan":    tests(math.IsNaN).documented("isnan(x)", "Whether x is NaN"),
		"isinf":    tests(func(x float64) bool { return math.IsInf(x, 0) }).documented("isinf(x)", "Whether x is infinite"),
		"isfinite": tests(func(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }).documented("isfinite(x)", "Whether x is neither infinite nor NaN"),
		"even":     ofDouble(nextEven).documented("even(x)", "Rounded away from zero to an even number, as a DOUBLE"),
		"nextafter": {typing: stepsFloats, prepare: prepareNextAfter,
			usage: "nextafter(x, y)", doc: "The DOUBLE or FLOAT next to x in the direction of y"},
	}
}

func ofDouble(f func(float64) float64) *operator {
	return &operator{typing: takes(double, double), prepare: mapsFloats(f)}
}

func analyticFunctions() map[Op]*operator {
	ofTwo := takes(double, double, double)
	table := map[Op]*operator{
		"pi": {rewrite: func(Op, []*Expr) (*Expr, error) { return NewConst(double, types.Value{Float: math.Pi}), nil },
			usage: "pi()", doc: "π"},
		"log":     {typing: ofTwo.lastOptional(), rewrite: rewriteLog, usage: "log([base,] x)", doc: "The logarithm, to base 10 by default"},
		"pow":     {typing: ofTwo, prepare: mapsFloatPairs(math.Pow), usage: "pow(x, y)", doc: "x to the power of y"},
		"atan2":   {typing: ofTwo, prepare: mapsFloatPairs(math.Atan2), usage: "atan2(y, x)", doc: "The angle of a point, in radians"},
		"exp":     ofDouble(math.Exp).documented("exp(x)", "e to the power of x"),
		"degrees": ofDouble(func(x float64) float64 { return x * (180 / math.Pi) }).documented("degrees(x)", "Radians as degrees"),
		"radians": ofDouble(func(x float64) float64 { return x * (math.Pi / 180) }).documented("radians(x)", "Degrees as radians"),
	}
	for doc, family := range map[string]map[Op]func(float64) float64{
		"The cube root and the square root":                      {"sqrt": math.Sqrt, "cbrt": math.Cbrt},
		"The logarithm to base e, 10 or 2":                       {"ln": math.Log, "log2": log2, "log10": log10},
		"Of an angle in radians":                                 {"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "cot": cot},
		"An angle in radians":                                    {"asin": asin, "acos": acos, "atan": math.Atan},
		"The hyperbolic functions":                               {"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh},
		"The inverse hyperbolic functions":                       {"asinh": math.Asinh, "acosh": math.Acosh, "atanh": math.Atanh},
		"The gamma function, and the logarithm of its magnitude": {"gamma": math.Gamma, "lgamma": lgamma},
	} {
		for name, f := range family {
			table[name] = ofDouble(f).documented(string(name)+"(x)", doc)
		}
	}
	return table
}

func cot(x float64) float64 { return 1 / math.Tan(x) }

func lgamma(x float64) float64 {
	y, _ := math.Lgamma(math.Max(x, -math.MaxFloat64))
	return y
}

func nextEven(x float64) float64 {
	whole := math.Ceil(math.Abs(x))
	if math.Mod(whole, 2) == 1 {
		whole++
	}
	return math.Copysign(whole, x)
}

// stepsFloats computes with FLOATs only if an argument is one.
var stepsFloats = func() typing {
	singles, doubles := takes(single, single, single), takes(double, double, double)
	t := eitherOf(singles, doubles)
	either := t.convert
	t.convert = func(args []*Expr) error {
		if args[0].Type == single || args[1].Type == single {
			return either(args)
		}
		return doubles.convert(args)
	}
	return t
}()

func prepareNextAfter(n *node) {
	next := math.Nextafter
	if n.Type == single {
		next = func(x, y float64) float64 { return float64(math.Nextafter32(float32(x), float32(y))) }
	}
	mapsFloatPairs(next)(n)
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
