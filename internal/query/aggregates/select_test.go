package aggregates

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/sys/sched"
)

// The values come in two lists, with repeats, extremes, NULLs and counts.
func TestSelectionMatchesSorting(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		groups, rows, distinct := 1+r.IntN(5), r.IntN(4<<r.IntN(10)), int64(1)<<r.IntN(20)
		if seed == 0 {
			rows = 2 * taskValues
		}
		var lists [2]ValueList
		want := make([][]int64, groups)
		for i := range lists {
			var ids, values, counts []int64
			var nulls []bool
			for row := range rows {
				ids, nulls = append(ids, r.Int64N(int64(groups))), append(nulls, r.IntN(20) == 0)
				values = append(values, math.MaxInt64-distinct/2+r.Int64N(distinct)) // some wrap round
				counts = append(counts, max(1, r.Int64N(8)-4*int64(seed%3)))
				if !nulls[row] {
					want[ids[row]] = append(want[ids[row]], slices.Repeat(values[row:], int(counts[row]))...)
				}
			}
			lists[i].Add(ids, values, nulls, counts)
		}
		lists[0].Absorb(&lists[1], []int32{0, 1, 2, 3, 4})
		share := r.Float64()
		err := lists[0].ByGroup(t.Context(), sched.New(2).Workers(2), groups, func(g int, values Values) error {
			sorted := slices.Sorted(slices.Values(want[g]))
			if values.Count() != int64(len(sorted)) {
				t.Errorf("seed %d: got %d values, want %d", seed, values.Count(), len(sorted))
			} else if rank := int(share * float64(len(sorted))); len(sorted) > 0 {
				if value, next := values.Select(int64(rank)); value != sorted[rank] || rank+1 < len(sorted) && next != sorted[rank+1] {
					t.Errorf("seed %d: got %d and %d at rank %d", seed, value, next, rank)
				}
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}
