package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"
)

// realFiles is the folder of published files that is kept beside the repository.
const realFiles = repository + "/../shared/data/real"

// DuckDB leaves the times and sizes of this file as text unless it is told.
const (
	apacheLog     = "apache_access.csv.gz"
	apacheReading = `SELECT * REPLACE (strptime(time, '%%d/%%b/%%Y:%%H:%%M:%%S +0000') AS time, nullif(bytes, '-')::BIGINT AS bytes) FROM %s`
)

// compareReal loads each real file into scand and DuckDB, with the types that each
// infers, and checks that they give the same answers.
func compareReal(ctx context.Context, bin binaries, dir string, out io.Writer) error {
	entries, err := os.ReadDir(realFiles)
	if err != nil {
		return err
	}
	rows := [][]string{{"", "queries", "wrong", "scand, kB", "Parquet with zstd, kB", "scand / Parquet"}}
	var errs []error
	for _, entry := range entries {
		name := entry.Name()
		if ext := filepath.Ext(strings.TrimSuffix(name, ".gz")); ext != ".csv" && ext != ".parquet" {
			continue
		}
		log.Print("checking ", name)
		f := newRealFile(bin, filepath.Join(dir, "real", name), name)
		row, err := f.check(ctx)
		if row != nil {
			rows = append(rows, row)
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", name, err))
		}
	}
	if len(rows) == 1 && errs == nil {
		return fmt.Errorf("%s has no CSV or Parquet file", realFiles)
	}
	printTable(out, "Real files", rows)
	return errors.Join(errs...)
}

// realFile is a file, which becomes the table t of two databases of its own.
type realFile struct {
	name, dir string
	duck      duckDB
	scand     frontend
}

func newRealFile(bin binaries, dir, name string) realFile {
	return realFile{name, dir, duckDB{bin, filepath.Join(dir, "real.duckdb")}, frontend{bin: bin, flag: "--data", place: filepath.Join(dir, "scand")}}
}

// loadDuckDB returns the path of the file as CSV.
func (f realFile) loadDuckDB(ctx context.Context) (csvPath string, err error) {
	if err := emptyFolder(f.dir); err != nil {
		return "", err
	}
	path := filepath.Join(realFiles, f.name)
	if filepath.Ext(path) != ".parquet" {
		reading := "FROM %s"
		if f.name == apacheLog {
			reading = apacheReading
		}
		_, err := f.duck.exec(ctx, "CREATE TABLE t AS "+fmt.Sprintf(reading, "read_csv("+quoteText(path)+", sample_size=-1)"))
		return path, err
	}
	csvPath = filepath.Join(f.dir, "export.csv")
	_, err = f.duck.exec(ctx, "CREATE TABLE t AS FROM read_parquet("+quoteText(path)+")", "COPY t TO "+quoteText(csvPath)+" (HEADER)")
	return csvPath, err
}

// check returns a row of the report, unless it fails before the queries are run.
func (f realFile) check(ctx context.Context) ([]string, error) {
	csvPath, err := f.loadDuckDB(ctx)
	if err != nil {
		return nil, err
	}
	queries, err := probeQueries(ctx, f.duck)
	if err != nil {
		return nil, err
	}
	expected, err := f.duck.ask(ctx, statementsOf(queries)...)
	if err != nil {
		return nil, err
	}
	parquet, err := f.duck.parquetSize(ctx, "t")
	if err != nil {
		return nil, err
	}
	_, stored, err := f.scand.load(ctx, "t", csvPath)
	if err != nil {
		return nil, err
	}
	var wrong []error
	for i, q := range queries {
		s := f.scand.query(ctx, q.sql)
		if s.err == nil {
			s.err = compare(s.csv, expected[i], q.exact)
		}
		if s.err != nil {
			wrong = append(wrong, fmt.Errorf("%s: %w", q.sql, s.err))
		}
	}
	row := []string{f.name, fmt.Sprint(len(queries)), fmt.Sprint(len(wrong)), ratio(stored, 1e3), ratio(parquet, 1e3), ratio(stored, parquet)}
	return row, errors.Join(wrong...)
}
