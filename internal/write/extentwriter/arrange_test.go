package extentwriter_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/write/arrange"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
)

// stored is what a writer stored, read back from files.
type stored struct {
	rows    *vector.Batch
	footers []*layout.Footer
	bytes   int64
	staged  bool
}

type copied struct{ rows *vector.Batch }

func (c copied) Fill(dst *vector.Batch) error {
	dst.AppendRange(c.rows, 0, c.rows.Rows)
	return nil
}

func store(t *testing.T, c extentwriter.Config, rows *vector.Batch) stored {
	t.Helper()
	s, disk := stored{rows: vector.NewBatch(types.OfColumns(c.Columns))}, fixture.Disk(t, t.TempDir())
	var built []*layout.Builder
	c.Space.Dir, c.Store = t.TempDir(), func(b *layout.Builder, staged bool) error {
		built, s.bytes, s.staged = append(built, b), s.bytes+b.Size(), staged
		return nil
	}
	w := extentwriter.Start(t.Context(), c)
	for from := 0; from < rows.Rows; from += 3000 {
		if some := rows.Slice(from, min(from+3000, rows.Rows)); rows.Rows%2 == 0 {
			fixture.Must(t, w.AddBatch(some))
		} else {
			fixture.Must(t, w.AddChunk(copied{some}))
		}
	}
	fixture.Must(t, w.Finish(nil))
	for _, b := range built {
		file, _, err := fixture.Extent(t, disk, "x", b)(t.Context())
		fixture.Must(t, err)
		footer, err := layout.Verify(t.Context(), file)
		fixture.Must(t, err)
		all, err := file.Fetch(t.Context(), ioengine.Range{Length: file.Size()})
		fixture.Must(t, err)
		s.decode(t, footer, all.Bytes(0))
		all.Release()
		fixture.Must(t, file.Close())
	}
	return s
}

func (s *stored) decode(t *testing.T, footer *layout.Footer, file []byte) {
	var block decompress.Block
	var v vector.Vector
	for set, rows := range footer.SetRows {
		for i, dst := range s.rows.Columns {
			at := footer.Blocks[i][set].Range
			fixture.Must(t, block.Open(file[at.Offset:][:at.Length], dst.Type, rows))
			fixture.Must(t, block.Decode(&v, vector.All(rows)))
			dst.AppendRange(&v, 0, rows)
		}
		s.rows.Rows += rows
	}
	s.footers = append(s.footers, footer)
}

// randomTable returns rows, and a writer's settings for them with some keys.
func randomTable(r *rand.Rand) (extentwriter.Config, *vector.Batch) {
	kinds := slices.Concat(fixture.Types, fixture.Types)
	r.Shuffle(len(kinds), func(i, j int) { kinds[i], kinds[j] = kinds[j], kinds[i] })
	kinds = kinds[:1+r.IntN(6)]
	c := extentwriter.Config{
		Columns: fixture.Columns(kinds), Threads: 1 + r.IntN(3), Spread: r.IntN(4), MayStage: r.IntN(2) == 0,
		SetRows: []int{0, 7, 300}[r.IntN(3)], Space: spill.Config{Pool: memory.NewPool([]int64{1 << 30, 1, 1 << 20}[r.IntN(3)])},
	}
	for _, column := range r.Perm(len(kinds))[:1+r.IntN(len(kinds))] {
		c.Layout.Keys = append(c.Layout.Keys, types.SortKey{Column: column})
	}
	return c, fixture.Batch(r, kinds, r.IntN(map[int]int{0: 25_000, 7: 600, 300: 6000}[c.SetRows])>>(6*(r.IntN(5)/4)))
}

func TestSortedRowsComeInOrder(t *testing.T) {
	for seed := range uint64(25) {
		r := rand.New(rand.NewPCG(seed, 1))
		c, rows := randomTable(r)
		c.Layout.Kind = types.Sorted
		for i := range c.Layout.Keys {
			c.Layout.Keys[i].Descending, c.Layout.Keys[i].NullsFirst = r.IntN(2) == 0, r.IntN(2) == 0
		}
		got, want := store(t, c, rows), vector.NewBatch(types.OfColumns(c.Columns))
		if want.AppendRows(rows, rowsort.Sort(rows, c.Layout.Keys)); !slices.Equal(fixture.Lines(got.rows), fixture.Lines(want)) {
			t.Fatalf("seed %d: the rows are not in a stable order by %v", seed, c.Layout.Keys)
		}
		for _, f := range got.footers {
			if !slices.Equal(f.Order, c.Layout.Keys) {
				t.Fatalf("seed %d: an extent has the order %v, not %v", seed, f.Order, c.Layout.Keys)
			}
		}
	}
}

var (
	byFirst   = []types.SortKey{{Column: 0}}
	oneNumber = []types.Column{types.Named("n", types.BigInt)}
	oneOfEach = []types.Layout{{Kind: types.Sorted, Keys: byFirst}, {Kind: types.Auto}, {Kind: types.Clustered, Keys: byFirst}}
)

func TestFewRowsAreStagedUnderEveryLayout(t *testing.T) {
	rows := fixture.Batch(rand.New(rand.NewPCG(1, 1)), types.OfColumns(oneNumber), 10)
	for _, l := range oneOfEach {
		if s := store(t, extentwriter.Config{Columns: oneNumber, Threads: 2, Spread: 3, MayStage: true, Layout: l}, rows); !s.staged || len(s.footers) != 1 {
			t.Errorf("%s: %d extents, and staged is %t", l.Kind, len(s.footers), s.staged)
		}
	}
}

func TestAnArrangementStopsAtAFailure(t *testing.T) {
	failure := errors.New("enough")
	for _, l := range oneOfEach {
		for _, where := range []string{"chunk", "context", "store"} {
			ctx, cancel := context.WithCancelCause(t.Context())
			stores := 0
			w := extentwriter.Start(ctx, extentwriter.Config{Columns: oneNumber, Threads: 2, Spread: 2, Layout: l, Space: spill.Config{Dir: t.TempDir(), Pool: memory.NewPool(1 << 20)}, Store: func(*layout.Builder, bool) error {
				if stores++; where == "context" {
					cancel(failure)
					return nil
				}
				return failure
			}})
			for i := range 4 {
				_ = w.AddChunk(numbers{from: i * extentwriter.SetRows, rows: extentwriter.SetRows, err: map[string]error{"chunk": failure}[where]})
			}
			if err := w.Finish(nil); !errors.Is(err, failure) || stores > 1 {
				t.Errorf("%s, failing in the %s: got %v after %d extents", l.Kind, where, err, stores)
			}
			cancel(nil)
		}
	}
}

func TestBadLayoutsAreRefused(t *testing.T) {
	for want, l := range map[string]types.Layout{
		`no layout "spiral"`:          {Kind: "spiral"},
		"from 1 to 32 columns, not 0": {Kind: types.Sorted},
		"32 columns, not 33":          {Kind: types.Clustered, Keys: make([]types.SortKey, 33)},
		`the column "n" twice`:        {Kind: types.Sorted, Keys: make([]types.SortKey, 2)},
		"column 2 of a table":         {Kind: types.Sorted, Keys: []types.SortKey{{Column: 1}}},
		"column 0 of a table":         {Kind: types.Clustered, Keys: []types.SortKey{{Column: -1}}},
		"cannot have a direction":     {Kind: types.Clustered, Keys: []types.SortKey{{Descending: true}}},
		"takes no columns":            {Kind: types.Auto, Keys: byFirst},
		"has no methods":              {Kind: types.Sorted, Keys: byFirst, Method: "cube"},
		"reversed, ":                  {Kind: types.Auto, Method: "cube"},
		"choose from cube, d_order":   {Kind: types.Clustered, Keys: byFirst, Method: "fvalue"},
	} {
		w := extentwriter.Start(t.Context(), extentwriter.Config{Columns: oneNumber, Threads: 1, Layout: l})
		for _, err := range []error{arrange.Check(l, oneNumber), w.Finish(w.AddChunk(numbers{rows: 1}))} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%+v: got %v, want %q", l, err, want)
			}
		}
	}
}
