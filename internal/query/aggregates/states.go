// Package aggregates holds the running value of an aggregate for each group, one file
// per kind of state. It knows groups only by number.
package aggregates

import (
	"errors"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/errkind"
)

// NoInput stands for the input of count(*).
var NoInput = new(vector.Vector)

// State is one aggregate of every group. What Export gives is what Merge takes, and
// also the result unless the state is Packed.
type State interface {
	// Add takes in input values. v is NoInput for count(*).
	Add(rows *Rows, v *vector.Vector) error
	// Merge takes in what another state of the same aggregate exported.
	Merge(rows *Rows, v *vector.Vector) error
	// Export sets dst to the groups from from up to to. A group that has had no
	// rows may be among them.
	Export(dst *vector.Vector, from, to int) error
	// Reset forgets every group.
	Reset()
	// Footprint returns the bytes in use.
	Footprint() int
}

// Packed is a State that exports bytes of its own layout, in a text vector.
type Packed interface {
	State
	// Result is Export for the results.
	Result(dst *vector.Vector, from, to int) error
}

// packed makes the states that are Packed.
var packed = map[fragment.Function]func(fragment.Aggregate, types.Type) Packed{
	fragment.VarSamp:             folding(spread.sampleVariance),
	fragment.VarPop:              folding(spread.variance),
	fragment.Skewness:            folding(shape.skewness),
	fragment.Kurtosis:            folding(shape.sampleKurtosis),
	fragment.KurtosisPop:         folding(shape.kurtosis),
	fragment.RegrSxy:             folding(cloud.products),
	fragment.Corr:                folding(cloud.correlation),
	fragment.CovarPop:            folding(cloud.covariance),
	fragment.CovarSamp:           folding(cloud.sampleCovariance),
	fragment.RegrAvgX:            folding(cloud.meanOfX),
	fragment.RegrSxx:             folding(cloud.squaresOfX),
	fragment.RegrIntercept:       folding(cloud.intercept),
	fragment.RegrR2:              folding(cloud.determination),
	fragment.RegrSlope:           folding(cloud.slope),
	fragment.Product:             folding(product.value),
	fragment.ApproxCountDistinct: func(fragment.Aggregate, types.Type) Packed { return &approxCount{} },
	fragment.ApproxQuantile:      newApproxQuantile,
	fragment.ApproxTopK:          newApproxTopK,
	fragment.MinN:                newMinN,
}

// New returns the state of an aggregate over an input type.
func New(a fragment.Aggregate, input types.Type) (State, error) {
	if err := a.Validate(input); err != nil {
		return nil, err
	}
	f := a.Function
	switch result, _ := f.ResultType(input); {
	case a.Merges != nil || a.Stores:
		return newStored(a, input)
	case IsPacked(f):
		return packed[f](a, input), nil
	case f == fragment.Min || f == fragment.Max:
		return newExtreme(result, f == fragment.Max), nil
	case f.IsHolistic(): // it is given only the result, which a minimum keeps
		return newExtreme(result, false), nil
	case f == fragment.Sum && result.IsFloat():
		return &floatSum{}, nil
	case f == fragment.Sum:
		return &exactSum{typ: result}, nil
	case f == fragment.Count || f == fragment.CountRows:
		return &count{}, nil
	default:
		return &bitwise{function: f, typ: result}, nil
	}
}

// IsPacked reports whether the state of a function is Packed.
func IsPacked(f fragment.Function) bool { return packed[f] != nil }

// Result sets dst to the results of a state's groups from from up to to.
func Result(s State, dst *vector.Vector, from, to int) error {
	if p, ok := s.(Packed); ok {
		return p.Result(dst, from, to)
	}
	return s.Export(dst, from, to)
}

// appendBytes adds a result or a partial state to dst, unless that is too long for a value.
func appendBytes(dst *vector.Vector, value []byte) error {
	if len(value) > types.MaxText {
		return errTooLong
	}
	dst.AppendText(value)
	return nil
}

var (
	errTooLong = errkind.Query.Errorf("the result of an aggregate is longer than 16 MiB, which is the most for one value; group by more keys, or filter the rows")
	errPartial = errors.New("the partial state of an aggregate is malformed")
)

// PartialType returns the type of what the state of a function exports.
func PartialType(f fragment.Function, input types.Type) types.Type {
	if IsPacked(f) {
		return types.Of(types.Text)
	}
	result, _ := f.ResultType(input)
	return result
}

// grown returns s with at least n elements, the new ones zero.
func grown[T any](s []T, n int) []T {
	old := len(s)
	if n <= old {
		return s
	}
	s = vector.Reserve(s, n-old)[:n]
	clear(s[old:])
	return s
}

// presence tracks which groups have had a value that is not NULL. Until a NULL
// comes, or a group that another stream made, that is all of them, and nothing is stored.
type presence struct {
	groups  int
	tracked bool
	seen    []bool
	settled int // the groups before this one have all been seen
}

func (p *presence) note(rows *Rows, v *vector.Vector) {
	if (v.HasNulls() || p.groups < rows.before) && !p.tracked {
		p.tracked, p.seen = true, vector.Sized(p.seen, p.groups)
		kernel.Fill(p.seen, true)
	}
	p.groups = rows.groups
	if !p.tracked {
		return
	}
	p.seen = grown(p.seen, rows.groups)
	for p.settled < len(p.seen) && p.seen[p.settled] {
		p.settled++
	}
	if p.settled == len(p.seen) {
		return
	}
	seen := p.seen
	for i, g := range rows.ids {
		seen[g] = kernel.Bit(seen[g])|kernel.Bit(!v.IsNull(i)) != 0
	}
}

// markNulls makes NULL the exported groups that have had no value.
func (p *presence) markNulls(dst *vector.Vector, from, to int) {
	for g := from; g < to && (p.tracked || to > p.groups); g++ {
		if g >= p.groups || p.tracked && !p.seen[g] {
			dst.SetNull(g - from)
		}
	}
}

func (p *presence) reset() { *p = presence{seen: p.seen[:0]} }
