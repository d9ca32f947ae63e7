package pushdown_test

import (
	"fmt"
	"math"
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

// near returns a table of so many block sets, in which c1 and c2 lie near c0. The second set has a NULL
// in c1, and the third a few values of c2 that lie far off.
func near(t *testing.T, first int64, count int) *table {
	r := rand.New(rand.NewPCG(6, 6))
	list := slices.Repeat([]types.Type{types.Of(types.BigInt)}, 3)
	sets := make([]*vector.Batch, count)
	for i := range sets {
		sets[i] = vector.NewBatch(list)
		for row := range 9001 {
			start := first + r.Int64N(1<<24)
			due, done := types.IntValue(start+r.Int64N(40)-9), types.IntValue(start+r.Int64N(16))
			due.Null = i == 1 && row == 77
			if i == 2 && row%500 == 0 {
				done = types.IntValue(first)
			}
			sets[i].AppendValues(types.IntValue(start), due, done)
		}
	}
	return newTable(t, fixture.Columns(list), sets)
}

func TestRelatedColumnsCompareByTheirDifferences(t *testing.T) {
	for _, first := range []int64{-1000, math.MaxInt64 - 1<<25} {
		tb := near(t, first, 3)
		tb.mark(func(row int) bool { return row%1000 == 3 })
		for _, where := range []string{"c1 < c2", "c2 <= c1", "c1 = c2", "c1 <> c2", "c0 < c1", "c2 > c0", "c0 = c1 AND c2 >= c1"} {
			query := "SELECT count(*), min(c2) FROM t WHERE " + where
			if got, _ := tb.query(t, query, pushdown.Options{Materialisation: pushdown.Late}); !slices.Equal(got, tb.plain(t, query)) {
				t.Errorf("from %d, %s: got %q, want %q", first, where, got, tb.plain(t, query))
			}
		}
	}
}

func TestAComparisonDoesNotReadTheReference(t *testing.T) {
	tb, blocks := near(t, 0, 1), int64(0)
	for _, where := range []string{"c0 < c1", "c0 < c2", "c1 < c2"} {
		_, stats := tb.query(t, "SELECT count(*) FROM t WHERE "+where, pushdown.Options{})
		blocks += stats.BlocksRead
	}
	// Whichever column is the reference, two of the comparisons have it as a side.
	if blocks != 1+1+2 {
		t.Errorf("%d blocks were read", blocks)
	}
}
