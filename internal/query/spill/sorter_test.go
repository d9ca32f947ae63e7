package spill

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestSorterMatchesAStableSort(t *testing.T) {
	mergedTwice := false
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 0))
		columns := randomTypes(r, 1+r.IntN(4))
		var keys []fragment.SortKey
		for range r.IntN(4) {
			keys = append(keys, fragment.SortKey{Column: r.IntN(len(columns)), Descending: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0})
		}
		limit := []int64{fragment.NoLimit, fragment.NoLimit, math.MaxInt64, 0, 10, 3000}[r.IntN(6)]
		s, err := NewSorter(Config{Dir: t.TempDir(), Memory: []int64{tiny, tiny, 1 << 20, ample}[seed%4]}, columns, keys, limit)
		fixture.Must(t, err)
		all := vector.NewBatch(columns)
		var lines, got []string
		for range r.IntN(30) {
			batch := fixture.Batch(r, columns, r.IntN(1200))
			all.AppendRange(batch, 0, batch.Rows)
			lines = append(lines, fixture.Lines(batch)...)
			fixture.Must(t, s.Add(batch))
		}
		fixture.Must(t, s.Finish(collect(&got)))
		if want := naiveSort(all, lines, keys, limit); !slices.Equal(got, want) {
			t.Fatalf("seed %d: %v by %+v, limit %d: got %d rows for %d, or they differ", seed, columns, keys, limit, len(got), len(want))
		}
		mergedTwice = mergedTwice || s.spilled > 0
		s.Close()
	}
	if !mergedTwice {
		t.Error("no sort took more than one pass to merge")
	}
}

func naiveSort(all *vector.Batch, lines []string, keys []fragment.SortKey, limit int64) (sorted []string) {
	rows := make([]int, all.Rows)
	for i := range rows {
		rows[i] = i
	}
	slices.SortStableFunc(rows, func(i, j int) int { return rowsort.Compare(keys, all, i, all, j) })
	for _, row := range rows {
		if int64(len(sorted)) != limit {
			sorted = append(sorted, lines[row])
		}
	}
	return sorted
}
