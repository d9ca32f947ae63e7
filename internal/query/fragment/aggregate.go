package fragment

import (
	"fmt"

	"github.com/scand-db/scand/internal/data/types"
)

// Grouping groups the outputs by the first Keys of them.
type Grouping struct {
	Keys       int         `msgpack:"keys"`
	Aggregates []Aggregate `msgpack:"aggregates"`
}

// Function names an aggregate function that has a state. Others are planned in terms of
// these: avg as a Sum and a Count, and arg_min as a Min of a STRUCT.
type Function string

// The aggregate functions. All leave out NULLs.
const (
	CountRows Function = "count_rows" // takes no input
	Count     Function = "count"
	Sum       Function = "sum"
	Min       Function = "min"
	Max       Function = "max"
	BitAnd    Function = "bit_and"
	BitOr     Function = "bit_or"
	BitXor    Function = "bit_xor"

	// These take a DOUBLE.
	Product     Function = "product"
	VarSamp     Function = "var_samp"
	VarPop      Function = "var_pop"
	Skewness    Function = "skewness"
	Kurtosis    Function = "kurtosis"
	KurtosisPop Function = "kurtosis_pop"

	// These take a Point.
	Corr          Function = "corr"
	CovarPop      Function = "covar_pop"
	CovarSamp     Function = "covar_samp"
	RegrAvgX      Function = "regr_avgx"
	RegrSxx       Function = "regr_sxx"
	RegrSxy       Function = "regr_sxy"
	RegrIntercept Function = "regr_intercept"
	RegrR2        Function = "regr_r2"
	RegrSlope     Function = "regr_slope"

	ApproxCountDistinct Function = "approx_count_distinct"
	ApproxQuantile      Function = "approx_quantile"
	ApproxTopK          Function = "approx_top_k"

	QuantileCont Function = "quantile_cont"
	QuantileDisc Function = "quantile_disc"
	Mad          Function = "mad"
	Entropy      Function = "entropy"
	Histogram    Function = "histogram"
	// Mode takes a STRUCT. The first field is the value, and the others break ties.
	Mode Function = "mode"

	// These take a STRUCT. The last field is the value, and the others give its order.
	List      Function = "list"
	StringAgg Function = "string_agg"
	MinN      Function = "min_n" // the first Size values
)

// MaxSize bounds the Size of an aggregate, as DuckDB does.
const MaxSize = 999_999

// Aggregate is a function of one output over the rows of a group.
type Aggregate struct {
	Function Function `msgpack:"function"`
	Input    int      `msgpack:"input"`
	Distinct bool     `msgpack:"distinct,omitempty"`
	Fraction float64  `msgpack:"fraction,omitempty"` // of a quantile, from 0 to 1
	// Descending counts the Fraction of an exact quantile from the greatest value.
	Descending bool   `msgpack:"descending,omitempty"`
	Size       int    `msgpack:"size,omitempty"`      // of the list of MinN and ApproxTopK
	Separator  string `msgpack:"separator,omitempty"` // of StringAgg
	// Merges, unless nil, says that the input is BLOBs: stored states of the function over values of this type.
	Merges *types.Type `msgpack:"merges,omitempty"`
	// Stores makes the result such a state.
	Stores bool `msgpack:"stores,omitempty"`
}

// ValueType returns the type of the values that a aggregates, given that of its input.
func (a Aggregate) ValueType(input types.Type) types.Type {
	if a.Merges != nil {
		return *a.Merges
	}
	return input
}

// ResultType returns the type of a valid aggregate's result.
func (a Aggregate) ResultType(input types.Type) types.Type {
	if a.Stores {
		return blob
	}
	result, _ := a.Function.ResultType(a.ValueType(input))
	return result
}

var (
	bigint = types.Of(types.BigInt)
	double = types.Of(types.Double)
	blob   = types.Of(types.Blob)
	// Point is a y and an x.
	Point = types.StructOf(types.Column{Type: double}, types.Column{Type: double})
)

// ResultType returns the type of f over an input of type t, and false if f does
// not apply to it.
func (f Function) ResultType(t types.Type) (types.Type, bool) {
	switch f {
	case CountRows, Count, ApproxCountDistinct:
		return bigint, true
	case Min, Max, QuantileDisc:
		return t, true
	case Sum:
		return sumType(t), t.IsNumeric() && t.Kind != types.Real || t.Kind == types.Boolean
	case BitAnd, BitOr, BitXor:
		return t, t.IsInteger()
	case Product, VarSamp, VarPop, Skewness, Kurtosis, KurtosisPop:
		return double, t == double
	case Corr, CovarPop, CovarSamp, RegrAvgX, RegrSxx, RegrSxy, RegrIntercept, RegrR2, RegrSlope:
		return double, t == Point
	case Entropy:
		return double, true
	case QuantileCont:
		return t, isFraction(t) || isMoment(t) || t.Kind == types.Interval
	case ApproxQuantile:
		return t, t.IsNumeric() && t.Kind != types.Real || isMoment(t) || t.Kind == types.Date
	case Mad:
		if isMoment(t) {
			return types.Of(types.Interval), true
		}
		return t, isFraction(t)
	case ApproxTopK:
		return valid(types.ListOf(t))
	case Histogram:
		return valid(types.MapOf(t, types.Of(types.UBigInt)))
	}
	return f.resultOfFields(t)
}

func (f Function) resultOfFields(t types.Type) (types.Type, bool) {
	fields := t.Members()
	if t.Kind != types.Struct || len(fields) == 0 {
		return types.Type{}, false
	}
	switch last := fields[len(fields)-1].Type; f {
	case Mode:
		return fields[0].Type, true
	case List, MinN:
		return types.ListOf(last), true
	case StringAgg:
		return last, last.Kind == types.Text
	}
	return types.Type{}, false
}

func valid(t types.Type) (types.Type, bool) { return t, t.Validate() == nil }

func isFraction(t types.Type) bool { return t.IsNumeric() && !t.IsInteger() }

// isMoment reports whether t counts microseconds.
func isMoment(t types.Type) bool {
	return t.Kind == types.Timestamp || t.Kind == types.TimestampTZ || t.Kind == types.Time
}

func sumType(t types.Type) types.Type {
	switch t.Kind {
	case types.Double:
		return t
	case types.HugeInt, types.UBigInt:
		return types.Of(types.HugeInt)
	}
	return types.DecimalOf(types.MaxPrecision, t.Scale)
}

// Validate checks a against the type of its input.
func (a Aggregate) Validate(input types.Type) error {
	if a.Merges != nil && (input != blob || a.Merges.Validate() != nil) {
		return fmt.Errorf("%.40q cannot take its states from %s", a.Function, input)
	}
	_, applies := a.Function.ResultType(a.ValueType(input))
	switch inRange := a.Fraction >= 0 && a.Fraction <= 1; {
	case !applies:
		return fmt.Errorf("there is no aggregate %.40q of %s", a.Function, input)
	case !inRange:
		return fmt.Errorf("%s takes a fraction from 0 to 1, not %v", a.Function, a.Fraction)
	case (a.Function == MinN || a.Function == ApproxTopK) && (a.Size < 1 || a.Size > MaxSize):
		return fmt.Errorf("%s takes a size from 1 to %d, not %d", a.Function, MaxSize, a.Size)
	}
	return nil
}

// IsQuantile reports whether f is an exact quantile.
func (f Function) IsQuantile() bool { return f == QuantileCont || f == QuantileDisc }

// IsHolistic reports whether f has no partial state short of all values and their counts.
func (f Function) IsHolistic() bool {
	return f.IsQuantile() || f.Concatenates() || f == Mad || f == Entropy || f == Histogram || f == Mode
}

// Concatenates reports whether the result of f has each value of each row.
func (f Function) Concatenates() bool { return f == List || f == StringAgg }

// IgnoresRepeats reports whether DISTINCT makes no difference to f.
func (f Function) IgnoresRepeats() bool {
	return f == CountRows || f == Min || f == Max || f == BitAnd || f == BitOr || f == ApproxCountDistinct
}

// KeepsValues reports whether a needs all the distinct values of a group, and so has a
// stream of its own among partial groups.
func (a Aggregate) KeepsValues() bool {
	return a.Function.IsHolistic() || a.Distinct && !a.Function.IgnoresRepeats()
}
