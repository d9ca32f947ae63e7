package pushdown_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/pushdown"
)

func TestColumnsCompareOnPackedFields(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	list := []types.Type{types.Of(types.BigInt), types.Of(types.BigInt)}
	columns := fixture.Columns(list)
	columns[0].Codec, columns[1].Codec = "for", "for"
	var sets []*vector.Batch
	for i := range 12 {
		set, size, step := vector.NewBatch(list), int64(3)<<(3*i), int64(1+i%3)
		value := func(base int64) types.Value {
			return types.Value{Int: types.IntValue(base + step*r.Int64N(size)).Int, Null: i%2 == 0 && r.IntN(9) == 0}
		}
		for range []int{70, 1000, 4500}[r.IntN(3)] {
			set.AppendValues(value(-size), value(-size+int64(i%4)))
		}
		sets = append(sets, set)
	}
	tb := newTable(t, columns, sets)
	for range 2 {
		for _, op := range []string{"<", "<=", "=", "<>", ">=", ">"} {
			query := fmt.Sprintf("SELECT count(*), sum(c0), sum(c1) FROM t WHERE c0 %s c1", op)
			if got, _ := tb.query(t, query, pushdown.Options{Materialisation: pushdown.Late}); !slices.Equal(got, tb.plain(t, query)) {
				t.Errorf("%s, with marks in %d extents: got %q, want %q", query, len(tb.marks), got, tb.plain(t, query))
			}
		}
		if tb.marks == nil {
			tb.mark(func(int) bool { return r.IntN(20) == 0 })
		}
	}
}
