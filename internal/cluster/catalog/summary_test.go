package catalog

import (
	"errors"
	"testing"

	"github.com/scand-db/scand/internal/query/summary"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// summarized returns a table of two extents, and the ID of its summary, which has one.
func summarized(t *testing.T) (*Catalog, string) {
	c, table := start(t)
	load, rows := begin(t, c, table, 2)
	fixture.Must(t, load.Commit(t.Context(), rows))
	builder, edit := begin(t, c, table, 1)
	p := Projection{Name: "v"}
	p.Summary, p.Columns = summary.NewBuilder(summary.Grouping{}).Finish(table.Columns)
	_, err := builder.Project(t.Context(), p)
	fixture.Must(t, err)
	edit.Kind, edit.Add[0].Projection = Build, builder.ID
	fixture.Must(t, builder.Commit(t.Context(), edit))
	return c, builder.ID
}

func TestAWriteMustCoverEverySummary(t *testing.T) {
	c, id := summarized(t)
	table := current(t, c)
	update, edit := begin(t, c, table, 1)
	edit.Remove, edit.Deleted, edit.Inserted = table.Extents[:1], table.Extents[0].Rows, edit.Add[0].Rows
	for _, lists := range [][2][]string{{}, {{id}, nil}, {nil, {id}}} {
		edit.Covered, edit.Derived = lists[0], lists[1]
		if err := update.Commit(t.Context(), edit); !errors.Is(err, ErrConflict) {
			t.Fatalf("an update that covers %v and derives %v: %v", edit.Covered, edit.Derived, err)
		}
	}
	edit.Covered, edit.Derived = []string{id}, []string{id}
	fixture.Must(t, update.Commit(t.Context(), edit))
}

func TestATableWithASummaryHasTheTypesFormat(t *testing.T) {
	c, _ := summarized(t)
	var r record
	_, err := get(t.Context(), c, tableKey(current(t, c).Name), &r)
	if fixture.Must(t, err); r.Format != typesFormat {
		t.Errorf("the record has format %d", r.Format)
	}
}
