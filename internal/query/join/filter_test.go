package join

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestEachFormOfAFilterHasTheKeys(t *testing.T) {
	bigint := []types.Type{types.Of(types.BigInt)}
	spec := &fragment.Join{Kind: fragment.Inner, Build: bigint, Keys: make([]fragment.JoinKey, 1)}
	for seed := range uint64(90) {
		r, build := rand.New(rand.NewPCG(seed, 0)), vector.NewBatch(bigint)
		least := []int64{-200, 5000, math.MinInt64 + 1000}[seed%3]
		for range 1 + r.IntN(200) {
			build.AppendValues(types.IntValue(least + r.Int64N(400)))
		}
		if far := []int64{0, flaggedRange, 4 * smallRange}[seed/3%3]; far > 0 {
			build.AppendValues(types.IntValue(least + far))
		}
		table, err := NewTable(t.Context(), sched.Serial(), spec, build)
		fixture.Must(t, err)
		filter, first, n := table.Filter(0), least-300+r.Int64N(800), 1+r.IntN(700)
		probe, want := vector.New(bigint[0]), vector.Bitmap{}.Empty(n)
		for i := range n {
			probe.AppendInt(first + int64(i))
			if slices.Contains(build.Columns[0].Ints, first+int64(i)) {
				want.Set(i)
			}
		}
		if got := filter.Window(nil, first, n); !slices.Equal(got, want) {
			t.Errorf("seed %d: the window is %x, want %x", seed, got, want)
		}
		if filter.IsDense() {
			kept := vector.Bitmap{}.Full(n)
			filter.Keep(probe, kept, nil)
			if !slices.Equal(kept, want) {
				t.Errorf("seed %d: the filter keeps %x, want %x", seed, kept, want)
			}
		}
	}
}
