package e2e

import (
	"os"
	"path/filepath"
	"testing"
)

// eachVersion checks the data that open makes of each folder. A release wrote it, and
// it is never made again: a new format gets a new folder.
func eachVersion(t *testing.T, root string, open func(s site, data string)) {
	t.Parallel()
	versions, err := os.ReadDir(root)
	if must(t, err); len(versions) == 0 {
		t.Fatal("no versions")
	}
	for _, version := range versions {
		from, s := filepath.Join(root, version.Name()), embeddedSite(t)
		open(s, filepath.Join(from, "data"))
		want, err := os.ReadFile(filepath.Join(from, "check.csv"))
		must(t, err)
		s.frontend("verify").succeeds()
		if got := s.frontend("query", "-f", filepath.Join(from, "check.sql")).succeeds(); got != string(want) {
			t.Errorf("%s:\ngot\n%swant\n%s", version.Name(), got, want)
		}
	}
}

func TestStoresOfEveryVersionOpenWhole(t *testing.T) {
	eachVersion(t, "testdata/stores", func(s site, data string) { must(t, os.CopyFS(s.place, os.DirFS(data))) })
}

func TestBackupsOfEveryVersionRestoreWhole(t *testing.T) {
	eachVersion(t, "testdata/backups", func(s site, data string) { s.frontend("restore", data).succeeds() })
}
