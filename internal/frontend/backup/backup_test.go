package backup

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func embed(t *testing.T, statements ...string) *engine.Engine {
	t.Helper()
	e, err := engine.Embed(t.Context(), t.TempDir(), engine.Options{Threads: 1, Memory: 64 << 20, Log: slog.New(slog.DiscardHandler)})
	fixture.Must(t, err)
	t.Cleanup(e.Close)
	for _, text := range statements {
		s, err := sql.Parse(text)
		fixture.Must(t, err)
		_, err = e.Execute(t.Context(), s, nil)
		fixture.Must(t, err)
	}
	return e
}

func TestABackupOfNothingReplacesNoBackup(t *testing.T) {
	full := embed(t, "CREATE TABLE t (n INTEGER)", "INSERT INTO t VALUES (1), (2)", "INSERT INTO t VALUES (3), (4)")
	empty, dir := embed(t), t.TempDir()
	_, err := Backup(t.Context(), empty.Cluster(), Options{Dir: dir})
	fixture.Must(t, err)
	tables, err := full.Tables(t.Context())
	fixture.Must(t, err)
	_, err = Backup(t.Context(), full.Cluster(), Options{Dir: dir, Tables: tables})
	fixture.Must(t, err)
	if _, err := Backup(t.Context(), empty.Cluster(), Options{Dir: dir}); err == nil || !strings.Contains(err.Error(), "no table to back up") {
		t.Errorf("got %v", err)
	}
	if restored, err := Restore(t.Context(), empty.Cluster(), Restoring{Dir: dir}); err != nil || restored.Extents != 2 {
		t.Errorf("restored %+v: %v", restored, err)
	}
}
