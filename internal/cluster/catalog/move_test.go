package catalog

import (
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestCopyKeepsPagesAndCanBeRepeated(t *testing.T) {
	c, table := start(t)
	ch, e := begin(t, c, table, 3*pageExtents)
	fixture.Must(t, ch.Commit(t.Context(), e))
	other, err := Open(t.Context(), fixture.NATS(t)())
	fixture.Must(t, err)
	for range 2 {
		fixture.Must(t, c.CopyTo(t.Context(), other))
		if got := current(t, other); got.Folder != table.Folder || !slices.Equal(IDsOf(got.Extents), IDsOf(e.Add)) {
			t.Errorf("the copy has %d extents in %s", len(got.Extents), got.Folder)
		}
	}
}
