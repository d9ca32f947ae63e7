package ingest

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/types"
)

// sharedData returns a folder of published files that is kept beside the repository.
func sharedData(t *testing.T, folder string) string {
	t.Helper()
	dir := filepath.Join("..", "..", "..", "shared", "data", folder)
	if _, err := os.Stat(dir); err != nil {
		t.Skipf("../shared/data/%s is not beside the repository", folder)
	}
	return dir
}

func TestCSVSpectrum(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(sharedData(t, "csv"), "*.csv"))
	if len(paths) == 0 {
		t.Fatal("there are no files")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) { checkSpectrum(t, path) })
	}
}

func checkSpectrum(t *testing.T, path string) {
	var want []map[string]string
	text, err := os.ReadFile(strings.TrimSuffix(path, "csv") + "json")
	if err == nil {
		err = json.Unmarshal(text, &want)
	}
	if err != nil {
		t.Fatal(err)
	}
	columns, err := Infer(t.Context(), []string{path}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i := range columns {
		columns[i].Type = types.Of(types.Text)
	}
	rows, err := readRows([]string{path}, columns, Options{})
	if err != nil || len(rows) != len(want) {
		t.Fatalf("read %d of %d rows: %v", len(rows), len(want), err)
	}
	for i, row := range rows {
		got := map[string]string{}
		for j, c := range columns {
			got[c.Name] = row[j]
		}
		if !maps.Equal(got, want[i]) {
			t.Errorf("got %q, want %q", got, want[i])
		}
	}
}

func TestRealFiles(t *testing.T) {
	dir := sharedData(t, "real")
	// The kinds are the initials of the types that DuckDB 2.0 infers, with T for DATE.
	initials := map[types.Kind]string{types.Text: "V", types.BigInt: "B", types.Double: "D", types.Date: "T"}
	for name, want := range map[string]struct {
		rows  int
		kinds string
	}{
		"airports.csv":         {3376, "VVVVVDD"},
		"apache_access.csv.gz": {10000, "VVVVVBVVV"},
		"birdstrikes.csv.gz":   {10000, "VVVTVVVVVVBBBB"},
		"zipcodes.csv.gz":      {42049, "VDDVVV"},
	} {
		paths, kinds := []string{filepath.Join(dir, name)}, ""
		columns, err := Infer(t.Context(), paths, Options{})
		if err != nil {
			t.Fatal(err)
		}
		for _, c := range columns {
			kinds += initials[c.Type.Kind]
		}
		if rows, err := readRows(paths, columns, Options{}); len(rows) != want.rows || kinds != want.kinds {
			t.Errorf("%s: %d rows of %s: %v", name, len(rows), describe(columns), err)
		}
	}
	for name, want := range map[string]string{"flights-3m.parquet": "is Parquet", "nginxplus_status.jsonl.gz": "is JSON"} {
		_, err := Infer(t.Context(), []string{filepath.Join(dir, name)}, Options{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
