package arrange

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func rowsByInterval(v *vector.Vector, n int) (intervals []int64, rows []int) {
	a := histogramOf(v).cut(n)
	intervals, rows = make([]int64, v.Len()), make([]int, a.intervals())
	a.locate(intervals, v)
	for _, i := range intervals {
		rows[i]++
	}
	return intervals, rows
}

func TestIntervalsFollowTheOrderAndAllHaveRows(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		v := fixture.Column(r, fixture.Types[seed%4], 1+r.IntN(900))
		n := 1 + r.IntN(len(histogramOf(v).rows))
		intervals, rows := rowsByInterval(v, n)
		if len(rows) != n || slices.Min(rows) == 0 {
			t.Fatalf("seed %d: %d intervals have the rows %v", seed, n, rows)
		}
		if !slices.IsSortedFunc(rowsort.Sort(alone(v), ascending), func(a, b int32) int { return int(intervals[a] - intervals[b]) }) {
			t.Fatalf("seed %d: a greater value has an earlier interval", seed)
		}
	}
}

func TestACommonValueTakesOneInterval(t *testing.T) {
	v := vector.New(types.Of(types.BigInt))
	for i := range int64(1000) {
		v.AppendInt(min(i, 100))
	}
	if _, rows := rowsByInterval(v, 5); !slices.Equal(rows, []int{25, 25, 25, 25, 900}) {
		t.Errorf("got %v", rows)
	}
}
