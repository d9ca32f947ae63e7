package store_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/layout"
)

var folder, change = strings.Repeat("a", 32) + "-" + strings.Repeat("b", 16), strings.Repeat("c", 16)

func open(t *testing.T, dirs ...string) *store.Store {
	s, err := store.Open(store.Config{Name: "n", Dirs: dirs})
	fixture.Must(t, err)
	return s
}

func put(t *testing.T, s *store.Store) string {
	columns := fixture.Columns(fixture.Types)
	b := &layout.Builder{Columns: columns}
	b.Add((&layout.Encoder{Columns: columns}).Encode(fixture.Batch(rand.New(rand.NewPCG(1, 1)), fixture.Types, 10)))
	e, err := s.Put(t.Context(), folder, change, b.Size(), b)
	if fixture.Must(t, err); e.Rows != 10 {
		t.Errorf("stored %d rows", e.Rows)
	}
	return e.ID
}

func files(dir string) []string {
	list, _ := filepath.Glob(filepath.Join(dir, "tables", "*", "*"))
	return list
}

func TestExtentsSpreadOverDisksAndAreFoundInAnyOrder(t *testing.T) {
	a, b := t.TempDir(), t.TempDir()
	s := open(t, a, b)
	ids := []string{put(t, s), put(t, s), put(t, s), put(t, s)}
	s.Close()
	fixture.Must(t, os.WriteFile(files(a)[0]+".partial", nil, 0o600))
	s = open(t, b, a)
	defer s.Close()
	if _, missing := s.Pin(folder, ids); missing != "" || len(files(a)) != 2 || len(files(b)) != 2 {
		t.Errorf("%q is missing, with %v and %v", missing, files(a), files(b))
	}
}

func TestAPinnedExtentOutlivesItsRetirement(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	defer s.Close()
	ids := []string{put(t, s)}
	pin, _ := s.Pin(folder, ids)
	fixture.Must(t, s.Retire(folder, ids))
	file, _, err := pin.Extents[0](t.Context())
	fixture.Must(t, err)
	fixture.Must(t, file.Close())
	pin.Release()
	if left, _ := os.ReadDir(filepath.Join(dir, "tables")); len(left) != 0 {
		t.Errorf("left %v", left)
	}
	if _, missing := s.Pin(folder, ids); missing != ids[0] {
		t.Error("a removed extent was pinned")
	}
}

func TestRefusedExtentsLeaveNothing(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	defer s.Close()
	for _, c := range []struct {
		folder, change string
		size           int64
		want           string
	}{
		{folder, change, 4, "damaged extent"},
		{folder, change, 1 << 60, "no disk has room"},
		{"../" + folder, change, 4, "there can be no extent"},
		{folder, "../x", 4, "there can be no extent"},
	} {
		_, err := s.Put(t.Context(), c.folder, c.change, c.size, bytes.NewBufferString("junk"))
		if err == nil || !strings.Contains(err.Error(), c.want) || len(files(dir))+len(s.Folders()) != 0 {
			t.Errorf("%+v: %v, leaving %v", c, err, files(dir))
		}
	}
}
