package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

var (
	boolean = types.Of(types.Boolean)
	bigint  = types.Of(types.BigInt)
	double  = types.Of(types.Double)
)

// aggregateBinder is a call of an aggregate, over groups or over a window, being written in
// terms of the functions that have states. After an error, its methods give NULL.
type aggregateBinder struct {
	syntax *sql.Call
	args   []*expr.Expr
	filter *expr.Expr // may be nil
	order  []sortKey
	// arrival is the order in which the rows come, as far as keys must give it.
	arrival []sortKey
	// column returns the column for a function of an input, which is nil for CountRows.
	column func(fragment.Aggregate, *expr.Expr) (*expr.Expr, error)
	// inDoubles makes an exact average a quotient of doubles.
	inDoubles bool
	err       error
}

// aggregateRewrite computes an aggregate, given its first argument.
type aggregateRewrite func(a *aggregateBinder, input *expr.Expr) *expr.Expr

func isAggregate(e *sql.Call) bool {
	return e.Over == nil && (aggregates[e.Name] != nil || e.Name == "grouping")
}

// newAggregateBinder binds the arguments, the FILTER and the ORDER BY of a call.
func newAggregateBinder(e *sql.Call, b *binder) (a *aggregateBinder, err error) {
	a = &aggregateBinder{syntax: e}
	if a.args, err = b.bindAll(e.Args...); err != nil {
		return nil, err
	}
	if a.filter, err = b.condition(e.Filter); err != nil {
		return nil, err
	}
	a.order, err = b.sortKeys(e.Order)
	return a, err
}

func (b *binder) sortKeys(items []sql.OrderItem) (keys []sortKey, _ error) {
	for _, item := range items {
		value, err := b.bind(item.Expr)
		if err != nil {
			return nil, err
		}
		keys = append(keys, sortKey{value, item.Descending, item.NullsFirst})
	}
	return keys, nil
}

func (a *aggregateBinder) operands() []*expr.Expr {
	return slices.Concat(a.args, splitConjuncts(a.filter), sortValues(a.order))
}

func (a *aggregateBinder) bind(f *aggregateFunction) (*expr.Expr, error) {
	switch name := a.syntax.Name; {
	case a.syntax.IgnoreNulls:
		return nil, fmt.Errorf("IGNORE NULLS is not for aggregates such as %s", name)
	case a.syntax.Distinct && !all(sortValues(a.order), a.isArgument):
		return nil, errors.New("an aggregate with DISTINCT can be ordered only by its arguments")
	case name == "count" && len(a.args) == 0:
		a.args = []*expr.Expr{expr.Bool(true)}
	case f.withinGroup && len(a.args) == f.least-1 && len(a.order) == 1:
		a.args = slices.Insert(a.args, 0, a.order[0].value)
	}
	if err := expr.CheckArity(a.syntax.Name, len(a.args), f.least, f.least+f.optional); err != nil {
		return nil, err
	}
	result := f.rewrite(a, a.args[0])
	return result, a.err
}

func (a *aggregateBinder) isArgument(e *expr.Expr) bool {
	return slices.ContainsFunc(a.args, func(arg *expr.Expr) bool { return isSameValue(arg, e) })
}

func isSameValue(a, b *expr.Expr) bool {
	var numbers expr.Numbering
	return numbers.Of(a) == numbers.Of(b)
}

// keep remembers the first error.
func (a *aggregateBinder) keep(e *expr.Expr, err error) *expr.Expr {
	if a.err == nil {
		a.err = err
	}
	if a.err != nil {
		return expr.Null()
	}
	return e
}

func (a *aggregateBinder) fail(format string, args ...any) *expr.Expr {
	return a.keep(nil, fmt.Errorf(format, args...))
}

func (a *aggregateBinder) mismatch(input *expr.Expr) *expr.Expr {
	return a.fail("%s does not apply to (%s); a CAST may help", a.syntax.Name, input.Type)
}

func (a *aggregateBinder) call(op expr.Op, args ...*expr.Expr) *expr.Expr {
	return a.keep(expr.Call(op, args...))
}

func (a *aggregateBinder) convert(e *expr.Expr, t types.Type) *expr.Expr {
	return a.keep(expr.Convert(e, t))
}

// where returns a value that is NULL, and so left out, unless a condition holds.
func (a *aggregateBinder) where(condition, value *expr.Expr) *expr.Expr {
	return a.call(expr.Case, condition, typed(value), expr.Null())
}

// unlessNull is where, for the rows in which none of some values is NULL.
func (a *aggregateBinder) unlessNull(value *expr.Expr, needed ...*expr.Expr) *expr.Expr {
	for _, e := range needed {
		value = a.where(a.call(expr.IsNotNull, e), value)
	}
	return value
}

// over returns the column of a function of the input, in the rows that pass the filter.
func (a *aggregateBinder) over(f fragment.Function, input *expr.Expr) *expr.Expr {
	return a.overWith(fragment.Aggregate{Function: f}, input)
}

// overWith is over for a function that has parameters.
func (a *aggregateBinder) overWith(call fragment.Aggregate, input *expr.Expr) *expr.Expr {
	call.Distinct = a.syntax.Distinct && !call.Function.IgnoresRepeats()
	if _, ok := call.Function.ResultType(input.Type); !ok {
		return a.mismatch(a.args[0])
	}
	if call.Distinct && call.Function != fragment.Count {
		a.needOwnKey(a.args[0])
	}
	if a.filter != nil {
		input = a.where(a.filter, input)
	}
	switch {
	case a.err != nil:
		return expr.Null()
	case call.Function == fragment.Count && !call.Distinct && input.Op == expr.Const && !input.IsNull():
		return a.keep(a.column(fragment.Aggregate{Function: fragment.CountRows}, nil))
	}
	return a.keep(a.column(call, input))
}

// resultLike returns an example of a function's result of type t. A DECIMAL that is a sum
// or one of the values of an integer input is still an integer.
func resultLike(t types.Type, inputs ...*expr.Expr) *expr.Expr {
	like := expr.NewColumn(0, t)
	if t.Kind == types.Decimal && len(inputs) != 0 && (inputs[0].IsWhole() || inputs[0].Type == boolean) {
		return expr.Whole(like)
	}
	return like
}

func state(f fragment.Function) aggregateRewrite {
	return func(a *aggregateBinder, input *expr.Expr) *expr.Expr { return a.over(f, input) }
}

// ofKeys is state for a function that only tells values apart.
func ofKeys(f fragment.Function) aggregateRewrite {
	return func(a *aggregateBinder, input *expr.Expr) *expr.Expr { return a.over(f, a.keep(expr.Key(input))) }
}

func countValues(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	if a.syntax.Distinct {
		return ofKeys(fragment.Count)(a, input)
	}
	return a.over(fragment.Count, input)
}

func ofBooleans(f fragment.Function) aggregateRewrite {
	return func(a *aggregateBinder, input *expr.Expr) *expr.Expr {
		if input.Type != boolean && !input.IsNull() {
			return a.mismatch(input)
		}
		return a.over(f, a.convert(input, boolean))
	}
}

func ofIntegers(f fragment.Function) aggregateRewrite {
	return func(a *aggregateBinder, input *expr.Expr) *expr.Expr {
		if input.IsWhole() && !input.Type.IsInteger() {
			input = a.convert(input, types.Of(types.HugeInt))
		}
		return a.over(f, input)
	}
}

func total(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	switch {
	case input.Type == interval:
		return a.intervalOf(a.sumsOfParts(input))
	case input.Type.IsFloat():
		input = a.convert(input, double)
	}
	return a.over(fragment.Sum, input)
}

func average(a *aggregateBinder, input *expr.Expr) *expr.Expr {
	switch kind := input.Type.Kind; {
	case kind == types.Interval:
		return a.averageInterval(input)
	case kind == types.Date:
		return a.averageMoment(a.convert(input, types.Of(types.Timestamp)))
	case kind == types.Timestamp || kind == types.TimestampTZ || kind == types.Time:
		return a.averageMoment(input)
	case !input.Type.IsNumeric():
		return a.fail("avg of %s is not supported", input.Type)
	}
	sum, count := total(a, input), a.over(fragment.Count, input)
	if input.Type.IsFloat() || a.inDoubles {
		return a.call(expr.Divide, sum, count)
	}
	return a.call(expr.Average, sum, count)
}

// averageMoment rounds as DuckDB does: up if over half a microsecond is left, and otherwise towards 1970.
func (a *aggregateBinder) averageMoment(input *expr.Expr) *expr.Expr {
	micros := a.call("epoch_us", input)
	sum, count := a.over(fragment.Sum, micros), a.over(fragment.Count, micros)
	isNearer := a.call(expr.Gt, a.call(expr.Remainder, sum, count), a.call(expr.Quotient, count, expr.BigInt(2)))
	mean := a.call(expr.Add, a.convert(a.call(expr.Quotient, sum, count), bigint), a.convert(isNearer, bigint))
	return a.call(expr.Add, expr.NewConst(input.Type, types.IntValue(0)), a.call("to_microseconds", mean))
}

// constant returns an argument that must be a constant, as a value of type t.
func (a *aggregateBinder) constant(e *expr.Expr, t types.Type, what string) types.Value {
	e = a.convert(e, t)
	if e.Op != expr.Const {
		e = a.fail("%s of %s must be a constant", what, a.syntax.Name)
	}
	return *e.Value
}

// size returns the last argument, which says how long a list may be.
func (a *aggregateBinder) size() int {
	n := a.constant(a.args[len(a.args)-1], bigint, "the last argument").Int.Lo
	if n < 1 || n > fragment.MaxSize {
		a.fail("the last argument of %s must be from 1 to %d", a.syntax.Name, fragment.MaxSize)
	}
	return int(n)
}
