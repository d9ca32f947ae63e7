package backup

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/frontend/backup/storage"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestTheListOfExtentsStaysWithinTheMemory(t *testing.T) {
	t.Parallel()
	e := embed(t, "CREATE TABLE many PARTITION BY (n) AS SELECT i AS n FROM range(40) r(i)", "CREATE TABLE one AS SELECT 1 AS n")
	p, pool := place{t: t, location: t.TempDir()}, memory.NewPool(64<<10)
	within := func(work func(*Repository) error, words ...string) {
		t.Helper()
		r, err := Open(p.location, storage.Options{Log: quiet}, pool)
		fixture.Must(t, err)
		defer r.Close()
		err = work(r)
		for _, word := range words {
			if err == nil || !strings.Contains(err.Error(), word) {
				t.Errorf("got %v, want an error with %q", err, word)
			}
		}
	}
	within(func(r *Repository) error {
		done, err := r.Backup(t.Context(), e.Cluster(), Options{})
		if done.Tables != 1 || done.Fetched != done.Bytes || r.lists.Size() == 0 {
			t.Errorf("the run has saved %+v, with %d bytes for its list", done, r.lists.Size())
		}
		return err
	}, `table "many" was not backed up`, "--memory must be over")

	p.mustBackup(e, Options{})
	within(func(r *Repository) error {
		_, err := r.Restore(t.Context(), e.Cluster(), Restoring{SkipExisting: true})
		return err
	}, "--memory must be over")
	if used, _ := pool.Used(); used != 0 {
		t.Errorf("%d bytes are still reserved", used)
	}
}
