package fragment

import "github.com/scand-db/scand/internal/data/types"

// Grouping groups the outputs by the first Keys of them.
type Grouping struct {
	Keys       int         `msgpack:"keys"`
	Aggregates []Aggregate `msgpack:"aggregates"`
}

// Function names an aggregate function. avg is planned as a Sum and a Count.
type Function string

// The aggregate functions.
const (
	CountRows Function = "count_rows" // takes no input
	Count     Function = "count"
	Sum       Function = "sum"
	Min       Function = "min"
	Max       Function = "max"

	VarSamp             Function = "var_samp" // of a DOUBLE; stddev is planned as its root
	VarPop              Function = "var_pop"
	QuantileCont        Function = "quantile_cont" // of a DOUBLE, a DECIMAL, a TIMESTAMP or an INTERVAL
	QuantileDisc        Function = "quantile_disc" // of any type
	ApproxCountDistinct Function = "approx_count_distinct"
)

// Aggregate is a function of one output over the rows of a group.
type Aggregate struct {
	Function Function `msgpack:"function"`
	Input    int      `msgpack:"input"`
	Distinct bool     `msgpack:"distinct,omitempty"`
	Fraction float64  `msgpack:"fraction,omitempty"` // of a quantile, from 0 to 1
}

// ResultType returns the type of f over an input of type t, and false if f does
// not apply to it.
func (f Function) ResultType(t types.Type) (types.Type, bool) {
	switch f {
	case CountRows, Count, ApproxCountDistinct:
		return types.Of(types.BigInt), true
	case Min, Max, QuantileDisc:
		return t, true
	case VarSamp, VarPop:
		return t, t.Kind == types.Double
	case QuantileCont:
		return t, t.Kind == types.Double || t.Kind == types.Decimal || t.Kind == types.Timestamp || t.Kind == types.Interval
	case Sum:
		if t.Kind == types.Double {
			return t, true
		}
		return types.DecimalOf(types.MaxPrecision, t.Scale), t.IsNumeric() || t.Kind == types.Boolean
	default:
		return types.Type{}, false
	}
}

// IsQuantile reports whether f takes a Fraction.
func (f Function) IsQuantile() bool { return f == QuantileCont || f == QuantileDisc }

// KeepsValues reports whether a needs all the distinct values of a group, and so has a
// stream of its own among partial groups. To the other functions DISTINCT makes no difference.
func (a Aggregate) KeepsValues() bool {
	f := a.Function
	return f.IsQuantile() || a.Distinct && (f == Count || f == Sum || f == VarSamp || f == VarPop)
}
