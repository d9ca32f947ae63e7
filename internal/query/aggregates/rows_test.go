package aggregates

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// tally is a sum and a count, beside what they should hold.
type tally struct {
	sum, count State
	sums       []int128.Int
	counts     []int64
}

func (a *tally) add(t *testing.T, rows *Rows, v *vector.Vector, countsFirst bool) {
	if countsFirst {
		fixture.Must(t, a.count.Add(rows, v))
	}
	fixture.Must(t, a.sum.Add(rows, v))
	if !countsFirst {
		fixture.Must(t, a.count.Add(rows, v))
	}
	a.sums, a.counts = grown(a.sums, rows.groups), grown(a.counts, rows.groups)
	for i, g := range rows.ids {
		if !v.IsNull(i) {
			a.sums[g], _ = a.sums[g].Add(v.Int128(i))
			a.counts[g]++
		}
	}
}

func (a *tally) check(t *testing.T, seed uint64) {
	var sums, counts vector.Vector
	fixture.Must(t, a.sum.Export(&sums, 0, len(a.sums)))
	fixture.Must(t, a.count.Export(&counts, 0, len(a.sums)))
	for g, want := range a.sums {
		if counts.Ints[g] != a.counts[g] || sums.IsNull(g) != (a.counts[g] == 0) || !sums.IsNull(g) && sums.Int128(g) != want {
			t.Fatalf("seed %d, group %d: got %v from %d rows, want %v from %d", seed, g, sums.Value(g), counts.Ints[g], want, a.counts[g])
		}
	}
}

// randomGroups numbers groups in the order of their first rows, as an index does.
func randomGroups(r *rand.Rand, rows, before, most int, inRuns bool) (ids []int64, groups int) {
	groups = before
	for range rows {
		isNew := groups == 0 || inRuns && r.IntN(most) == 0 || !inRuns && groups < most
		if isNew {
			groups++
		}
		if isNew || inRuns {
			ids = append(ids, int64(groups-1))
		} else {
			ids = append(ids, r.Int64N(int64(groups)))
		}
	}
	return ids, groups
}

// Values of each size lie at both of their bounds, so that each proof against overflow is met at its edge.
func TestSumsAndCountsMatchRowByRow(t *testing.T) {
	bigint := types.Of(types.BigInt)
	for seed := range uint64(1500) {
		r, a := rand.New(rand.NewPCG(seed, 1)), new(tally)
		a.sum, _ = New(fragment.Aggregate{Function: fragment.Sum}, bigint)
		a.count, _ = New(fragment.Aggregate{Function: fragment.Count}, bigint)
		most, inRuns := []int{1, 2, 4, 7, 30, 300}[r.IntN(6)], r.IntN(3) == 0
		top := int64(math.MaxInt64) >> r.IntN(34)
		choices := [][]int64{{top}, {^top}, {top, ^top, 0, 1}}[r.IntN(3)]
		rows := new(Rows)
		for range 4 {
			before := len(a.sums)
			ids, groups := randomGroups(r, []int{1, 7, 255, 256, 1023}[r.IntN(5)], before, most, inRuns)
			v, nullEvery := vector.New(bigint), []int{1, 3, 1 << 30, 1 << 30, 1 << 30}[r.IntN(5)]
			for row := range ids {
				v.AppendInt(choices[r.IntN(len(choices))])
				if r.IntN(nullEvery) == 0 {
					v.SetNull(row)
				}
			}
			if inRuns {
				rows.SetRuns(ids, nil, before, groups)
			} else {
				rows.Set(ids, nil, before, groups)
			}
			a.add(t, rows, v, r.IntN(2) == 0)
		}
		a.check(t, seed)
	}
}
