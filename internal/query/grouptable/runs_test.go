package grouptable

import (
	"math/rand/v2"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Keys rise for a while, until one falls, the second differs within a run, or a NULL comes.
func TestRisingKeysNeedNoTableUntilTheyStop(t *testing.T) {
	columns := []types.Type{types.Of(types.BigInt), types.Of(types.BigInt)}
	for seed := range uint64(200) {
		r, x := rand.New(rand.NewPCG(seed, 0)), New(columns)
		want, key, upset := map[[2]types.Value]int64{}, int64(-50), r.IntN(8)
		for n := range 8 {
			batch := vector.NewBatch(columns)
			for range 1 + r.IntN(40) {
				key += r.Int64N(2) << (seed % 40)
				batch.AppendValues(types.IntValue(key), types.IntValue(key%3))
			}
			if n == upset {
				batch.AppendValues([]types.Value{types.IntValue(-50), types.IntValue(key), {Null: true}}[seed%3], types.IntValue(r.Int64N(3)))
			}
			for row, id := range x.Assign(batch.Columns, batch.Rows) {
				k := [2]types.Value{batch.Columns[0].Value(row), batch.Columns[1].Value(row)}
				if _, ok := want[k]; !ok {
					want[k] = int64(len(want))
				}
				if id != want[k] {
					t.Fatalf("seed %d: %v is group %d, not %d", seed, k, id, want[k])
				}
			}
			if slots := len(x.tuples.direct) + len(x.tuples.slots.entries); n < upset && slots > 0 || x.Len() != len(want) {
				t.Fatalf("seed %d: %d groups for %d keys take %d slots", seed, x.Len(), len(want), slots)
			}
		}
	}
}
