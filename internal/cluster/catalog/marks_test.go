package catalog

import (
	"errors"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/rowmarks"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// marking returns the edit that deletes so many rows, a hundred apart, of each of some extents without marks.
func marking(extents []Extent, rows int64) (e VersionEdit) {
	var b rowmarks.Builder
	for row := range rows {
		b.Add(100 * row)
	}
	for _, extent := range extents {
		e.Mark = append(e.Mark, Marking{Extent: extent, Marks: b.Set()})
		e.Deleted += rows
	}
	return e
}

func commitEdit(t *testing.T, c *Catalog, e VersionEdit) error {
	txn, _ := begin(t, c, current(t, c), 0)
	return txn.Commit(t.Context(), e)
}

func withLoadedExtents(t *testing.T, extents int) (*Catalog, []Extent) {
	c, table := start(t)
	load, rows := begin(t, c, table, extents)
	fixture.Must(t, load.Commit(t.Context(), rows))
	return c, current(t, c).Extents
}

func TestAnEditConflictsWithMarksThatItHasNotRead(t *testing.T) {
	c, read := withLoadedExtents(t, 1)
	fixture.Must(t, commitEdit(t, c, marking(read, 2)))
	for _, stale := range []VersionEdit{marking(read, 3), {Remove: read, Deleted: read[0].Rows}, {Kind: Move, Remove: read, Add: read}} {
		if err := commitEdit(t, c, stale); !errors.Is(err, ErrConflict) {
			t.Errorf("%+v: %v", stale, err)
		}
	}
	if rows, _ := current(t, c).Totals(); rows != read[0].Rows-2 {
		t.Errorf("the table has %d rows", rows)
	}
}

func TestRowsAreErasedWhenTheirMarksAreFoldedIn(t *testing.T) {
	c, read := withLoadedExtents(t, 1)
	erased := func() int64 {
		cr, _, err := c.Inspect(t.Context(), current(t, c).Stamp.Digest())
		fixture.Must(t, err)
		return cr.Erased
	}
	fixture.Must(t, commitEdit(t, c, marking(read, 2)))
	if erased() != 0 {
		t.Error("marks have emptied the trash")
	}
	merge, edit := begin(t, c, current(t, c), 1)
	edit.Kind, edit.Remove = Merge, current(t, c).Extents
	if merge.Commit(t.Context(), edit) == nil {
		t.Fatal("a merge has brought marked rows back")
	}
	edit.Add[0].Rows -= 2
	fixture.Must(t, merge.Commit(t.Context(), edit))
	if erased() != current(t, c).Version {
		t.Error("the merge has left deleted rows to the trash")
	}
}

func TestMarksKeepTheRecordAndItsPagesSmall(t *testing.T) {
	c, read := withLoadedExtents(t, 40)
	fixture.Must(t, commitEdit(t, c, marking(read, 10_000)))
	keys, err := c.keys(t.Context(), "page")
	fixture.Must(t, err)
	for _, key := range append(keys, tableKey("t")) {
		m, err := c.fetch(t.Context(), key)
		fixture.Must(t, err)
		if len(m.Data) > MaxExtentMarks+2000 || key == tableKey("t") && len(m.Data) > 2000 {
			t.Errorf("%s has %d bytes", key, len(m.Data))
		}
	}
	now := current(t, c)
	if rows, _ := now.Totals(); rows != 40*(read[0].Rows-10_000) || !slices.Equal(IDsOf(now.Extents), IDsOf(read)) {
		t.Errorf("the table has %d rows, or another order", rows)
	}
}

func TestAnUpdateMustCoverEachProjection(t *testing.T) {
	c, builder, built := building(t)
	fixture.Must(t, builder.Commit(t.Context(), built))
	table := current(t, c)
	update := marking(table.Extents[:1], 5)
	update.Inserted = 5
	update.Add = []Extent{{ID: NewExtentID(builder.ID), Nodes: []string{"n"}, Rows: 5}}
	if err := commitEdit(t, c, update); !errors.Is(err, ErrConflict) {
		t.Fatalf("a stale projection was passed for its count: %v", err)
	}
	update.Mark = append(update.Mark, marking(table.WithProjections()[1].Extents[:1], 5).Mark...)
	update.Add = append(update.Add, Extent{ID: NewExtentID(builder.ID), Nodes: []string{"n"}, Rows: 5, Projection: builder.ID})
	update.Covered = []string{builder.ID}
	fixture.Must(t, commitEdit(t, c, update))
}
