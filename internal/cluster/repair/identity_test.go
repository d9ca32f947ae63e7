package repair_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestAnExtentKeepsItsIDWhenItIsCopied(t *testing.T) {
	e := embed(t)
	listIDs := func() (ids []string) {
		s, err := sql.Parse("SELECT id FROM system.extents")
		fixture.Must(t, err)
		_, err = e.Execute(t.Context(), s, func([]types.Column) (func(*vector.Batch) error, error) {
			return func(b *vector.Batch) error {
				ids = append(ids, fixture.Lines(b)...)
				return nil
			}, nil
		})
		fixture.Must(t, err)
		return ids
	}
	planned := change(t, e, twoExtents...)
	before := listIDs()
	fixture.Must(t, errors.Join(repair.MoveAll(t.Context(), e.Cluster(), planned, "local")))
	if change(t, e).Extents[0].ID == planned.Extents[0].ID {
		t.Fatal("the files have not been copied")
	}
	if after := listIDs(); len(before) != 2 || !slices.Equal(before, after) {
		t.Errorf("the IDs were %v, and are %v", before, after)
	}
}
