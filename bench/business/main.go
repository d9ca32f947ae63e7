// Business measures sizes and scan times on tables like those of Kori's evaluation,
// and prints them beside the paper's. See bench/business/README.md.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/scand-db/scand/bench/internal/ledger"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/sys/command"
)

type benchmark struct {
	data          ledger.Config
	categories    []ledger.Category
	runs          int
	csv           string
	onlyScans     bool
	onlySizes     bool
	scratch       string
	resources     command.Resources
	out, progress io.Writer
}

func main() {
	b := benchmark{data: ledger.Config{Rows: 2_000_000}, runs: 5, out: os.Stdout, progress: os.Stderr}
	flag.StringVar(&b.data.Tables, "tables", "../shared/bench/business-tables.tsv", "read the columns from `FILE`")
	flag.StringVar(&b.data.Suite, "suite", "../shared/bench/business-suite.sql", "read the queries from `FILE`")
	flag.Uint64Var(&b.data.Seed, "seed", 1, "the seed of the rows")
	flag.StringVar(&b.csv, "csv", "", "write the tables and categories as CSV and SQL files into `DIR`, and measure nothing")
	flag.BoolVar(&b.onlyScans, "scans", false, "time the queries, and leave out the sizes")
	flag.BoolVar(&b.onlySizes, "sizes", false, "report the sizes, and leave out the queries")
	rig.CountFlag(&b.data.Rows, "rows", "make `N` rows of each table")
	rig.CountFlag(&b.runs, "runs", "report the median of `N` runs")
	os.Exit(rig.Main("business", func(ctx context.Context, scratch string, r command.Resources) error {
		b.scratch, b.resources = scratch, r
		return b.run(ctx)
	}))
}

func (b *benchmark) run(ctx context.Context) error {
	tables, queries, err := ledger.Open(b.data)
	if err != nil {
		return err
	}
	if b.categories, err = ledger.Categories(tables); err != nil {
		return err
	}
	if b.csv != "" {
		return errors.Join(writeCSVs(ctx, b.csv, tables), writeDefinitions(b.csv, tables, b.categories))
	}
	fmt.Fprintf(b.out, "%d rows a table, seed %d, %d threads, median of %d runs.\n\n", b.data.Rows, b.data.Seed, b.resources.Threads, b.runs)
	prepare := b.reportSizes
	if b.onlyScans {
		prepare = b.loadScanned
	}
	if err := prepare(ctx, tables); err != nil || b.onlySizes {
		return err
	}
	return b.reportScans(ctx, queries)
}
