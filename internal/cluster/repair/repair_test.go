package repair

import (
	"errors"
	"log/slog"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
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
	var moves []*move
	for _, extent := range planned.Extents {
		here := []*disk{{node: extent.Nodes[0], number: 1}}
		moves = append(moves, &move{extent: extent, from: here, to: here})
	}
	change(t, e, "DELETE FROM t WHERE n < 4")
	r := &repair{inventory: newInventory(e.Cluster(), true)}
	if err := r.commit(t.Context(), planned, moves); !errors.Is(err, catalog.ErrConflict) || r.failure != nil {
		t.Errorf("the commit gave %v, and the repair would fail with %v", err, r.failure)
	}
	if now := change(t, e); len(now.Extents) != 1 || now.Extents[0].ID == planned.Extents[1].ID || now.Extents[0].LiveRows() != 1 {
		t.Errorf("the other extent has not moved with its new mark: %+v", now.Extents)
	}
}

func TestARepairSendsNothingToANodeThatHasBegunToDrain(t *testing.T) {
	e := embed(t)
	planned := change(t, e, twoExtents...)
	fixture.Must(t, e.Cluster().Catalog.Join(t.Context(), catalog.Member{Name: "other"}))
	extent := planned.Extents[0]
	moves := []*move{{extent: extent, from: []*disk{{node: extent.Nodes[0], number: 1}}, to: []*disk{{node: "other", number: 1}}}}
	fixture.Must(t, e.Cluster().Catalog.SetDraining(t.Context(), "other", true))
	r := &repair{inventory: newInventory(e.Cluster(), true)}
	if err := r.commit(t.Context(), planned, moves); !errors.Is(err, catalog.ErrConflict) || r.failure != nil {
		t.Errorf("the commit gave %v, and the repair would fail with %v", err, r.failure)
	}
}
