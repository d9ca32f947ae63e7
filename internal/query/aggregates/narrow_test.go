package aggregates

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

type memoryShelf struct{}

func (memoryShelf) Put(groups, values []int64) (Shelved, error) {
	groups, values = slices.Clone(groups), slices.Clone(values)
	return func(visit func(groups, values []int64) error) error { return visit(groups, values) }, nil
}

func TestNarrowingKeepsTheQuantiles(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	sources := []func(row int) int64{
		func(int) int64 { return r.Int64() },
		func(row int) int64 { return int64(row) },
		func(row int) int64 { return int64(row % 3) },
		func(int) int64 { return []int64{math.MinInt64, math.MaxInt64, r.Int64()}[r.IntN(3)] },
	}
	var groups, values, counts []int64
	sorted := make([][]int64, len(sources)+1) // the last group is empty
	for row := range worthNarrowing * minSample {
		g, count := row%len(sources), 1+r.IntN(1000)/999
		groups, values, counts = append(groups, int64(g)), append(values, sources[g](row)), append(counts, int64(count))
		sorted[g] = append(sorted[g], slices.Repeat(values[row:], count)...)
	}
	for _, list := range sorted {
		slices.Sort(list)
	}
	for _, fraction := range []float64{0, 0.5, 0.999} {
		a := fragment.Aggregate{Function: fragment.QuantileCont, Fraction: fraction}
		var list ValueList
		list.Add(groups, values, nil, counts)
		if fraction > 0 {
			fixture.Must(t, list.Shelve(memoryShelf{}))
		}
		fixture.Must(t, list.Narrow(t.Context(), sched.New(3).Workers(3), a, len(sorted)))
		if list.Len() > minSample {
			t.Errorf("%d values are left", list.Len())
		}
		fixture.Must(t, list.ByGroup(t.Context(), sched.Serial(), len(sources), func(g int, values Values) error {
			q := rowsort.NewQuantile(a, values.Count())
			below, above := q.Ranks()
			if low, high := values.Select(below); low != sorted[g][below] || above > below && high != sorted[g][above] {
				t.Errorf("group %d has %d and %d at %v, not %d and %d", g, low, high, fraction, sorted[g][below], sorted[g][above])
			}
			return nil
		}))
	}
}

func TestABracketThatMissesMovesToTheQuantile(t *testing.T) {
	for fraction, want := range map[float64][2]int64{0.1: {0, 40}, 0.5: {40, 60}, 0.9: {60, 99}} {
		b := bracket{low: 40, high: 60, outerHigh: 99}
		for value := range int64(100) {
			b.count(value, 1)
		}
		missed := b.mend(fragment.Aggregate{Function: fragment.QuantileCont, Fraction: fraction})
		if [2]int64{b.low, b.high} != want || missed == (fraction == 0.5) {
			t.Errorf("for %v, got %+v", fraction, b)
		}
	}
}
