package catalog

import (
	"context"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestATableThatAgesKeepsAShortTailAndFullPages(t *testing.T) {
	c, table := start(t)
	fixture.Must(t, c.alter(t.Context(), table, func(_ context.Context, r *record) error {
		r.HadTTL = true
		return nil
	}))
	var want []string
	for _, count := range []int{600, 20, 20, 20, 1, 250} {
		txn, edit := begin(t, c, table, count)
		fixture.Must(t, txn.Commit(t.Context(), edit))
		want = append(want, IDsOf(edit.Add)...)
		for range 2 { // the second is answered from memory
			table = current(t, c)
			if !slices.Equal(IDsOf(table.Extents), want) {
				t.Fatalf("the table has %d extents, or other ones than the %d that were added", len(table.Extents), len(want))
			}
		}
		_, r, err := c.readChecked(t.Context(), tableKey(table.Name))
		fixture.Must(t, err)
		if len(r.Tail) > longTail || len(r.Pages) > 1+len(want)/pageExtents {
			t.Errorf("%d extents are in %d pages and a tail of %d", len(want), len(r.Pages), len(r.Tail))
		}
	}
}
