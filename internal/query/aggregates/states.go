// Package aggregates holds the running value of an aggregate for each group, one file
// per aggregate. It knows groups only by number.
package aggregates

import (
	"fmt"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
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
	Result(dst *vector.Vector, from, to int)
}

// New returns the state of a function over an input type.
func New(f fragment.Function, input types.Type) (State, error) {
	result, ok := f.ResultType(input)
	switch {
	case !ok:
		return nil, fmt.Errorf("there is no aggregate %q of %s", f, input)
	case f == fragment.Min || f == fragment.Max:
		return newExtreme(result, f == fragment.Max), nil
	case f.IsQuantile(): // it is given only the result, which a minimum keeps
		return newExtreme(result, false), nil
	case f == fragment.VarSamp || f == fragment.VarPop:
		return &variance{sample: f == fragment.VarSamp}, nil
	case f == fragment.ApproxCountDistinct:
		return &approxCount{}, nil
	case f == fragment.Sum && result.IsFloat():
		return &floatSum{}, nil
	case f == fragment.Sum:
		return &exactSum{typ: result}, nil
	default:
		return &count{}, nil
	}
}

// IsPacked reports whether the state of a function is Packed.
func IsPacked(f fragment.Function) bool {
	return f == fragment.VarSamp || f == fragment.VarPop || f == fragment.ApproxCountDistinct
}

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
	for i, g := range rows.ids {
		p.seen[g] = p.seen[g] || !v.IsNull(i)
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
