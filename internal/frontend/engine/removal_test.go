package engine

import (
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/rowmarks"
)

// withMarks returns e with so many marks, so far apart.
func withMarks(e catalog.Extent, count, step int64) catalog.Extent {
	var b rowmarks.Builder
	for i := range count {
		b.Add(i * step)
	}
	e.Marks = b.Set()
	return e
}

func TestKeptAndDeletedRowsMustAddUp(t *testing.T) {
	for _, c := range []struct {
		kept    []catalog.Extent
		isRight bool
	}{
		{[]catalog.Extent{{Rows: 4}, {Rows: 3}}, true},
		{nil, false},
		{[]catalog.Extent{{Rows: 6}}, false},
		{[]catalog.Extent{{Rows: 10}}, false},
	} {
		if err := checkRest(withMarks(catalog.Extent{Rows: 10}, 3, 1), c.kept); (err == nil) != c.isRight {
			t.Errorf("%v kept: %v", c.kept, err)
		}
	}
}

func TestAnExtentIsMarkedUnlessItsRewriteIsCheapOrDue(t *testing.T) {
	large, small := catalog.Extent{Rows: 1 << 20, Bytes: 20 << 20}, catalog.Extent{Rows: 1 << 10, Bytes: cheapRewrite * 2 / 3}
	room := &changeRoom{rewrites: cheapRewrite, moreMarks: 100_000}
	for i, c := range []struct {
		extent      catalog.Extent
		count, step int64
		isMarked    bool
	}{
		{small, 1, 1, false},
		{small, 1, 1, true}, // the first has used the room
		{large, 1<<18 - 1, 1, true},
		{large, 1 << 18, 1, false},
		{large, 70_000, 10, false}, // too many for one extent
		{large, 60_000, 10, true},
		{large, 60_000, 10, false}, // too many for the table
	} {
		if got := room.marks(c.extent, withMarks(c.extent, c.count, c.step)); got != c.isMarked {
			t.Errorf("case %d: marked is %t", i, got)
		}
	}
}
