package window

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// firstRanks returns the rows up to a rank, and how many rows have left the window.
func firstRanks(t *testing.T, s Spec, inputs []types.Type, batches []*vector.Batch, rank int64) (lines []string, left int) {
	pool := memory.NewPool(1 << 30)
	w, err := NewWindower(spill.Config{Dir: t.TempDir(), Pool: pool, Workers: sched.Serial()}, s, inputs, nil)
	fixture.Must(t, err)
	for _, b := range batches {
		fixture.Must(t, w.Add(0, b))
	}
	fixture.Must(t, w.Finish(t.Context(), func(_ int, b *vector.Batch) error {
		for row, line := range fixture.Lines(b) {
			if b.Columns[len(inputs)].Ints[row] <= rank {
				lines = append(lines, line)
			}
		}
		left += b.Rows
		return nil
	}))
	w.Close()
	if used, _ := pool.Used(); used != 0 {
		t.Errorf("%d bytes are still reserved", used)
	}
	slices.Sort(lines)
	return lines, left
}

func TestLateRowsAreDroppedAndTheFirstKept(t *testing.T) {
	var all, left int
	for seed := range uint64(80) {
		r := rand.New(rand.NewPCG(seed, 0))
		inputs := []types.Type{types.Of(types.Boolean), fixture.Types[int(seed)%len(fixture.Types)], bigint}
		s := Spec{
			Partition: []int{0}[:seed%2], Functions: []Function{{Name: []string{"rank", "row_number"}[r.IntN(2)]}},
			Order: []fragment.SortKey{{Column: 1, Descending: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0}, {Column: 2}},
		}
		batches := []*vector.Batch{fixture.Batch(r, inputs, 300), fixture.Batch(r, inputs, 300)}
		rank := 1 + r.Int64N(20)
		want, rows := firstRanks(t, s, inputs, batches, rank)
		s.First = rank
		got, fewer := firstRanks(t, s, inputs, batches, rank)
		if !slices.Equal(got, want) {
			t.Fatalf("seed %d: got %q, want %q", seed, got, want)
		}
		all += rows
		left += fewer
	}
	if 5*left > 4*all {
		t.Errorf("%d of %d rows were sorted", left, all)
	}
}
