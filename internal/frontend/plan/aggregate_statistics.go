package plan

import (
	"fmt"
	"math"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// This file has the rewrites of moments, regressions and quantiles.

// maxFractions bounds a list of quantiles, each of which has a state of its own.
const maxFractions = 256

func (a *aggregateBinder) asDouble(input *expr.Expr) *expr.Expr {
	if !input.Type.IsNumeric() {
		return a.mismatch(input)
	}
	return a.convert(input, double)
}

// ofDoubles is a rewrite for a number that is converted first.
func ofDoubles(rewrite aggregateRewrite) aggregateRewrite {
	return func(a *aggregateBinder, input *expr.Expr) *expr.Expr { return rewrite(a, a.asDouble(input)) }
}

func moment(f fragment.Function) aggregateRewrite { return ofDoubles(state(f)) }

func root(variance fragment.Function) aggregateRewrite {
	return func(a *aggregateBinder, input *expr.Expr) *expr.Expr {
		return a.call("sqrt", moment(variance)(a, input))
	}
}

func standardError(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	return a.call(expr.Divide, root(fragment.VarPop)(a, input), a.call("sqrt", a.over(fragment.Count, input)))
}

func geometricMean(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	return a.call("exp", average(a, a.call("ln", input)))
}

func weightedAverage(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	if a.syntax.Distinct {
		return a.fail("%s does not take DISTINCT", a.syntax.Name)
	}
	weight := a.args[1]
	return a.call(expr.Divide, total(a, a.call(expr.Multiply, input, weight)), total(a, a.unlessNull(weight, input)))
}

// points returns the pairs of a y and an x of which neither is NULL.
func (a *aggregateBinder) points(y, x *expr.Expr) *expr.Expr {
	return a.unlessNull(a.call("row", a.asDouble(y), a.asDouble(x)), y, x)
}

func ofPoints(f fragment.Function) aggregateRewrite {
	return func(a *aggregateBinder, y *expr.Expr) *expr.Expr { return a.over(f, a.points(y, a.args[1])) }
}

// ofMirrored is ofPoints with y in the place of x.
func ofMirrored(f fragment.Function) aggregateRewrite {
	return func(a *aggregateBinder, y *expr.Expr) *expr.Expr { return a.over(f, a.points(a.args[1], y)) }
}

func countPoints(a *aggregateBinder, y *expr.Expr) *expr.Expr {
	return a.convert(ofPoints(fragment.Count)(a, y), types.Of(types.UInteger))
}

func entropy(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	return a.call("coalesce", ofKeys(fragment.Entropy)(a, input), expr.BigInt(0))
}

// interpolated converts a value to the type that lies between two of them.
func (a *aggregateBinder) interpolated(input *expr.Expr) *expr.Expr {
	switch {
	case input.IsWhole():
		return a.convert(input, double)
	case input.Type.Kind == types.Date:
		return a.convert(input, types.Of(types.Timestamp))
	}
	return input
}

func median(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	call, values := fragment.Aggregate{Function: fragment.QuantileCont, Fraction: 0.5}, a.interpolated(input)
	if _, ok := call.Function.ResultType(values.Type); !ok {
		call.Function = fragment.QuantileDisc
	}
	return a.overWith(call, values)
}

func medianDeviation(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	return a.over(fragment.Mad, a.interpolated(input))
}

// exactQuantile counts from the greatest value if the fraction is negative, or if the values are ordered so.
func exactQuantile(f fragment.Function) aggregateRewrite {
	return func(a *aggregateBinder, input *expr.Expr) *expr.Expr {
		descending := len(a.order) == 1 && a.order[0].descending && isSameValue(a.order[0].value, input)
		if f == fragment.QuantileCont {
			input = a.interpolated(input)
		}
		return a.forFractions(-1, func(fraction float64) *expr.Expr {
			return a.overWith(fragment.Aggregate{Function: f, Fraction: math.Abs(fraction), Descending: descending != (fraction < 0)}, input)
		})
	}
}

// approximateQuantile has DuckDB's types, in which the fraction is a REAL.
func approximateQuantile(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	switch input.Type.Kind {
	case types.Real:
		input = a.convert(input, double)
	case types.UTinyInt, types.USmallInt, types.UInteger:
		input = a.convert(input, bigint)
	case types.UBigInt:
		input = a.convert(input, types.Of(types.HugeInt))
	}
	return a.forFractions(0, func(fraction float64) *expr.Expr {
		return a.overWith(fragment.Aggregate{Function: fragment.ApproxQuantile, Fraction: float64(float32(fraction))}, input)
	})
}

// forFractions returns the quantile for the second argument, or a list of them if that is a list.
func (a *aggregateBinder) forFractions(least float64, quantile func(fraction float64) *expr.Expr) *expr.Expr {
	arg, fractions := a.args[1], vector.New(double)
	switch {
	case arg.Op != expr.Const || arg.IsNull():
	case arg.Type.IsNumeric():
		fractions.AppendValue(a.constant(arg, double, "the fraction"))
	case arg.Type.Kind == types.List:
		list := nested.For(types.ListOf(double))
		for element := range list.Elements([]byte(a.constant(arg, list.Type, "the fractions").Text)) {
			list.Element.Decode(fractions, element)
		}
	}
	isFraction := func(f float64) bool { return f >= least && f <= 1 }
	if fractions.Len() == 0 || fractions.Len() > maxFractions || fractions.HasNulls() || !all(fractions.Floats, isFraction) {
		err := fmt.Errorf("the fraction of a quantile must be a constant from 0 to 1, or a list of up to %d of them", maxFractions)
		return a.keep(nil, withPos(a.syntax.Args[len(a.syntax.Args)-1].Pos(), err))
	}
	quantiles := mapped(fractions.Floats, quantile)
	if arg.Type.Kind != types.List {
		return quantiles[0]
	}
	return a.unlessNull(a.call("list_value", quantiles...), quantiles[0])
}
