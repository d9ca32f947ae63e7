package e2e

import (
	"os"
	"path/filepath"
	"testing"
)

// Each folder is a store that a release wrote. It is never made again: a new format
// gets a new folder.
func TestStoresOfEveryVersionOpenWhole(t *testing.T) {
	t.Parallel()
	versions, err := os.ReadDir("testdata/stores")
	if must(t, err); len(versions) == 0 {
		t.Fatal("no stores")
	}
	for _, version := range versions {
		from, dir := filepath.Join("testdata/stores", version.Name()), t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS(filepath.Join(from, "data"))))
		want, err := os.ReadFile(filepath.Join(from, "check.csv"))
		must(t, err)
		if got := start(t, "frontend", "--data", dir, "query", "-f", filepath.Join(from, "check.sql")).succeeds(); got != string(want) {
			t.Errorf("%s:\ngot\n%swant\n%s", version.Name(), got, want)
		}
	}
}
