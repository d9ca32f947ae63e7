package extentwriter_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/write/arrange/heuristic"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// integers returns a table of BIGINT columns, and a writer's settings for it.
func integers(l types.Layout, rows int, row func(i int64) []int64) (extentwriter.Config, *vector.Batch) {
	kinds := slices.Repeat([]types.Type{types.Of(types.BigInt)}, len(row(0)))
	b := vector.NewBatch(kinds)
	for b.Rows = 0; b.Rows < rows; b.Rows++ {
		for i, n := range row(int64(b.Rows)) {
			b.Columns[i].AppendInt(n)
		}
	}
	return extentwriter.Config{Columns: fixture.Columns(kinds), Threads: 2, Layout: l}, b
}

func sameRows(a, b *vector.Batch) bool {
	return slices.Equal(slices.Sorted(slices.Values(fixture.Lines(a))), slices.Sorted(slices.Values(fixture.Lines(b))))
}

func TestAutoKeepsTheRows(t *testing.T) {
	methods := append(heuristic.Names(), "")
	for seed := range uint64(5 * len(methods)) {
		c, rows := randomTable(rand.New(rand.NewPCG(seed, 2)))
		c.Layout = types.Layout{Kind: types.Auto, Method: methods[int(seed)%len(methods)]}
		if !sameRows(store(t, c, rows).rows, rows) {
			t.Fatalf("seed %d: %+v changed the rows", seed, c.Layout)
		}
	}
}

func TestAutoFindsColumnsThatDependOnAnother(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	c, rows := integers(types.Layout{}, 70_000, func(int64) []int64 {
		part := r.Int64N(2000)
		return []int64{r.Int64N(4), part * part % 701, part, part * 7919 % 1009}
	})
	loaded := store(t, c, rows).bytes
	c.Layout.Kind, c.Space.Pool = types.Auto, memory.NewPool(2<<20)
	if got := store(t, c, rows); got.bytes > loaded/5 || !sameRows(got.rows, rows) {
		t.Errorf("%d bytes, where the rows as loaded take %d", got.bytes, loaded)
	}
}

func TestAutoKeepsABetterOrderUnlessAMethodIsNamed(t *testing.T) {
	for _, setRows := range []int{0, 5000} {
		r := rand.New(rand.NewPCG(1, 1))
		c, rows := integers(types.Layout{Kind: types.Auto}, 20_000, func(i int64) []int64 { return []int64{i, 3 * i, r.Int64N(200)} })
		c.SetRows = setRows
		if got := store(t, c, rows); !slices.Equal(got.rows.Columns[0].Ints, rows.Columns[0].Ints) {
			t.Error("rising keys were put out of order")
		}
		c.Layout.Method = heuristic.Default
		if got := store(t, c, rows); !slices.IsSorted(got.rows.Columns[2].Ints) {
			t.Error("the method that was named was not used")
		}
	}
}

func TestCommonValuesComeFirst(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	c, rows := integers(types.Layout{}, 40_000, func(int64) []int64 {
		return []int64{[]int64{1, 2, 2, 3, 3, 3, 3}[r.IntN(7)], []int64{4, 5, 5, 6, 6, 6, 6, 6, 6, 6}[r.IntN(10)]}
	})
	runs := func(method string) (pairs []int64) {
		c.Layout = types.Layout{Kind: types.Auto, Method: method}
		got := store(t, c, rows).rows
		for i, first := range got.Columns[0].Ints {
			pairs = append(pairs, 10*first+got.Columns[1].Ints[i])
		}
		return slices.Compact(pairs)
	}
	if got, want := runs("reversed"), []int64{36, 26, 16, 35, 34, 25, 24, 15, 14}; !slices.Equal(got, want) {
		t.Errorf("reversed gives %v, want %v", got, want)
	}
	got := runs("fvalue")
	rest := slices.IndexFunc(got, func(pair int64) bool { return pair%10 != 6 })
	if got[0] != 36 || slices.Contains(got[1:], 36) || slices.Contains(got[rest:], 26) || len(got) < 1000 {
		t.Errorf("fvalue gives %d runs, from %v on", len(got), got[:3])
	}
}
