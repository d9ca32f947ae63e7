package grouptable

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// runsOf returns runs of a mean length. Each ends where one part of the key changes: a value, an upper
// half, a code, or only a flag of NULL.
func runsOf(r *rand.Rand, columns []types.Type, names *vector.Dictionary, length int) *vector.Batch {
	var parts [4]int64
	batch := vector.NewBatch(columns)
	batch.Rows = 1 + r.IntN(1500)
	batch.Columns[2].ResizeCoded(names, batch.Rows)
	for row := range batch.Rows {
		if part := r.IntN(length * len(parts)); part < len(parts) {
			parts[part] = r.Int64N(500)
		}
		batch.Columns[0].AppendInt(parts[0] << 30)
		batch.Columns[1].AppendInt128(int128.Int{Hi: parts[1] % 2})
		batch.Columns[2].Ints[row] = parts[2]
		if parts[3]%2 == 1 {
			batch.Columns[0].SetNull(row)
		}
	}
	return batch
}

func TestRunsOfOneKeyGetItsGroup(t *testing.T) {
	columns := []types.Type{types.Of(types.BigInt), types.DecimalOf(38, 0), types.Of(types.Text)}
	names := &vector.Dictionary{Values: vector.Vector{Type: columns[2]}}
	for i := range 500 {
		names.Values.AppendText(fmt.Append(nil, i%300))
	}
	names.Renew()
	collapsed := 0
	for seed := range uint64(20) {
		r, x := rand.New(rand.NewPCG(seed, 0)), New(columns)
		want := map[[3]types.Value]int64{}
		for range 6 {
			batch := runsOf(r, columns, names, 1+int(seed))
			x.repeats.firsts = nil
			for row, id := range x.Assign(batch.Columns, batch.Rows) {
				k := [3]types.Value{batch.Columns[0].Value(row), batch.Columns[1].Value(row), batch.Columns[2].Value(row)}
				if _, ok := want[k]; !ok {
					want[k] = int64(len(want))
				}
				if id != want[k] {
					t.Fatalf("seed %d: %v is group %d, not %d", seed, k, id, want[k])
				}
			}
			collapsed += min(1, len(x.repeats.firsts))
		}
	}
	if collapsed < 50 {
		t.Errorf("only %d batches had runs", collapsed)
	}
}
