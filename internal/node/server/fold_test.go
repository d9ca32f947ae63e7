package server

import (
	"slices"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

func TestMarksAreFoldedWhenOldOrManyOrAskedFor(t *testing.T) {
	start := time.Unix(1_000_000, 0)
	extents := []catalog.Extent{
		{ID: "clean"},
		{ID: "large", Marks: make([]byte, 100), MarkedAt: start.Unix() + 60},
		{ID: "old", Marks: make([]byte, 5), MarkedAt: start.Unix()},
	}
	for _, c := range []struct {
		tableMarks int
		urgency    urgency
		after      time.Duration
		want       []string
	}{
		{105, whenIdle, foldAfter - time.Second, nil},
		{105, whenDue, foldAfter, []string{"old"}},
		{105, complete, 0, []string{"old"}},
		{foldAbove + 1, whenDue, 0, []string{"large"}},
	} {
		if got := catalog.IDsOf(toFold(extents, c.tableMarks, c.urgency, start.Add(c.after))); !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
