package main

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var (
	randomSeed    = flag.Uint64("random.seed", 1, "seed of the first random table")
	randomTables  = flag.Uint64("random.tables", 2, "random tables, each with the next seed; those of even seeds lie on three nodes")
	randomQueries = flag.Int("random.queries", 80, "queries over each random table")
)

// TestRandomQueriesAgreeWithDuckDB is a short round. For a long one:
//
//	go test -run Random -timeout 1h -random.tables 40 -random.queries 500
func TestRandomQueriesAgreeWithDuckDB(t *testing.T) {
	for i := range *randomTables {
		seed := *randomSeed + i
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { compareRandom(t, seed) })
	}
}

func compareRandom(t *testing.T, seed uint64) {
	r := rand.New(rand.NewPCG(seed, 0))
	table, f := newRandomTable(r), frontend{built(t), "--data", t.TempDir()}
	if seed%2 == 0 {
		f = startRandomCluster(t)
	}
	t.Log(table.create(true))
	setup := loadRandom(t, f, table)
	statements := sqlWriter{r, table}.statements(*randomQueries)
	replies, _, err := converse(command(t.Context(), f.bin.path("duckdb"), ""), setup, statements)
	if err != nil {
		t.Fatal(err)
	}
	var trials []trial
	for i, want := range replies {
		if want.err() == nil {
			trials = append(trials, trial{statements[i], want})
		} else {
			t.Logf("DuckDB refuses %s: %s", statements[i], want.Error)
		}
	}
	if len(trials) < len(statements)*9/10 {
		t.Errorf("DuckDB answers only %d of %d statements", len(trials), len(statements))
	}
	beforeCompaction := len(trials) * 2 / 3
	runTrials(t, f, trials[:beforeCompaction])
	if _, err := f.run(t.Context(), "compact"); err != nil {
		t.Fatal(err)
	}
	runTrials(t, f, trials[beforeCompaction:])
}

func startRandomCluster(t *testing.T) frontend {
	address, err := freeAddress()
	if err != nil {
		t.Fatal(err)
	}
	c := &cluster{frontend: frontend{built(t), "--server", "nats://" + address}, dir: t.TempDir(), address: address}
	t.Cleanup(c.stop)
	if err := c.start(t.Context()); err != nil {
		t.Fatal(err)
	}
	return c.frontend
}

// loadRandom loads the table into scand, and returns the statements that do so in DuckDB.
func loadRandom(t *testing.T, f frontend, table randomTable) []string {
	if _, err := f.run(t.Context(), "query", table.create(true)); err != nil {
		t.Fatal(err)
	}
	dir, from, setup := t.TempDir(), 0, []string{table.create(false)}
	for i, rows := range table.pieces {
		path := filepath.Join(dir, fmt.Sprint(i, ".csv"))
		if err := os.WriteFile(path, table.csv(from, from+rows), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := f.run(t.Context(), "load", "t", path, "--no-header", "--delimiter", ","); err != nil {
			t.Fatal(err)
		}
		from += rows
		setup = append(setup, "COPY t FROM "+quoteText(path)+` (AUTO_DETECT false, HEADER false, QUOTE '"', ESCAPE '"', ALLOW_QUOTED_NULLS false)`)
	}
	return setup
}

// trial is a statement with DuckDB's answer.
type trial struct {
	sql  string
	want reply
}

// A fence follows each statement, to tell their results apart.
const (
	fenceSQL    = ";\nSELECT 1 AS fence;\n"
	fenceOutput = "fence\n1\n"
)

// runTrials uses one process, and another after each statement that fails.
func runTrials(t *testing.T, f frontend, trials []trial) {
	for len(trials) > 0 {
		var script, stderr bytes.Buffer
		for _, next := range trials {
			script.WriteString(next.sql + fenceSQL)
		}
		cmd := command(t.Context(), f.bin.path("frontend"), f.flag, f.place, "query", "--format", "csv")
		cmd.Stdin, cmd.Stderr = &script, &stderr
		output, err := cmd.Output()
		results := strings.Split(string(output), fenceOutput)
		done := len(results) - 1
		for i, result := range results[:done] {
			trials[i].check(t, result)
		}
		if done == len(trials) && err == nil {
			return
		}
		t.Errorf("%s\n%v: %s", trials[min(done, len(trials)-1)].sql, err, &stderr)
		trials = trials[min(done+1, len(trials)):]
	}
}

// check passes a write, whose effect the queries after it show.
func (tr trial) check(t *testing.T, result string) {
	if !strings.HasPrefix(tr.sql, "SELECT") {
		return
	}
	_, rows := cutRow(result)
	if err := compare(rows, tr.want, false); err != nil {
		t.Errorf("%s\n%v", tr.sql, err)
	}
}
