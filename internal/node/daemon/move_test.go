package daemon

import (
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/cluster/natshost"
	"github.com/scand-db/scand/internal/sys/diskop"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func hosting(t *testing.T) Config {
	return Config{Name: "one", Disks: []string{t.TempDir()}, Listen: "127.0.0.1:0", Threads: 1, Memory: 64 << 20, Log: slog.New(slog.DiscardHandler)}
}

func startAndStop(t *testing.T, c Config) {
	t.Helper()
	d, err := Start(t.Context(), c)
	fixture.Must(t, err)
	d.Close()
}

// expectDurableName checks that the folder of path is synced once path is in it.
func expectDurableName(t *testing.T, path string, rename func()) {
	t.Helper()
	var synced atomic.Bool
	stop := diskop.Intercept(filepath.Dir(path), func(kind diskop.Kind, on string) error {
		if _, err := os.Stat(path); err == nil && kind == diskop.KindSync && on == filepath.Dir(path) {
			synced.Store(true)
		}
		return nil
	})
	defer stop()
	rename()
	if !synced.Load() {
		t.Errorf("a crash could undo the rename to %s", path)
	}
}

func TestAMovedCatalogStaysMoved(t *testing.T) {
	c := hosting(t)
	startAndStop(t, c)
	outside, err := natshost.Start(t.TempDir(), "127.0.0.1:0", c.Log)
	fixture.Must(t, err)
	defer outside.Close()
	c.Listen, c.Server = "", natsconn.Remote{URL: outside.URL()}
	expectDurableName(t, filepath.Join(c.Disks[0], "catalog.moved"), func() { fixture.Must(t, MoveCatalog(t.Context(), c)) })
}

func TestACatalogStaysInItsNewAccount(t *testing.T) {
	c := hosting(t)
	startAndStop(t, c)
	c.NATSConfig = filepath.Join(t.TempDir(), "nats.conf")
	fixture.Must(t, os.WriteFile(c.NATSConfig, []byte("accounts {SCAND {jetstream: enabled, users: [{user: a, password: b}]}}"), 0o600))
	expectDurableName(t, filepath.Join(c.Disks[0], "catalog", "jetstream", "SCAND"), func() { startAndStop(t, c) })
}
