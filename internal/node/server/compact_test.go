package server

import (
	"fmt"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

var ample = extentwriter.Size{Rows: extentwriter.ExtentRows, Bytes: extentwriter.ExtentBytes}

func extentOf(id int, rows int64) catalog.Extent {
	return catalog.Extent{ID: fmt.Sprint(id), Rows: rows, Bytes: 20 * rows, Staged: rows < extentwriter.StagedRows}
}

func TestVictims(t *testing.T) {
	const set = extentwriter.SetRows
	for _, c := range []struct {
		rows []int64
		u    urgency
		want []int64
	}{
		{[]int64{set, 10, 20}, whenDue, nil},
		{[]int64{set, 20, 10}, whenIdle, []int64{20, 10}},
		{[]int64{4 * set, 10}, whenIdle, []int64{10}},
		{[]int64{set, set - 1, 10, 7 * set}, whenIdle, []int64{set, set - 1, 10}},
		{[]int64{set, set, 4 * set, set / 2}, whenIdle, nil}, // a load that was spread over disks
		{[]int64{16 * set, set, 7 * set, 10}, complete, []int64{set, 7 * set, 10}},
		{[]int64{16 * set, set}, complete, nil},
		{slices.Repeat([]int64{3 * set}, smallPerDisk), whenDue, slices.Repeat([]int64{3 * set}, 5)},
	} {
		var extents []catalog.Extent
		for i, rows := range c.rows {
			extents = append(extents, extentOf(i, rows))
		}
		var got []int64
		for _, e := range victims(extents, ample, 1, c.u) {
			got = append(got, e.Rows)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%v at urgency %d: got %v, want %v", c.rows, c.u, got, c.want)
		}
	}
}

func TestMergesGrowWithTheTable(t *testing.T) {
	const usual = extentwriter.ExtentRows
	var extents []catalog.Extent
	for i := range 2 * smallPerDisk {
		extents = append(extents, extentOf(i, usual))
	}
	// 256 MiB hold twelve of them.
	for full, want := range map[int64]int{usual: 0, 4 * usual: 0, 5 * usual: 5, extentwriter.MaxExtentRows: 12} {
		size := extentwriter.Size{Rows: full, Bytes: extentwriter.MaxExtentBytes}
		if got := len(victims(extents, size, 1, whenDue)); got != want {
			t.Errorf("towards %d rows, %d extents are merged, not %d", full, got, want)
		}
	}
}

func TestASteadyFlowStaysInFewExtentsAtABoundedCost(t *testing.T) {
	const inserts, rows = 30_000, 100
	var extents []catalog.Extent
	var rewritten int64
	for i := range inserts {
		extents = append(extents, extentOf(i, rows))
		merged := catalog.Extent{ID: fmt.Sprint("merged", i)}
		for _, old := range victims(extents, ample, 1, whenDue) {
			extents = slices.DeleteFunc(extents, func(e catalog.Extent) bool { return e.ID == old.ID })
			merged.Rows += old.Rows
		}
		if merged.Rows > 0 {
			extents, rewritten = append(extents, merged), rewritten+merged.Rows
		}
		if len(extents) > tinyThreshold+8 {
			t.Fatalf("%d extents after %d inserts", len(extents), i)
		}
	}
	if times := rewritten / (inserts * rows); times > 30 {
		t.Errorf("each row was rewritten %d times", times)
	}
}
