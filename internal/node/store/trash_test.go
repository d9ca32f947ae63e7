package store_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func openWithTrash(t *testing.T) (_ *store.Store, trash func() []string) {
	dir := t.TempDir()
	s, err := store.Open(store.Config{Name: "n", Dirs: []string{dir}, TrashTime: time.Hour})
	fixture.Must(t, err)
	t.Cleanup(s.Close)
	return s, func() []string {
		files, _ := filepath.Glob(filepath.Join(dir, "trash/*/*/*")) // the pattern is well formed
		return files
	}
}

func TestTheTrashKeepsAFileForItsTimeOrUntilSpaceIsShort(t *testing.T) {
	s, trash := openWithTrash(t)
	spaces, err := s.Space()
	fixture.Must(t, err)
	if spaces[0].Free < spaces[0].Total/8 {
		t.Skip("the disk is short of space already")
	}
	fixture.Must(t, s.Retire(folder, []string{put(t, s)}))
	period := filepath.Dir(filepath.Dir(trash()[0]))
	older := time.Now().UTC().Add(-71 * time.Minute).Format("20060102T1504Z")
	fixture.Must(t, os.Rename(period, filepath.Join(filepath.Dir(period), older)))
	recent := put(t, s)
	fixture.Must(t, s.Retire(folder, []string{recent}))

	fixture.Must(t, s.ExpireTrash(0))
	if files := trash(); len(files) != 1 || filepath.Base(files[0]) != recent+".extent" {
		t.Errorf("after an hour the trash holds %q", files)
	}
	fixture.Must(t, s.ExpireTrash(spaces[0].Total))
	if files := trash(); len(files) > 0 {
		t.Errorf("without room the trash holds %q", files)
	}
}

func TestAFileThatMayHoldDeletedRowsBypassesTheTrash(t *testing.T) {
	s, trash := openWithTrash(t)
	kept, replaced := put(t, s), put(t, s)
	pin, _ := s.Pin(folder, []string{replaced})
	fixture.Must(t, s.Retire(folder, []string{replaced}))
	s.MarkForErasure(folder, []catalog.Extent{{ID: kept}}, []string{change})
	storedLater := put(t, s) // by a change that was under way
	pin.Release()
	fixture.Must(t, s.Retire(folder, []string{kept, storedLater}))
	if files := trash(); len(files) != 1 || filepath.Base(files[0]) != kept+".extent" {
		t.Errorf("the trash holds %q, want only %s", files, kept)
	}
}
