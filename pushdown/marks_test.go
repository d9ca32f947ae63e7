package pushdown_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/pushdown"
)

// numbers returns a table of sets of four rows, whose c0 is given and whose c1 is 7.
func numbers(t *testing.T, sets int, value func(row int) types.Value) *table {
	list := []types.Type{types.Of(types.BigInt), types.Of(types.BigInt)}
	batches := make([]*vector.Batch, sets)
	for i := range batches {
		batches[i] = vector.NewBatch(list)
		for row := range 4 {
			batches[i].AppendValues(value(4*i+row), types.IntValue(7))
		}
	}
	return newTable(t, fixture.Columns(list), batches)
}

func TestStatisticsAnswerWhatMarksCannotChange(t *testing.T) {
	tb := numbers(t, 3, func(row int) types.Value { return types.IntValue(int64(row)) })
	tb.mark(func(row int) bool { return row%4 == 0 || row%4 == 3 })
	for query, blocks := range map[string]int64{
		"SELECT count(*), count(c0), sum(c1), max(c1) FROM t": 0,
		"SELECT c1, count(*) FROM t GROUP BY 1":               0,
		"SELECT min(c0), max(c0) FROM t":                      2, // the first and the last
		"SELECT sum(c0) FROM t":                               3,
	} {
		got, stats := tb.query(t, query, pushdown.Options{})
		if want := tb.plain(t, query); !slices.Equal(got, want) || stats.BlocksRead != blocks {
			t.Errorf("%s: got %q from %d blocks, want %q from %d", query, got, stats.BlocksRead, want, blocks)
		}
	}
}

func TestADeletedValueIsNoExtreme(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 60 {
		tb := numbers(t, 3, func(row int) types.Value {
			v := types.IntValue(int64(row/3 + r.IntN(3)))
			v.Null = r.IntN(12) == 0
			return v
		})
		tb.mark(func(int) bool { return r.IntN(3) == 0 })
		for _, query := range []string{"SELECT min(c0), max(c0), count(c0) FROM t", "SELECT min(c0), max(c0) FROM t WHERE c0 > 1"} {
			if got, _ := tb.query(t, query, pushdown.Options{}); !slices.Equal(got, tb.plain(t, query)) {
				t.Fatalf("%s: got %q, want %q", query, got, tb.plain(t, query))
			}
		}
	}
}
