package repair_test

import (
	"errors"
	"log/slog"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func embed(t *testing.T) *engine.Engine {
	t.Helper()
	e, err := engine.Embed(t.Context(), t.TempDir(), engine.Options{Threads: 1, Memory: 64 << 20, SetRows: 2, Log: slog.New(slog.DiscardHandler)})
	fixture.Must(t, err)
	t.Cleanup(e.Close)
	return e
}

// change runs statements, and returns the table t as they leave it.
func change(t *testing.T, e *engine.Engine, statements ...string) *catalog.Table {
	t.Helper()
	for _, text := range statements {
		s, err := sql.Parse(text)
		fixture.Must(t, err)
		_, err = e.Execute(t.Context(), s, nil)
		fixture.Must(t, err)
	}
	table, err := e.Table(t.Context(), "t")
	fixture.Must(t, err)
	return table
}

var twoExtents = []string{"CREATE TABLE t (n INTEGER)", "INSERT INTO t VALUES (1), (2)", "INSERT INTO t VALUES (3), (4)"}

func TestARepairGoesRoundAgainForAnExtentThatWasReplacedUnderIt(t *testing.T) {
	e := embed(t)
	planned := change(t, e, twoExtents...)
	change(t, e, "DELETE FROM t WHERE n < 4")
	if failure, err := repair.MoveAll(t.Context(), e.Cluster(), planned, "local"); !errors.Is(err, catalog.ErrConflict) || failure != nil {
		t.Errorf("the commit gave %v, and the repair would fail with %v", err, failure)
	}
	if now := change(t, e); len(now.Extents) != 1 || now.Extents[0].ID == planned.Extents[1].ID || now.Extents[0].LiveRows() != 1 {
		t.Errorf("the other extent has not moved with its new mark: %+v", now.Extents)
	}
}

func TestARepairSendsNothingToANodeThatHasBegunToDrain(t *testing.T) {
	e := embed(t)
	planned := change(t, e, twoExtents...)
	fixture.Must(t, e.Cluster().Catalog.Join(t.Context(), catalog.Member{Name: "other"}))
	fixture.Must(t, e.Cluster().Catalog.SetDraining(t.Context(), "other", true))
	if failure, err := repair.MoveAll(t.Context(), e.Cluster(), planned, "other"); !errors.Is(err, catalog.ErrConflict) || failure != nil {
		t.Errorf("the commit gave %v, and the repair would fail with %v", err, failure)
	}
}

func TestOfTwoControllersOnlyOneMovesAnExtent(t *testing.T) {
	e := embed(t)
	planned := change(t, e, twoExtents...)
	outcomes := make(chan error)
	for range 2 {
		go func() {
			failure, err := repair.MoveAll(t.Context(), e.Cluster(), planned, "local")
			outcomes <- errors.Join(failure, err)
		}()
	}
	if err := errors.Join(<-outcomes, <-outcomes); !errors.Is(err, catalog.ErrConflict) {
		t.Errorf("the moves gave %v", err)
	}
	report, err := repair.Verify(t.Context(), e.Cluster(), change(t, e), false)
	if err != nil || report.Copies != 2 || len(report.Problems) > 0 {
		t.Errorf("they left %+v and %v", report, err)
	}
}

func TestATransactionOutlivesAMoveOfWhatItChanges(t *testing.T) {
	e := embed(t)
	planned := change(t, e, append(twoExtents, "INSERT INTO t VALUES (5), (6)", "CREATE PROJECTION p ON t (n) ORDER BY (n)")...)
	session := e.NewSession(engine.SessionOptions{})
	defer session.Close()
	run := func(statements ...string) {
		for _, text := range statements {
			s, err := sql.Parse(text)
			fixture.Must(t, err)
			_, err = session.Execute(t.Context(), s, nil)
			fixture.Must(t, err)
		}
	}
	run("BEGIN", "DELETE FROM t WHERE n <= 3")
	failure, err := repair.MoveAll(t.Context(), e.Cluster(), planned, "local")
	fixture.Must(t, errors.Join(failure, err))
	run("UPDATE t SET n = 7 WHERE n = 6", "COMMIT")
	now := change(t, e)
	for _, projection := range now.WithProjections() {
		if rows, _ := projection.Totals(); rows != 3 {
			t.Errorf("%d rows are left: %+v", rows, projection.Extents)
		}
	}
	if report, err := repair.Verify(t.Context(), e.Cluster(), now, false); err != nil || len(report.Problems) > 0 {
		t.Errorf("the commit left %+v and %v", report, err)
	}
}

func TestAnEditCannotListAgainTheFilesThatAMoveHasFreed(t *testing.T) {
	e := embed(t)
	planned := change(t, e, twoExtents...)
	failure, err := repair.MoveAll(t.Context(), e.Cluster(), planned, "local")
	fixture.Must(t, errors.Join(failure, err))
	txn, err := e.Cluster().Catalog.Begin(t.Context(), planned)
	fixture.Must(t, err)
	defer txn.End()
	elsewhere := planned.Extents[0]
	elsewhere.ID, elsewhere.Nodes = catalog.NewExtentID(txn.ID), []string{"removed"}
	for _, add := range []catalog.Extent{planned.Extents[0], elsewhere} {
		edit := catalog.VersionEdit{Kind: catalog.Rewrite, Remove: planned.Extents[:1], Add: []catalog.Extent{add}}
		if err := txn.Commit(t.Context(), edit); !errors.Is(err, catalog.ErrConflict) {
			t.Errorf("adding %+v gave %v", add, err)
		}
	}
}
