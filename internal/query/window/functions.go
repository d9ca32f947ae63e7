package window

import (
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

var (
	bigint = types.Of(types.BigInt)
	double = types.Of(types.Double)
)

// definition is what a name means.
type definition struct {
	params   []param
	optional int // how many of the last params may be left out
	// result gives the type for that of the first argument, and false if it does not fit.
	result    func(first types.Type) (types.Type, bool)
	framed    bool // it looks at the frame
	aggregate bool // it takes DISTINCT
	picks     bool // it gives the value of some row, and takes IGNORE NULLS
	// start asks the evaluator for what a call needs. Without it, an aggregate has the state that it has in a grouping.
	start func(*evaluator, Function) compute
}

// param says to which type an argument is converted.
type param int

const (
	anyType param = iota
	wholeNumber
	realNumber
	likeFirst
)

var definitions = map[string]definition{
	"row_number":   {result: always(bigint), start: rowNumber},
	"rank":         {result: always(bigint), start: rank},
	"dense_rank":   {result: always(bigint), start: denseRank},
	"percent_rank": {result: always(double), start: percentRank},
	"cume_dist":    {result: always(double), start: cumeDist},
	"ntile":        {params: []param{wholeNumber}, result: always(bigint), start: ntile},

	"lag":         {params: []param{anyType, wholeNumber, likeFirst}, optional: 2, result: same, picks: true, start: shift(-1)},
	"lead":        {params: []param{anyType, wholeNumber, likeFirst}, optional: 2, result: same, picks: true, start: shift(1)},
	"first_value": {params: []param{anyType}, result: same, picks: true, framed: true, start: nthValue},
	"last_value":  {params: []param{anyType}, result: same, picks: true, framed: true, start: lastValue},
	"nth_value":   {params: []param{anyType, wholeNumber}, result: same, picks: true, framed: true, start: nthValue},

	"count":    {params: []param{anyType}, optional: 1, result: always(bigint), aggregate: true, framed: true, start: count},
	"sum":      aggregate(fragment.Sum, anyType, sum),
	"min":      aggregate(fragment.Min, anyType, extreme(-1)),
	"max":      aggregate(fragment.Max, anyType, extreme(1)),
	"var_samp": aggregate(fragment.VarSamp, realNumber, variance(1)),
	"var_pop":  aggregate(fragment.VarPop, realNumber, variance(0)),
}

// definitionOf takes any name that is not in the table for that of an aggregate, whose types then do not fit if there is none.
func definitionOf(name string) definition {
	if d, ok := definitions[name]; ok {
		return d
	}
	return aggregate(fragment.Function(name), anyType, nil)
}

func aggregate(f fragment.Function, p param, start func(*evaluator, Function) compute) definition {
	return definition{params: []param{p}, result: f.ResultType, aggregate: true, framed: true, start: start}
}

func always(t types.Type) func(types.Type) (types.Type, bool) {
	return func(types.Type) (types.Type, bool) { return t, true }
}

func same(t types.Type) (types.Type, bool) { return t, true }

// Resolve returns the types to which a function's arguments must be converted, and
// the type of its result.
func Resolve(name string, args []types.Type) (want []types.Type, result types.Type, err error) {
	d, ok := definitionOf(name), true
	if err := expr.CheckArity(name, len(args), len(d.params)-d.optional, len(d.params)); err != nil {
		return nil, result, err
	}
	want = slices.Clone(args)
	for i, t := range args {
		switch d.params[i] {
		case wholeNumber:
			want[i], ok = bigint, t.IsInteger()
		case realNumber:
			want[i], ok = double, t.IsNumeric()
		case likeFirst:
			want[i] = args[0]
		}
		if !ok {
			return nil, result, fmt.Errorf("%s does not take %s as argument %d; a CAST may help", name, t, i+1)
		}
	}
	if len(want) != 0 {
		result = want[0]
	}
	if result, ok = d.result(result); !ok {
		return nil, result, fmt.Errorf("%.40s does not apply to (%s); a CAST may help", name, args[0])
	}
	return want, result, nil
}
