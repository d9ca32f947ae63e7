package grouptable

import (
	"math/rand/v2"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The keys move and spread out, so the bits are laid out anew and then given up.
func TestASetHoldsEachKeyOnce(t *testing.T) {
	r, keys := rand.New(rand.NewPCG(1, 1)), []types.Type{types.Of(types.BigInt), types.Of(types.BigInt)}
	x, want, direct := NewSet(keys), map[[2]int64]bool{}, 0
	const rounds = 120
	for round := range int64(rounds) {
		batch := vector.NewBatch(keys)
		for range 1000 {
			key := [2]int64{r.Int64N(10<<(round/4)) - 50*round, r.Int64N(3)}
			batch.AppendValues(types.IntValue(key[0]), types.IntValue(key[1]))
			want[key] = true
		}
		if x.Assign(batch.Columns, batch.Rows); x.Len() != len(want) {
			t.Fatalf("round %d: %d keys, want %d", round, x.Len(), len(want))
		}
		direct += min(1, len(x.tuples.present))
	}
	for id := range x.Len() {
		delete(want, [2]int64{x.tuples.stored[valueWord].values[id], x.tuples.stored[wordsPerKey].values[id]})
	}
	if len(want) != 0 || direct == 0 || direct == rounds {
		t.Errorf("%d keys are missing, after %d rounds with bits", len(want), direct)
	}
}
