package extentwriter_test

import (
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
)

// numbers is a chunk of consecutive numbers, or one that fails.
type numbers struct {
	from, rows int
	err        error
}

func (c numbers) Fill(dst *vector.Batch) error {
	for i := range c.rows {
		dst.AppendValues(types.IntValue(int64(c.from + i)))
	}
	return c.err
}

type outcome struct {
	extents []int64 // their rows
	sets    int
	staged  bool
}

// write checks that the blocks hold the numbers in order.
func write(t *testing.T, spread int, chunks []int, asBatches bool) (o outcome) {
	disk, next, columns := fixture.Disk(t, t.TempDir()), int64(0), []types.Column{types.Named("n", types.BigInt)}
	var built []*layout.Builder
	w := extentwriter.Start(t.Context(), extentwriter.Config{Columns: columns, Threads: 3, MayStage: true, Spread: spread, Store: func(b *layout.Builder, staged bool) error {
		built, o.extents, o.staged = append(built, b), append(o.extents, b.Rows()), staged
		return nil
	}})
	from := 0
	for _, rows := range chunks {
		if c, batch := (numbers{from: from, rows: rows}), vector.NewBatch(types.OfColumns(columns)); asBatches {
			fixture.Must(t, errors.Join(c.Fill(batch), w.AddBatch(batch)))
		} else {
			fixture.Must(t, w.AddChunk(c))
		}
		from += rows
	}
	fixture.Must(t, w.Finish(nil))
	for _, b := range built {
		file, footer, err := fixture.Extent(t, disk, "x", b)(t.Context())
		fixture.Must(t, errors.Join(err, file.Close()))
		for _, block := range footer.Blocks[0] {
			if block.Min.Int.Lo != next {
				t.Fatalf("a block starts at %d, not at %d", block.Min.Int.Lo, next)
			}
			next, o.sets = block.Max.Int.Lo+1, o.sets+1
		}
	}
	return o
}

func TestRowsBecomeExtents(t *testing.T) {
	const set = extentwriter.SetRows
	for _, c := range []struct {
		spread    int
		chunks    []int
		asBatches bool
		want      outcome
	}{
		{1, nil, false, outcome{}},
		{1, []int{10, 20, 30}, false, outcome{[]int64{60}, 1, true}},
		{1, []int{extentwriter.StagedRows - 1, 1}, false, outcome{[]int64{extentwriter.StagedRows}, 1, false}},
		{1, []int{5, set, 5}, false, outcome{[]int64{set + 10}, 3, false}},
		{1, []int{5, set, 5}, true, outcome{[]int64{set + 10}, 2, false}},
		{1, slices.Repeat([]int{set}, 17), false, outcome{[]int64{16 * set, set}, 17, false}},
		{2, slices.Repeat([]int{set}, 15), true, outcome{append(slices.Repeat([]int64{set}, 9), 2*set, 2*set, 2*set), 15, false}},
	} {
		if got := write(t, c.spread, c.chunks, c.asBatches); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%v over %d disks: got %+v, want %+v", c.chunks, c.spread, got, c.want)
		}
	}
}

func TestTheEarliestFailureWins(t *testing.T) {
	first, stored := errors.New("first"), false
	w := extentwriter.Start(t.Context(), extentwriter.Config{Columns: []types.Column{types.Named("n", types.BigInt)}, Threads: 3, Store: func(*layout.Builder, bool) error {
		stored = true
		return nil
	}})
	for _, c := range []numbers{{rows: 5}, {rows: extentwriter.SetRows, err: first}, {err: errors.New("second")}} {
		_ = w.AddChunk(c)
	}
	if err := w.Finish(errors.New("third")); !errors.Is(err, first) || stored {
		t.Errorf("got %v, and stored is %t", err, stored)
	}
}

func TestRepeatsOfALongTextFillSeveralBlockSets(t *testing.T) {
	columns := []types.Column{types.Named("s", types.Text)}
	one, repeats := vector.NewBatch(types.OfColumns(columns)), vector.NewBatch(types.OfColumns(columns))
	one.AppendValues(types.TextValue(string(make([]byte, 1<<20))))
	repeats.Gather(one, make([]int32, 70))
	var built *layout.Builder
	w := extentwriter.Start(t.Context(), extentwriter.Config{Columns: columns, Threads: 1, Store: func(b *layout.Builder, _ bool) error {
		built = b
		return nil
	}})
	fixture.Must(t, w.Finish(w.AddBatch(repeats)))
	file, footer, err := fixture.Extent(t, fixture.Disk(t, t.TempDir()), "x", built)(t.Context())
	fixture.Must(t, errors.Join(err, file.Close()))
	if !slices.Equal(footer.SetRows, []int{32, 32, 6}) {
		t.Errorf("the block sets have %v rows", footer.SetRows)
	}
}
