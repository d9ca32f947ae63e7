package arrange_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/write/arrange"
)

// extents gathers containers as a writer does.
type extents []*vector.Batch

var twoNumbers = slices.Repeat([]types.Type{types.Of(types.BigInt)}, 2)

func (*extents) Rows(*vector.Batch) error { return errors.New("the rows are not clustered") }

func (*extents) Partition(types.Value, bool) error { return nil }

func (e *extents) Container(c *arrange.Container) error {
	last := (*e)[len(*e)-1]
	if c.EndsExtent {
		*e = append(*e, vector.NewBatch(twoNumbers))
	}
	c.Drain(last)
	return nil
}

func TestRoundsOfExtentsFitAndShareTheArray(t *testing.T) {
	const rows, disks, side, extentRows = 60_000, 2, 1000, 8000
	r, table := rand.New(rand.NewPCG(1, 1)), vector.NewBatch(twoNumbers)
	for range rows {
		table.AppendValues(types.IntValue(r.Int64N(side)), types.IntValue(r.Int64N(side)))
	}
	for _, limits := range [][2]int{{extentRows, 1 << 30}, {1 << 30, 100 * extentRows}} {
		made := extents{vector.NewBatch(twoNumbers)}
		a, err := arrange.New(t.Context(), arrange.Config{
			Columns: fixture.Columns(twoNumbers), Layout: types.Layout{Kind: types.Clustered, Keys: []types.SortKey{{Column: 0}, {Column: 1}}},
			Threads: 1, Spread: disks, SetRows: 64, SetBytes: 1 << 20, ExtentRows: limits[0], ExtentBytes: limits[1],
			StoredSize: func(b *vector.Batch) int64 { return 100 * int64(b.Rows) },
		}, &made)
		fixture.Must(t, err)
		fixture.Must(t, errors.Join(a.Add(table), a.Finish()))
		a.Close()
		var tenths [10][disks]int
		for i, e := range made {
			if e.Rows > extentRows || e.Rows < extentRows/2 {
				t.Errorf("limits %v: an extent has %d rows", limits, e.Rows)
			}
			for _, x := range e.Columns[0].Ints {
				tenths[x*10/side][i%disks]++
			}
		}
		for _, on := range tenths {
			if 4*slices.Max(on[:]) > 5*slices.Min(on[:]) {
				t.Errorf("limits %v: a tenth of the array lies on the disks as %v", limits, on)
			}
		}
	}
}
