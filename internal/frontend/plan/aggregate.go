package plan

import (
	"errors"
	"fmt"
	"maps"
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
// terms of the functions that have states.
type aggregateBinder struct {
	syntax *sql.Call
	args   []*expr.Expr
	filter *expr.Expr // may be nil
	// column returns the column for a function of an input, which is nil for CountRows.
	column func(fragment.Aggregate, *expr.Expr) (*expr.Expr, error)
	// inDoubles makes an exact average a quotient of doubles.
	inDoubles bool
}

// aggregateRewrite computes an aggregate of an input.
type aggregateRewrite func(a *aggregateBinder, input *expr.Expr) (*expr.Expr, error)

var aggregates = map[string]aggregateRewrite{
	"count": state(fragment.Count), "sum": state(fragment.Sum), "min": state(fragment.Min), "max": state(fragment.Max),
	"avg": average, "mean": average, "approx_count_distinct": state(fragment.ApproxCountDistinct),

	"variance": ofDoubles(fragment.VarSamp), "var_samp": ofDoubles(fragment.VarSamp), "var_pop": ofDoubles(fragment.VarPop),
	"stddev": root(fragment.VarSamp), "stddev_samp": root(fragment.VarSamp), "stddev_pop": root(fragment.VarPop),

	"median": median, "quantile_cont": continuousQuantile,
	"quantile": state(fragment.QuantileDisc), "quantile_disc": state(fragment.QuantileDisc),

	"bool_and": ofBooleans(fragment.Min), "bool_or": ofBooleans(fragment.Max),
	"count_if": ofBooleans(fragment.Sum), "countif": ofBooleans(fragment.Sum),
}

func aggregateNames() []string { return append(slices.Sorted(maps.Keys(aggregates)), "grouping") }

func isAggregate(e *sql.Call) bool {
	return e.Over == nil && (aggregates[e.Name] != nil || e.Name == "grouping")
}

func (a *aggregateBinder) takesFraction() bool {
	return slices.Contains([]string{"quantile", "quantile_cont", "quantile_disc"}, a.syntax.Name)
}

func (a *aggregateBinder) bind() (*expr.Expr, error) {
	name, args := a.syntax.Name, a.args
	switch {
	case a.syntax.IgnoreNulls:
		return nil, fmt.Errorf("IGNORE NULLS is not for aggregates such as %s", name)
	case name == "count" && len(args) == 0:
		args = []*expr.Expr{expr.Bool(true)}
	case a.takesFraction() && len(args) != 2:
		return nil, fmt.Errorf("%s takes 2 arguments, not %d", name, len(args))
	case !a.takesFraction() && len(args) != 1:
		return nil, fmt.Errorf("%s takes 1 argument, not %d", name, len(args))
	}
	return aggregates[name](a, args[0])
}

func (a *aggregateBinder) mismatch(input *expr.Expr) error {
	return fmt.Errorf("%s does not apply to (%s); a CAST may help", a.syntax.Name, input.Type)
}

// over returns the column of a function of the input, in the rows that pass the filter.
func (a *aggregateBinder) over(f fragment.Function, input *expr.Expr) (_ *expr.Expr, err error) {
	if a.takesApart(f, input) {
		return a.ofIntervals(f, input)
	}
	if _, ok := f.ResultType(input.Type); !ok {
		return nil, a.mismatch(input)
	}
	if a.filter != nil {
		if input, err = expr.Call(expr.Case, a.filter, typed(input), expr.Null()); err != nil {
			return nil, err
		}
	}
	call := fragment.Aggregate{Function: f, Distinct: a.syntax.Distinct && f != fragment.Min && f != fragment.Max && f != fragment.ApproxCountDistinct}
	switch {
	case f == fragment.Count && !call.Distinct && input.Op == expr.Const && !input.IsNull():
		return a.column(fragment.Aggregate{Function: fragment.CountRows}, nil)
	case f == fragment.QuantileCont || f == fragment.QuantileDisc:
		if call.Fraction, err = a.fraction(); err != nil {
			return nil, err
		}
	}
	return a.column(call, input)
}

func (a *aggregateBinder) fraction() (float64, error) {
	if !a.takesFraction() {
		return 0.5, nil
	}
	if x := a.args[1]; x.Op == expr.Const && x.Type.IsNumeric() {
		if c, err := expr.Convert(x, double); err == nil && c.Op == expr.Const && !c.IsNull() && c.Value.Float >= 0 && c.Value.Float <= 1 {
			return c.Value.Float, nil
		}
	}
	return 0, withPos(a.syntax.Args[1].Pos(), errors.New("the fraction of a quantile must be a constant from 0 to 1"))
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
	return func(a *aggregateBinder, input *expr.Expr) (*expr.Expr, error) { return a.over(f, input) }
}

func (a *aggregateBinder) overConverted(f fragment.Function, input *expr.Expr, t types.Type) (*expr.Expr, error) {
	input, err := expr.Convert(input, t)
	if err != nil {
		return nil, err
	}
	return a.over(f, input)
}

func ofDoubles(f fragment.Function) aggregateRewrite {
	return func(a *aggregateBinder, input *expr.Expr) (*expr.Expr, error) {
		if !input.Type.IsNumeric() {
			return nil, a.mismatch(input)
		}
		return a.overConverted(f, input, double)
	}
}

func ofBooleans(f fragment.Function) aggregateRewrite {
	return func(a *aggregateBinder, input *expr.Expr) (*expr.Expr, error) {
		if input.Type != boolean && !input.IsNull() {
			return nil, a.mismatch(input)
		}
		return a.overConverted(f, input, boolean)
	}
}

func root(variance fragment.Function) aggregateRewrite {
	return func(a *aggregateBinder, input *expr.Expr) (*expr.Expr, error) {
		square, err := ofDoubles(variance)(a, input)
		if err != nil {
			return nil, err
		}
		return expr.Call("sqrt", square)
	}
}

func average(a *aggregateBinder, input *expr.Expr) (*expr.Expr, error) {
	if input.Type == interval {
		return a.averageInterval(input)
	}
	if !input.Type.IsNumeric() {
		return nil, fmt.Errorf("avg of %s is not supported", input.Type)
	}
	sum, err := a.over(fragment.Sum, input)
	if err != nil {
		return nil, err
	}
	count, err := a.over(fragment.Count, input)
	if err != nil {
		return nil, err
	}
	if input.Type == double || a.inDoubles {
		return expr.Call(expr.Divide, sum, count)
	}
	return expr.Call(expr.Average, sum, count)
}

func median(a *aggregateBinder, input *expr.Expr) (*expr.Expr, error) {
	if input.Type == boolean || input.Type.Kind == types.Text {
		return a.over(fragment.QuantileDisc, input)
	}
	return continuousQuantile(a, input)
}

func continuousQuantile(a *aggregateBinder, input *expr.Expr) (*expr.Expr, error) {
	t := input.Type
	switch {
	case input.IsWhole():
		t = double
	case t.Kind == types.Date:
		t = types.Of(types.Timestamp)
	}
	return a.overConverted(fragment.QuantileCont, input, t)
}
