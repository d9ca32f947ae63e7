package ingest

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/scand-db/scand/internal/data/vector"
	relation "github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/sys/memory"
)

// FuzzTableFunctions holds that no file makes read_csv or read_json panic, give a ragged batch or keep memory.
func FuzzTableFunctions(f *testing.F) {
	addSeeds(f)
	f.Add([]byte(`{"a": [{"b": "2026-01-31"}, {}], "c": {"": 1},}`+"\nnull\n"), true)
	path := filepath.Join(f.TempDir(), "file")
	f.Fuzz(func(t *testing.T, content []byte, isJSON bool) {
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		files, err := relation.AllFiles().List(t.Context(), path)
		if err != nil {
			t.Fatal(err)
		}
		format, pool := ReadCSV(&relation.Options{}), memory.NewPool(256<<20)
		if isJSON {
			format = ReadJSON(&relation.Options{})
		}
		if columns, _, err := format.Describe(t.Context(), files, false, pool); err == nil {
			readAll(t, format.Splits(t.Context(), files[0], &relation.Scan{Columns: columns, Pool: pool, Stats: &relation.Stats{}}))
		}
		if used, _ := pool.Used(); used != 0 {
			t.Errorf("%d bytes are still reserved", used)
		}
	})
}

func readAll(t *testing.T, splits relation.Splits) {
	for split, err := range splits {
		if err != nil {
			return
		}
		_ = split.Read(t.Context(), func(b *vector.Batch) error { // a bad row is an answer too
			if !b.IsRectangular() {
				t.Error("the columns differ in length")
			}
			rowsOf(b)
			return nil
		})
	}
}
