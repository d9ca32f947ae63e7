package catalog

import (
	"testing"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestTheMarksOfLargeExtentsFitTheirPages(t *testing.T) {
	c, table := start(t)
	load, edit := begin(t, c, table, 3)
	for i := range edit.Add {
		edit.Add[i].Rows = 1 << 26
	}
	fixture.Must(t, load.Commit(t.Context(), edit))
	read := current(t, c).Extents
	if commitEdit(t, c, marking(read, largestMarks)) == nil {
		t.Fatal("marks over the limit were committed")
	}
	const marked = largestMarks * 99 / 100
	fixture.Must(t, commitEdit(t, c, marking(read, marked)))
	if rows, _ := current(t, c).Totals(); rows != 3*(1<<26-marked) {
		t.Errorf("the table has %d rows", rows)
	}
}
