package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scand-db/scand/bench/peers/weblog"
)

func TestLogSuiteAgreesWithDuckDB(t *testing.T) {
	c := config{dir: t.TempDir(), logs: true, logRows: 20_000, engines: []string{"scand"}, runs: 1, chart: filepath.Join(t.TempDir(), "logs.svg")}
	if err := compareEngines(t.Context(), built(t), c, t.Output()); err != nil {
		t.Fatal(err)
	}
	b := newBenchmark(built(t), c)
	var again bytes.Buffer
	if err := weblog.Write(t.Context(), &again, logSeed, c.logRows); err != nil {
		t.Fatal(err)
	}
	if first, err := os.ReadFile(b.sourcePath("logs")); err != nil || !bytes.Equal(first, again.Bytes()) {
		t.Errorf("the same seed gave other rows (%v)", err)
	}
	queries, err := readSuite(logSuite, "")
	if err != nil {
		t.Fatal(err)
	}
	replies, err := b.duckDB().ask(t.Context(), statementsOf(queries)...)
	if err != nil {
		t.Fatal(err)
	}
	svg, err := os.ReadFile(c.chart)
	if err != nil {
		t.Fatal(err)
	}
	for i, q := range queries {
		if csv := replies[i].CSV; csv == "" || strings.HasPrefix(csv, "0,") {
			t.Errorf("%s finds no rows", q.name)
		}
		if !bytes.Contains(svg, []byte(">"+q.name+"<")) {
			t.Errorf("the chart lacks %s", q.name)
		}
	}
}
