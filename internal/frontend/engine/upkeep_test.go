package engine

import (
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestUpkeepRemovesFilesThatNoCommitNames(t *testing.T) {
	dir := t.TempDir()
	e, err := Embed(t.Context(), dir, Options{Threads: 2, Memory: 128 << 20, Log: slog.New(slog.DiscardHandler)})
	fixture.Must(t, err)
	defer e.Close()
	create, err := sql.Parse("CREATE TABLE t AS SELECT 1 AS n")
	fixture.Must(t, err)
	_, err = e.Execute(t.Context(), create, nil)
	fixture.Must(t, err)
	table, err := e.Table(t.Context(), "t")
	fixture.Must(t, err)
	_, err = e.catalog.Truncate(t.Context(), table) // which, unlike the statement, asks for no sweep
	fixture.Must(t, err)
	node := e.embedded.Node
	if len(node.Store.Extents(table.Folder)) == 0 {
		t.Fatal("the file has gone without a sweep")
	}

	ctx, stop := context.WithCancel(t.Context())
	sweeps := make(chan time.Time)
	go func() {
		defer stop()
		sweeps <- time.Now()
		sweeps <- time.Now() // is taken once the first has ended
	}()
	e.keepUp(ctx, nil, sweeps)
	if left := node.Store.Extents(table.Folder); len(left) > 0 {
		t.Errorf("the node still has %v", left)
	}
}
