package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// This file has the rewrites of aggregates that pick or collect values. Each makes a STRUCT of the
// sort keys and the value, whose bytes are in the order wanted. To pick a value is to take the least.

// ascending returns values that sort, in ascending order with NULL last, as the keys do.
func (a *aggregateBinder) ascending(keys ...sortKey) (fields []*expr.Expr) {
	for _, k := range keys {
		value := a.keep(expr.Key(typed(k.value)))
		if k.nullsFirst && k.value != rowOrder {
			fields = append(fields, a.call(expr.IsNotNull, value))
		}
		if k.descending {
			value = a.call(expr.Reversed, value)
		}
		fields = append(fields, value)
	}
	return fields
}

// wholeOrder returns the call's ORDER BY, and then the order in which the rows come.
func (a *aggregateBinder) wholeOrder() []sortKey {
	return slices.Concat(a.order, a.arrival, []sortKey{{value: rowOrder}})
}

// orderOfValues is wholeOrder for a function to which DISTINCT matters. Equal values must then give equal inputs.
func (a *aggregateBinder) orderOfValues() []sortKey {
	if a.syntax.Distinct {
		return a.order
	}
	return a.wholeOrder()
}

// keyed returns the STRUCT of a value, or NULL where any of needed is.
func (a *aggregateBinder) keyed(value *expr.Expr, order []sortKey, needed ...*expr.Expr) *expr.Expr {
	return a.unlessNull(a.call("row", append(a.ascending(order...), typed(value))...), needed...)
}

// pick returns the value that comes first, among the rows in which none of needed is NULL.
func (a *aggregateBinder) pick(value *expr.Expr, order []sortKey, needed ...*expr.Expr) *expr.Expr {
	least := a.over(fragment.Min, a.keyed(value, order, needed...))
	return likeInput(a.call("struct_extract", least, expr.BigInt(int64(len(least.Type.Members())))), value)
}

func likeInput(result, input *expr.Expr) *expr.Expr {
	if input.IsWhole() && result.Type.Kind == types.Decimal {
		return expr.Whole(result)
	}
	return result
}

func firstValue(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	return a.pick(input, a.wholeOrder())
}

func anyValue(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	return a.pick(input, a.wholeOrder(), input)
}

func lastValue(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	return a.pick(input, mapped(a.wholeOrder(), func(k sortKey) sortKey { return sortKey{k.value, !k.descending, !k.nullsFirst} }))
}

// extreme is min or max, of one value or of a list of them.
func extreme(f fragment.Function) aggregateRewrite {
	return func(a *aggregateBinder, input *expr.Expr) *expr.Expr {
		if len(a.args) == 1 {
			return a.over(f, input)
		}
		order := []sortKey{{value: input, descending: f == fragment.Max}}
		return a.overWith(fragment.Aggregate{Function: fragment.MinN, Size: a.size()}, a.keyed(input, order, input))
	}
}

// nullRule says which rows arg_min and arg_max leave out.
type nullRule int

const (
	skipEitherNull nullRule = iota
	skipNullKey
	skipNone
)

func argExtreme(f fragment.Function, rule nullRule) aggregateRewrite {
	return func(a *aggregateBinder, input *expr.Expr) *expr.Expr {
		key := sortKey{value: a.args[1], descending: f == fragment.Max}
		needed := []*expr.Expr{input, key.value}[rule:]
		if len(a.args) == 2 {
			return a.pick(input, slices.Insert(a.wholeOrder(), 0, key), needed...)
		}
		order := append([]sortKey{key}, a.orderOfValues()...)
		return a.overWith(fragment.Aggregate{Function: fragment.MinN, Size: a.size()}, a.keyed(input, order, needed...))
	}
}

func collect(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	return a.over(fragment.List, a.keyed(input, a.orderOfValues()))
}

func collectJSON(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	return a.call("to_json", collect(a, input))
}

func concatenate(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	text, separator := types.Of(types.Text), types.TextValue(",")
	if len(a.args) > 1 {
		separator = a.constant(a.args[1], text, "the separator")
	}
	if separator.Null {
		input = expr.Null()
	}
	call := fragment.Aggregate{Function: fragment.StringAgg, Separator: separator.Text}
	return a.overWith(call, a.keyed(a.convert(input, text), a.orderOfValues(), input))
}

func mode(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	a.needOwnKey(input)
	order := a.orderOfValues()
	if len(a.order) > 0 && isSameValue(a.order[0].value, input) {
		order = a.order[:1]
	}
	row := a.call("row", append([]*expr.Expr{typed(input)}, a.ascending(order...)...)...)
	return likeInput(a.over(fragment.Mode, a.unlessNull(row, input)), input)
}

func histogram(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	if len(a.args) > 1 {
		return a.fail("histogram with bins is not supported; group by a rounded value")
	}
	a.needOwnKey(input)
	return a.over(fragment.Histogram, input)
}

func mostFrequent(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	a.needOwnKey(input)
	return a.overWith(fragment.Aggregate{Function: fragment.ApproxTopK, Size: a.size()}, input)
}
