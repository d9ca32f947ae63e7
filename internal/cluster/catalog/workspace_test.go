package catalog

import (
	"context"
	"testing"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestACommitReadsPagesAfterItsStatementsHaveEnded(t *testing.T) {
	c, _ := withLoadedExtents(t, 2*pageExtents)
	w := c.NewWorkspace()
	w.BeforeSnapshot = func(context.Context) {}
	w.Begin()
	table := current(t, w.Catalog)
	required := table.Columns[0]
	required.NotNull = true
	statement, end := context.WithCancel(t.Context())
	fixture.Must(t, w.Catalog.AlterColumn(statement, table, 0, required))
	end()
	clear(c.pages)
	fixture.Must(t, w.Commit(t.Context()))
	w.Release()
	if !current(t, c).Columns[0].NotNull {
		t.Error("the column is as it was")
	}
}
