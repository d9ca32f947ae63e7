package catalog

import (
	"errors"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

var byN = Projection{Name: "p", Columns: []int{0}, Ordering: Ordering{Layout: types.Layout{Kind: types.Sorted, Keys: []types.SortKey{{}}}}}

// building returns a table of two extents, and the change that has begun its projection.
func building(t *testing.T) (*Catalog, *Txn, VersionEdit) {
	c, table := start(t)
	load, rows := begin(t, c, table, 2)
	fixture.Must(t, load.Commit(t.Context(), rows))
	builder, edit := begin(t, c, table, 2)
	_, err := builder.Project(t.Context(), byN)
	fixture.Must(t, err)
	edit.Kind, edit.Add[0].Projection, edit.Add[1].Projection = Build, builder.ID, builder.ID
	return c, builder, edit
}

func TestALoadMustKeepAProjectionUp(t *testing.T) {
	c, builder, built := building(t)
	load, rows := begin(t, c, current(t, c), 2)
	if err := load.Commit(t.Context(), rows); !errors.Is(err, ErrConflict) {
		t.Fatalf("a load left the projection out: %v", err)
	}
	rows.Add[1].Projection = builder.ID
	fixture.Must(t, load.Commit(t.Context(), rows))
	if err := builder.Commit(t.Context(), VersionEdit{Kind: Build, Add: built.Add[:1]}); err == nil || !strings.Contains(err.Error(), "would have") {
		t.Fatalf("half a projection was taken: %v", err)
	}
	fixture.Must(t, builder.Commit(t.Context(), built))
	if parts := current(t, c).WithProjections(); len(parts[0].Extents) != 3 || len(parts[1].Extents) != 3 || parts[1].Definition.Builder != "" {
		t.Errorf("got %+v", parts)
	}
}

func TestADeleteVoidsAProjectionThatIsBeingBuilt(t *testing.T) {
	c, builder, built := building(t)
	table := current(t, c)
	deletion, _ := begin(t, c, table, 0)
	fixture.Must(t, deletion.Commit(t.Context(), VersionEdit{Remove: table.Extents[:1], Deleted: table.Extents[0].Rows}))
	if err := builder.Commit(t.Context(), built); !errors.Is(err, ErrConflict) || len(current(t, c).AllExtents()) != 1 {
		t.Errorf("deleted rows came back: %v", err)
	}
}

func TestAnAbandonedProjectionGoesWithItsExtents(t *testing.T) {
	c, builder, _ := building(t)
	load, rows := begin(t, c, current(t, c), 2)
	rows.Add[1].Projection = builder.ID
	fixture.Must(t, load.Commit(t.Context(), rows))
	a, err := c.AuditAfterCrash(t.Context(), "storage-node-17", builder.Folder, IDsOf(rows.Add))
	if fixture.Must(t, err); len(a.Garbage) != 1 || a.Garbage[0] != rows.Add[1].ID || len(current(t, c).Projections) > 0 {
		t.Errorf("the garbage is %v", a.Garbage)
	}
}

func TestAMergeKeepsTheRowsAndGivesWayToARewrite(t *testing.T) {
	c, table := start(t)
	load, rows := begin(t, c, table, 2)
	fixture.Must(t, load.Commit(t.Context(), rows))
	merge, edit := begin(t, c, table, 2)
	edit.Kind, edit.Remove = Merge, rows.Add
	if err := merge.Commit(t.Context(), VersionEdit{Kind: Merge, Remove: edit.Remove, Add: edit.Add[:1]}); err == nil {
		t.Fatal("a merge lost rows")
	}
	rewrite, err := c.BeginRewrite(t.Context(), table)
	fixture.Must(t, err)
	if err := merge.Commit(t.Context(), edit); !errors.Is(err, ErrConflict) || !current(t, c).Paused {
		t.Fatalf("a merge went ahead: %v", err)
	}
	rewrite.End()
	fixture.Must(t, merge.Commit(t.Context(), edit))
}

func TestACopyOnANodeThatNoCommitNamesIsGarbage(t *testing.T) {
	c, table := start(t)
	load, rows := begin(t, c, table, 1)
	fixture.Must(t, load.Commit(t.Context(), rows))
	if a, err := c.Audit(t.Context(), "another", table.Folder, IDsOf(rows.Add)); err != nil || len(a.Garbage) != 1 {
		t.Errorf("got %v: %v", a.Garbage, err)
	}
}

func TestARecordHasTheOldestFormatThatHoldsIt(t *testing.T) {
	c, table := start(t)
	format := func() int {
		var r record
		_, err := get(t.Context(), c, tableKey("t"), &r)
		fixture.Must(t, err)
		return r.Format
	}
	before := format()
	fixture.Must(t, c.SetLayout(t.Context(), table, byN.Layout))
	if after := format(); before != 1 || after != 2 {
		t.Errorf("the formats are %d and then %d", before, after)
	}
}

// IF NOT EXISTS must not rest on a projection that goes if its builder has been killed.
func TestAProjectionThatIsBeingBuiltDoesNotExistYet(t *testing.T) {
	c, builder, built := building(t)
	second, _ := begin(t, c, current(t, c), 0)
	if _, err := second.Project(t.Context(), byN); err == nil || errors.Is(err, ErrHasProjection) {
		t.Errorf("while it is built: %v", err)
	}
	fixture.Must(t, builder.Commit(t.Context(), built))
	if _, err := second.Project(t.Context(), byN); !errors.Is(err, ErrHasProjection) {
		t.Errorf("once it is built: %v", err)
	}
}
