package grouptable

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// fewValuesFrom returns NULLs and some of ten integers.
func fewValuesFrom(r *rand.Rand, least int64) *vector.Vector {
	v := vector.New(types.Of(types.BigInt))
	for range 1 + r.IntN(4) {
		v.AppendInt(least + r.Int64N(10))
		if r.IntN(5) == 0 {
			v.SetNull(v.Len() - 1)
		}
	}
	return v
}

// The values lie close together, so that some come to equal the word that NULL was given.
func TestNullIsNoValue(t *testing.T) {
	bigint := types.Of(types.BigInt)
	for seed := range uint64(300) {
		r, x := rand.New(rand.NewPCG(seed, 0)), New([]types.Type{bigint})
		least := []int64{-3, 1000, math.MinInt64, math.MaxInt64 - 9}[seed%4]
		var want []types.Value
		groups := map[types.Value]int64{}
		for range 12 {
			v := fewValuesFrom(r, least)
			for row, id := range x.Assign([]*vector.Vector{v}, v.Len()) {
				if _, ok := groups[v.Value(row)]; !ok {
					groups[v.Value(row)] = int64(len(want))
					want = append(want, v.Value(row))
				}
				if id != groups[v.Value(row)] {
					t.Fatalf("seed %d: %v is in the group of %v", seed, v.Value(row), want[id])
				}
			}
		}
		got := vector.New(bigint)
		x.Key(got, 0, vector.Sequence(nil, 0, x.Len()), x.Len())
		for id, value := range want {
			if got.Value(id) != value {
				t.Fatalf("seed %d: the key %v came back as %v", seed, value, got.Value(id))
			}
		}
	}
}
