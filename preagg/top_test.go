package preagg_test

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/preagg"
)

func TestTopMatchesStableSort(t *testing.T) {
	for seed := range uint64(150) {
		r := rand.New(rand.NewPCG(seed, 0))
		var keys []fragment.SortKey
		for range 1 + r.IntN(3) {
			keys = append(keys, fragment.SortKey{Column: r.IntN(len(fixture.Types)), Descending: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0})
		}
		limit := []int64{fragment.NoLimit, fragment.NoLimit, 0, 1, 7, 900, 1 << 62}[r.IntN(7)]
		top, err := preagg.NewTop(fixture.Types, keys, limit)
		fixture.Must(t, err)
		all := vector.NewBatch(fixture.Types)
		for range r.IntN(5) {
			batch := fixture.Batch(r, fixture.Types, 1+r.IntN(1500))
			all.AppendRange(batch, 0, batch.Rows)
			fixture.Must(t, top.Add(batch))
		}
		var got []string
		fixture.Must(t, top.Flush(func(b *vector.Batch) error {
			got = append(got, fixture.Lines(b)...)
			return nil
		}))
		want := naiveSort(all, keys)
		if limit >= 0 {
			want = want[:min(limit, int64(len(want)))]
		}
		if !slices.Equal(got, want) {
			t.Fatalf("seed %d: %d rows by %+v, limit %d, differ", seed, all.Rows, keys, limit)
		}
	}
}

func naiveSort(all *vector.Batch, keys []fragment.SortKey) []string {
	rows := vector.Bitmap(nil).Full(all.Rows).AppendRows(nil)
	for _, k := range slices.Backward(keys) {
		v := all.Columns[k.Column]
		slices.SortStableFunc(rows, func(i, j int32) int {
			a, b := v.Value(int(i)), v.Value(int(j))
			switch {
			case a.Null && b.Null:
				return 0
			case a.Null && k.NullsFirst || b.Null && !k.NullsFirst:
				return -1
			case a.Null || b.Null:
				return 1
			case k.Descending:
				return v.Type.Compare(b, a)
			default:
				return v.Type.Compare(a, b)
			}
		})
	}
	sorted := vector.NewBatch(fixture.Types)
	sorted.AppendRows(all, rows)
	return fixture.Lines(sorted)
}

func TestTopDoesNotCopyASharedTextForEveryRow(t *testing.T) {
	columns := []types.Type{types.Of(types.Text)}
	one, repeats := vector.NewBatch(columns), vector.NewBatch(columns)
	one.AppendValues(types.TextValue(strings.Repeat("x", 1<<20)))
	repeats.Gather(one, make([]int32, 300))
	top, err := preagg.NewTop(columns, []fragment.SortKey{{}}, 2)
	fixture.Must(t, err)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	fixture.Must(t, top.Add(repeats))
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 64<<20 {
		t.Errorf("keeping 2 MiB allocated %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}
