package main

import (
	"encoding/csv"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/scand-db/scand/bench/internal/ledger"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

func tiny(t *testing.T, rows int, out io.Writer) *benchmark {
	t.Helper()
	const shared = "../../../shared/bench/"
	data := ledger.Config{Tables: shared + "business-tables.tsv", Suite: shared + "business-suite.sql", Rows: rows, Seed: 1}
	if _, err := os.Stat(data.Tables); err != nil {
		t.Skipf("the description of the tables is not beside the repository: %v", err)
	}
	return &benchmark{data: data, runs: 1, scratch: t.TempDir(), resources: command.Resources{Threads: 2, Memory: 1 << 30}, out: out, progress: io.Discard}
}

// The run itself fails if a query finds no rows, or if encodings disagree.
func TestReport(t *testing.T) {
	var out strings.Builder
	if err := tiny(t, extentwriter.StagedRows, &out).run(t.Context()); err != nil {
		t.Fatal(err)
	}
	for pattern, want := range map[string]int{
		`\| (automatic|RID|RI|ID|I|plain|gzip of each stream) +(\| +[\d,]+ \| +[\d.]+% ){3}\|`: 7,
		`\| query-[1-6] +\|`: 18,
	} {
		if got := len(regexp.MustCompile(pattern).FindAllString(out.String(), -1)); got != want {
			t.Errorf("%d lines match %s, want %d:\n%s", got, pattern, want, &out)
		}
	}
}

func TestCSV(t *testing.T) {
	const rows = 100
	b := tiny(t, rows, io.Discard)
	b.csv = filepath.Join(t.TempDir(), "new")
	if err := b.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	for name, columns := range map[string]int{"DATA1": 52, "DATA2": 75, "DATA3": 22} {
		text, err := os.ReadFile(filepath.Join(b.csv, name+".csv"))
		if err != nil {
			t.Fatal(err)
		}
		records, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		if err != nil || len(records) != 1+rows || len(records[0]) != columns {
			t.Errorf("%s: %d records (%v), want a header and %d of %d columns", name, len(records), err, rows, columns)
		}
	}
}
