package aggregates

import (
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// resultOfOneGroup gives a state some rows, with weights unless those are nil.
func resultOfOneGroup(t *testing.T, a fragment.Aggregate, v *vector.Vector, weights []int64) types.Value {
	state, err := New(a, v.Type)
	if err != nil {
		t.Fatal(err)
	}
	var rows Rows
	rows.Set(make([]int64, v.Len()), weights, 0, 1)
	result := vector.New(a.ResultType(v.Type))
	if err := state.Add(&rows, v); err != nil {
		t.Fatal(err)
	}
	if err := Result(state, result, 0, 1); err != nil {
		t.Fatal(err)
	}
	return result.Value(0)
}

// A scan may give equal rows of a summary as one, with a weight.
func TestAStoredStateCountsAsOftenAsItsWeight(t *testing.T) {
	double := types.Of(types.Double)
	values, states := vector.New(double), vector.New(types.Of(types.Blob))
	values.AppendFloat(-1)
	states.AppendValue(resultOfOneGroup(t, fragment.Aggregate{Function: fragment.Product, Stores: true}, values, nil))
	states.AppendNull()
	merging := fragment.Aggregate{Function: fragment.Product, Merges: &double}
	for weight, want := range map[int64]float64{2: 1, 3: -1, 2*vector.Size + 1: -1, 2*vector.Size + 2: 1} {
		if got := resultOfOneGroup(t, merging, states, []int64{weight, 5}); got.Null || got.Float != want {
			t.Errorf("-1 to the power of %d is %v", weight, got)
		}
	}
}

func TestOnlyAPackedStateIsStored(t *testing.T) {
	bigint, blob := types.Of(types.BigInt), types.Of(types.Blob)
	for input, a := range map[types.Type]fragment.Aggregate{
		blob:   {Function: fragment.Sum, Merges: &bigint},
		bigint: {Function: fragment.ApproxCountDistinct, Merges: &bigint},
	} {
		if _, err := New(a, input); err == nil {
			t.Errorf("%s merges states from %s", a.Function, input)
		}
	}
}
