package ingest

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// sharedData returns a folder of published files that is kept beside the repository.
func sharedData(t *testing.T, folder string) string {
	t.Helper()
	dir := filepath.Join("..", "..", "..", "..", "shared", "data", folder)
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
	_, outcome, err := readRows([]string{path}, nil, Options{})
	if err != nil {
		t.Fatal(err)
	}
	columns := outcome.Inferred
	for i := range columns {
		columns[i].Type = types.Of(types.Text)
	}
	rows, _, err := readRows([]string{path}, columns, Options{})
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
	initials := map[types.Kind]string{types.Text: "V", types.BigInt: "B", types.Double: "D", types.Date: "T", types.Timestamp: "S"}
	for name, want := range map[string]struct {
		rows  int
		kinds string
	}{
		"airports.csv":              {3376, "VVVVVDD"},
		"apache_access.csv.gz":      {10000, "VSVVVBBVV"},
		"birdstrikes.csv.gz":        {10000, "VVVTVVVVVVBBBB"},
		"zipcodes.csv.gz":           {42049, "VDDVVV"},
		"nginxplus_status.jsonl.gz": {500, "BVVBBBBVVVVVVVV"},
		"flights-3m.parquet":        {3000000, "SBBVV"},
	} {
		rows, kinds := 0, ""
		outcome, err := eachBatch([]string{filepath.Join(dir, name)}, nil, Options{}, func(b *vector.Batch) {
			if b != nil {
				rows += b.Rows
			}
		})
		for _, c := range outcome.Inferred {
			kinds += initials[c.Type.Kind]
		}
		if rows != want.rows || kinds != want.kinds {
			t.Errorf("%s: %d rows of %s: %v", name, rows, describe(outcome.Inferred), err)
		}
	}
}

func TestParquetAgreesWithExpectedFiles(t *testing.T) {
	dir := sharedData(t, "parquet")
	paths, _ := filepath.Glob(filepath.Join(dir, "*_expect.csv"))
	if len(paths) == 0 {
		t.Fatal("there are no files")
	}
	for _, path := range paths {
		text, _ := os.ReadFile(path)
		want, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		got, _, err := readRows([]string{strings.TrimSuffix(path, "_expect.csv") + ".parquet"}, nil, Options{})
		if strings.ReplaceAll(joinRows(got), null, "") != joinRows(want[1:]) {
			t.Errorf("%s differs: %v", path, err)
		}
	}
	var micros []int64
	_, err := eachBatch([]string{filepath.Join(dir, "int96_from_spark.parquet")}, nil, Options{}, func(b *vector.Batch) {
		for row := 0; b != nil && row < b.Rows; row++ {
			micros = append(micros, b.Columns[0].Value(row).Int.Lo)
		}
	})
	if !slices.Equal(micros, []int64{1704141296123456, 1704070800000000, 253402225200000000, 1735599600000000, 0, 9089380393200000000}) {
		t.Errorf("INT96 gave %d: %v", micros, err)
	}
}
