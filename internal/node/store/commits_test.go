package store_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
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

func TestASaveFetchesOnlyThePagesOfATreeThatTheDiskLacks(t *testing.T) {
	c, err := catalog.Open(t.Context(), fixture.NATS(t)())
	fixture.Must(t, err)
	c.SetShape(catalog.Shape{Tail: 2, Leaf: 2, Fanout: 2})
	table, dir := &catalog.Table{Name: "t", Columns: []types.Column{types.Named("n", types.BigInt)}}, t.TempDir()
	s := open(t, dir)
	commit := func(extents int) (fetched int) {
		txn, err := c.Begin(t.Context(), table)
		fixture.Must(t, err)
		defer txn.End()
		var edit catalog.VersionEdit
		for range extents {
			edit.Add = append(edit.Add, catalog.Extent{ID: catalog.NewExtentID(txn.ID), Nodes: []string{"a"}, Rows: 1})
		}
		fixture.Must(t, txn.Commit(t.Context(), edit))
		cr, _, err := c.Inspect(t.Context(), txn.Stamp.Digest())
		fixture.Must(t, err)
		fixture.Must(t, s.SaveCommit(cr, func(id string) ([]byte, error) {
			fetched++
			return c.Page(t.Context(), id)
		}))
		_, err = cr.ReadPages(func(id string) ([]byte, error) { return s.CommitPage(txn.Stamp.Digest(), id) })
		fixture.Must(t, err)
		return fetched
	}
	const path = 2 * 5 // a page at each level may split
	commit(21)
	s.Close()
	s = open(t, dir)
	for range 3 {
		if fetched := commit(2); fetched > path {
			t.Errorf("%d pages were fetched for one leaf", fetched)
		}
	}
	if files, _ := filepath.Glob(filepath.Join(dir, "commits", "*", "*.page")); len(files) > 26+path {
		t.Errorf("%d pages are kept for 13 leaves", len(files))
	}
}
