package extentwriter_test

import (
	"bytes"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
)

// fixtureTable returns independent columns of every type, with many values and some NULLs.
func fixtureTable(r *rand.Rand, rows int) (extentwriter.Config, *vector.Batch) {
	b := vector.NewBatch(fixture.Types)
	for b.Rows = 0; b.Rows < rows; b.Rows++ {
		for _, v := range b.Columns {
			if n := r.Int64N(500); n < 20 {
				v.AppendNull()
			} else {
				v.AppendValue(fixture.Value(v.Type, n))
			}
		}
	}
	return extentwriter.Config{Columns: fixture.Columns(fixture.Types), Threads: 2}, b
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// peakHeap returns the most memory that a writer is seen to hold as it takes some
// batches and as it stores their extents, which small block sets keep small and many.
func peakHeap(t *testing.T, c extentwriter.Config, batch *vector.Batch, batches int) int64 {
	before, stored := liveHeap(), int64(0)
	var adding, storing int64
	c.SetRows, c.Space = 128, spill.Config{Dir: t.TempDir(), Pool: memory.NewPool(4 << 20)}
	c.Store = func(b *layout.Builder, _ bool) error {
		storing, stored = max(storing, liveHeap()), stored+b.Rows()
		return nil
	}
	w := extentwriter.Start(t.Context(), c)
	for i := range batches {
		if fixture.Must(t, w.AddBatch(batch)); i%8 == 7 {
			adding = max(adding, liveHeap())
		}
	}
	if fixture.Must(t, w.Finish(nil)); stored != int64(batches*batch.Rows) {
		t.Errorf("%d rows were stored", stored)
	}
	return max(adding, storing) - before
}

func TestMemoryDoesNotGrowWithTheTable(t *testing.T) {
	const batches, limit = 32, 10 << 20
	c, batch := fixtureTable(rand.New(rand.NewPCG(1, 1)), 4000)
	remarks := vector.New(types.Of(types.Text))
	for range batch.Rows {
		remarks.AppendText(bytes.Repeat([]byte("remark "), 50))
	}
	c.Columns, batch.Columns = append(c.Columns, types.Named("remark", types.Text)), append(batch.Columns, remarks)
	if size := batches * batch.Size(); size < 4*limit {
		t.Fatalf("a table of %d bytes proves nothing", size)
	}
	for _, c.Layout = range []types.Layout{
		{Kind: types.Sorted, Keys: clusterBy(2).Keys}, {Kind: types.Auto}, {Kind: types.Auto, Method: "reversed"}, clusterBy(4),
	} {
		if peak := peakHeap(t, c, batch, batches); peak > limit {
			t.Errorf("%+v takes %d bytes", c.Layout, peak)
		}
	}
}
