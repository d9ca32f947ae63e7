package store_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func saveVersion(t *testing.T, s *store.Store, version int64, pages ...string) {
	cr := &catalog.CommitRecord{Format: 1}
	cr.Record.Folder, cr.Record.Version, cr.Record.Recent, cr.Record.Pages = folder, version, []string{change}, pages
	fixture.Must(t, s.SaveCommit(cr, func(id string) ([]byte, error) { return []byte("page " + id), nil }))
}

func TestACommitRecordOutlivesATornSlotAndALostDisk(t *testing.T) {
	const first, second = "1111111111111111", "2222222222222222"
	a, b, digest := t.TempDir(), t.TempDir(), catalog.DigestOf(folder)
	s := open(t, a, b)
	saveVersion(t, s, 1, first)
	saveVersion(t, s, 2, second)
	saveVersion(t, s, 3, second)
	if _, err := s.CommitPage(digest, first); err == nil {
		t.Error("a page that no slot lists is kept")
	}
	s.Close()
	expect := func(version int64, dirs ...string) {
		t.Helper()
		s := open(t, dirs...)
		defer s.Close()
		saved, err := s.Commit(digest)
		fixture.Must(t, err)
		page, err := s.CommitPage(digest, second)
		if saved.Stamp().Version != version || string(page) != "page "+second {
			t.Errorf("got version %d and %q, want version %d: %v", saved.Stamp().Version, page, version, err)
		}
	}
	fixture.Must(t, os.Truncate(filepath.Join(a, "commits", digest, "0"), 30))
	expect(3, a, b)
	expect(3, b)
	expect(2, a)
}
