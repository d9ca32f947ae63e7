package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// numberedCSV has a header and so many rows of an id from 1, its last digit, and
// a number that does not compress.
func numberedCSV(rows int) []byte {
	text := []byte("id,digit,noise\n")
	for id := 1; id <= rows; id++ {
		noise := uint64(id) * 0x9e3779b97f4a7c15
		text = fmt.Appendf(text, "%d,%d,%d\n", id, id%10, (noise^noise>>29)*0xbf58476d1ce4e5b9>>1)
	}
	return text
}

func numberedFile(t *testing.T, rows int) string {
	path := filepath.Join(t.TempDir(), "numbered.csv")
	must(t, os.WriteFile(path, numberedCSV(rows), 0o600))
	return path
}

// extentFiles lists the extents on a disk, with any that are half written.
func extentFiles(disk string) []string {
	paths, _ := fs.Glob(os.DirFS(disk), "tables/*/*") // the pattern is well formed
	for i, path := range paths {
		paths[i] = filepath.Join(disk, path)
	}
	return paths
}

// wholeExtents lists the extents on a disk that have been written to their end.
func wholeExtents(disk string) (paths []string) {
	for _, path := range extentFiles(disk) {
		if strings.HasSuffix(path, ".extent") {
			paths = append(paths, path)
		}
	}
	return paths
}
