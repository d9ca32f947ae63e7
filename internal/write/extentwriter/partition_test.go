package extentwriter_test

import (
	"math/rand/v2"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/write/arrange"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
)

func TestNoExtentSpansPartitions(t *testing.T) {
	const rows, partitionRows = 150_000, 10_000
	r, bigint := rand.New(rand.NewPCG(1, 2)), types.Of(types.BigInt)
	key, err := expr.Call(expr.Quotient, expr.NewColumn(0, bigint), expr.BigInt(partitionRows))
	fixture.Must(t, err)
	shuffled := r.Perm(rows)
	byValue := []types.SortKey{{Column: 0}}
	for name, c := range map[string]struct {
		value       func(row int) int
		layout      types.Layout
		mostExtents int
	}{
		"in order":   {value: func(row int) int { return row }, mostExtents: 15},
		"stragglers": {value: func(row int) int { return (row + min(1, row%9001)*3*partitionRows) % rows }, mostExtents: 30},
		"shuffled":   {value: func(row int) int { return shuffled[row] }, mostExtents: 15},
		"sorted":     {value: func(row int) int { return shuffled[row] }, layout: types.Layout{Kind: types.Sorted, Keys: byValue}, mostExtents: 15},
		"clustered":  {value: func(row int) int { return shuffled[row] }, layout: types.Layout{Kind: types.Clustered, Keys: byValue}, mostExtents: 15},
	} {
		batch, want := vector.NewBatch([]types.Type{bigint}), map[int64]int64{}
		for row := range rows {
			batch.AppendValues(types.IntValue(int64(c.value(row))))
			want[int64(c.value(row)/partitionRows)]++
		}
		var partition int64
		extents := 0
		w := extentwriter.Start(t.Context(), extentwriter.Config{
			Columns: []types.Column{{Name: "n", Type: bigint}}, Threads: 2, Layout: c.layout, Partitioning: &arrange.Partitioning{Key: key},
			Space:          spill.Config{Dir: t.TempDir(), Pool: memory.NewPool(12 << 20)},
			StartPartition: func(key types.Value) { partition = key.Int.Lo },
			Store: func(b *layout.Builder, _ bool) error {
				if values := b.ValueRange(0); values.Min.Int.Lo/partitionRows != partition || values.Max.Int.Lo/partitionRows != partition {
					t.Errorf("%s: partition %d has an extent of %v", name, partition, values)
				}
				want[partition] -= b.Rows()
				extents++
				return nil
			},
		})
		fixture.Must(t, w.Finish(w.AddBatch(batch)))
		for partition, missing := range want {
			if missing != 0 {
				t.Errorf("%s: partition %d lacks %d rows", name, partition, missing)
			}
		}
		if extents > c.mostExtents {
			t.Errorf("%s: %d extents", name, extents)
		}
	}
}
