package spill

import (
	"math/rand/v2"
	"runtime"
	"strconv"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// fill makes a batch of text and two integers, all nearly unique.
func fill(r *rand.Rand, batch *vector.Batch) {
	batch.Reset()
	line := []byte("a remark of some length ")
	for batch.Rows = 0; batch.Rows < vector.Size; batch.Rows++ {
		batch.Columns[0].AppendText(strconv.AppendInt(line[:len(line):len(line)], r.Int64(), 36))
		batch.Columns[1].AppendInt(r.Int64())
		batch.Columns[2].AppendInt(r.Int64())
	}
}

func TestRowsKeepToTheirBudget(t *testing.T) {
	const batches = 500
	c, columns := serial(t.TempDir(), 8<<20), []types.Type{text, bigint, bigint}
	rows := NewRows(c, "a test", columns)
	defer rows.Close()
	r, batch, before := rand.New(rand.NewPCG(1, 0)), vector.NewBatch(columns), liveHeap()
	var peak int64
	var calls, out int
	sample := func() {
		calls++
		if calls%23 == 0 {
			peak = max(peak, liveHeap()-before)
		}
	}
	for range batches {
		fill(r, batch)
		fixture.Must(t, rows.Add(0, batch))
		sample()
	}
	fixture.Must(t, rows.Each(func(b *vector.Batch) error {
		out += b.Rows
		sample()
		return nil
	}))
	if peak > c.Pool.Limit() || out != batches*vector.Size {
		t.Errorf("%d rows took %d bytes", out, peak)
	}
}
