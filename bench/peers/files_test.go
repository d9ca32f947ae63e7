package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// sharedReadings are DuckDB's readings of the files for which its first choice is not the plain one.
var sharedReadings = map[string]string{
	apacheLog: apacheReading,
	// Nested values are compared as JSON.
	"nginxplus_status.jsonl.gz":   `FROM read_json(%s, maximum_depth = 2)`,
	"nested_lists.snappy.parquet": `SELECT to_json(a) AS a, b FROM %s`,
}

// TestSharedFilesAgreeWithDuckDB compares every value, by way of the Parquet that scand writes.
func TestSharedFilesAgreeWithDuckDB(t *testing.T) {
	dir, _ := filepath.Abs(repository + "/../shared/data")
	paths, _ := filepath.Glob(filepath.Join(dir, "*", "*"))
	if len(paths) == 0 {
		t.Skip("../shared/data is not beside the repository")
	}
	for _, path := range paths {
		name := filepath.Base(path)
		if ending := filepath.Ext(name); ending == ".txt" || ending == ".json" {
			continue // licences and expected values
		}
		if name == "int96_from_spark.parquet" {
			continue // DuckDB misreads its last value; internal/frontend/ingest holds it to the published ones
		}
		t.Run(name, func(t *testing.T) {
			reading := cmp.Or(sharedReadings[name], "FROM %s")
			agreeOnFile(t, path, fmt.Sprintf(reading, quoteText(path)))
		})
	}
}

func TestParquetOfDuckDBLoadsWhole(t *testing.T) {
	const rows = `SELECT range AS n, (range % 7)::INTEGER AS few, CASE WHEN range % 5 > 0 THEN md5(range::VARCHAR) END AS text,
		'word ' || range % 100 AS word, range / 7 AS share, (range / 8)::FLOAT AS eighth, range % 3 = 0 AS flag, (range * 1.25)::DECIMAL(30,2) AS sum,
		DATE '1960-01-01' + range::INTEGER AS day, TIMESTAMP '1960-01-01' + INTERVAL 1 MINUTE * range AS moment, uuid() AS id,
		CASE WHEN range % 11 > 0 THEN [{'a': x, 'b': ['v' || x]} FOR x IN range(range % 4)] END AS list FROM range(10000)`
	for i, codec := range []string{"uncompressed", "snappy", "gzip", "zstd", "brotli", "lz4"} {
		t.Run(codec, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "rows.parquet")
			options := fmt.Sprintf("(COMPRESSION %s, PARQUET_VERSION V%d, ROW_GROUP_SIZE 4096)", codec, 1+i%2)
			if _, err := (duckDB{bin: built(t)}).exec(t.Context(), "COPY ("+rows+") TO "+quoteText(path)+" "+options); err != nil {
				t.Fatal(err)
			}
			agreeOnFile(t, path, "SELECT * REPLACE (to_json(list) AS list) FROM "+quoteText(path))
		})
	}
}

func TestDuckDBFiltersAnExportWithNaN(t *testing.T) {
	dir := t.TempDir()
	f, source, export := frontend{bin: built(t), flag: "--data", place: t.TempDir()}, filepath.Join(dir, "v.csv"), filepath.Join(dir, "v.parquet")
	if err := os.WriteFile(source, []byte("v\n"+strings.Repeat("1.5\n", 1000)+"nan\n"+strings.Repeat("2.5\n", 1000)), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := f.run(t.Context(), "load", "t", source); err != nil {
		t.Fatal(err)
	}
	out, err := f.run(t.Context(), "query", "--format", "parquet", "SELECT * FROM t")
	if err == nil {
		err = os.WriteFile(export, out.stdout, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	count := "SELECT count(*) FROM " + quoteText(export)
	replies, _, err := converse(command(t.Context(), built(t).path("duckdb"), ""), nil, []string{count + " WHERE v < 1000", count + " WHERE v > 100"})
	if err != nil {
		t.Fatal(err)
	}
	if replies[0].CSV != "2000\n" || replies[1].CSV != "1\n" {
		t.Errorf("DuckDB counts %q numbers and %q NaNs", replies[0].CSV, replies[1].CSV)
	}
}

// agreeOnFile loads a file, and holds that the table has the rows of a query on DuckDB.
func agreeOnFile(t *testing.T, path, reading string) {
	f, export := frontend{bin: built(t), flag: "--data", place: t.TempDir()}, filepath.Join(t.TempDir(), "export.parquet")
	_, err := f.run(t.Context(), "load", "t", path)
	if err != nil {
		t.Fatal(err)
	}
	out, err := f.run(t.Context(), "query", "--format", "parquet", "SELECT * FROM t")
	if err == nil {
		err = os.WriteFile(export, out.stdout, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	setup := []string{"CREATE TABLE want AS " + reading, "CREATE TABLE got AS FROM want LIMIT 0", "INSERT INTO got FROM " + quoteText(export)}
	replies, _, err := converse(command(t.Context(), built(t).path("duckdb"), ""), setup,
		[]string{"SELECT count(*) FROM want", "(FROM want EXCEPT ALL FROM got) UNION ALL (FROM got EXCEPT ALL FROM want) LIMIT 4"})
	if err != nil {
		t.Fatal(err)
	}
	if replies[0].CSV == "0\n" || replies[1].CSV != "" || replies[1].err() != nil {
		t.Errorf("of %s rows, these differ: %.2000s %v", strings.TrimSpace(replies[0].CSV), replies[1].CSV, replies[1].err())
	}
}
