package aggregates

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

var double = types.Of(types.Double)

func oneGroup(n int) *Rows {
	rows := new(Rows)
	rows.Set(make([]int64, n), nil, 0, 1)
	return rows
}

// inParts returns the result of an aggregate whose values are shared among some states, which are then merged.
func inParts(t *testing.T, a fragment.Aggregate, v *vector.Vector, parts int) *vector.Vector {
	whole, err := New(a, v.Type)
	fixture.Must(t, err)
	out := new(vector.Vector)
	for i := range parts {
		part, _ := New(a, v.Type)
		some := v.Slice(i*v.Len()/parts, (i+1)*v.Len()/parts)
		fixture.Must(t, part.Add(oneGroup(some.Len()), &some))
		fixture.Must(t, part.Export(out, 0, 1))
		fixture.Must(t, whole.Merge(oneGroup(1), out))
	}
	fixture.Must(t, Result(whole, out, 0, 1))
	return out
}

func TestMomentsIgnoreALargeMean(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	near, far := vector.New(double), vector.New(double)
	nearPoints, farPoints := vector.New(fragment.Point), vector.New(fragment.Point)
	for range 5000 {
		x := math.Round(100 * r.ExpFloat64())
		y := x + float64(r.IntN(100))
		near.AppendFloat(x)
		far.AppendFloat(x + 1e10)
		nearPoints.AppendText(nested.AppendFloat(nested.AppendFloat(nil, y), x))
		farPoints.AppendText(nested.AppendFloat(nested.AppendFloat(nil, y-1e10), x+1e10))
	}
	check := func(near, far *vector.Vector, functions ...fragment.Function) {
		for _, f := range functions {
			a := fragment.Aggregate{Function: f}
			if want, got := inParts(t, a, near, 1).Floats[0], inParts(t, a, far, 7).Floats[0]; !(math.Abs(got/want-1) < 1e-5) {
				t.Errorf("%s is %v, not %v", f, got, want)
			}
		}
	}
	check(near, far, fragment.VarSamp, fragment.Skewness, fragment.Kurtosis)
	check(nearPoints, farPoints, fragment.Corr, fragment.CovarSamp, fragment.RegrSlope)
}

func TestApproximateQuantilesAreNear(t *testing.T) {
	r, v := rand.New(rand.NewPCG(1, 2)), vector.New(double)
	for range 50_000 {
		v.AppendFloat(math.Exp(3 * r.NormFloat64()))
	}
	sorted := slices.Sorted(slices.Values(v.Floats))
	for fraction, tolerance := range map[float64]float64{0: 0, 0.5: 0.005, 0.99: 0.001, 1: 0.0001} {
		got := inParts(t, fragment.Aggregate{Function: fragment.ApproxQuantile, Fraction: fraction}, v, 5).Floats[0]
		if rank, _ := slices.BinarySearch(sorted, got); math.Abs(float64(rank)/float64(len(sorted))-fraction) > tolerance {
			t.Errorf("the quantile at %v has rank %d", fraction, rank)
		}
	}
}

func TestFrequentValuesOutlastRareOnes(t *testing.T) {
	v := vector.New(types.Of(types.BigInt))
	for row := range int64(30_000) {
		v.AppendInt([]int64{-7, -7, -3, row, row, row, row, row, row, row}[row%10])
	}
	got := inParts(t, fragment.Aggregate{Function: fragment.ApproxTopK, Size: 2}, v, 3)
	if lines := fixture.Lines(&vector.Batch{Rows: 1, Columns: []*vector.Vector{got}}); lines[0] != "[-7, -3]|" {
		t.Errorf("got %s", lines[0])
	}
}

func TestMalformedPartialStatesDoNotPanic(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for f := range packed {
		for _, input := range []types.Type{double, fragment.Point} {
			state, err := New(fragment.Aggregate{Function: f, Size: 2}, input)
			refused := false
			for i := 0; err == nil && i < 500; i++ {
				partial, bytes := vector.New(types.Of(types.Text)), make([]byte, r.IntN(50))
				for i := range bytes {
					bytes[i] = []byte{0, 1, 2, 0x40, 0x81, 0xFF}[r.IntN(6)]
				}
				partial.AppendText(bytes)
				refused = state.Merge(oneGroup(1), partial) != nil || refused
				fixture.Must(t, Result(state, partial, 0, 1))
			}
			if err == nil && !refused {
				t.Errorf("%s took all states", f)
			}
		}
	}
}
