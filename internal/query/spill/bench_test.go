package spill_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func BenchmarkPartitions(b *testing.B) {
	const rows, batches = 4 * vector.Size, 256
	columns, random := slices.Repeat([]types.Type{types.Of(types.BigInt)}, 4), rand.New(rand.NewPCG(1, 1))
	inputs := []*vector.Batch{vector.NewBatch(columns), vector.NewBatch(columns)}
	for _, batch := range inputs {
		batch.Rows = rows
		for _, v := range batch.Columns {
			for range rows {
				v.AppendInt(random.Int64N(1 << 32))
			}
		}
	}
	c := spill.Config{Dir: b.TempDir(), Pool: memory.NewPool(1 << 30), Workers: sched.Serial()}
	for b.Loop() {
		p := spill.NewPartitions(c, "a test", columns, spill.Partitioning{Keys: []int{0, 1}})
		for i := range batches {
			fixture.Must(b, p.Add(0, inputs[i%len(inputs)]))
		}
		_, err := p.Seal(b.Context())
		fixture.Must(b, err)
		p.Close()
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*rows*batches), "ns/row")
}
