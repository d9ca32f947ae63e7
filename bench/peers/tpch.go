package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// lineitem gives each column its TPC-H type and the nearest that ClickHouse has.
var lineitem = []struct{ name, standard, clickHouse string }{
	{"l_orderkey", "BIGINT", "Int64"},
	{"l_partkey", "BIGINT", "Int64"},
	{"l_suppkey", "BIGINT", "Int64"},
	{"l_linenumber", "INTEGER", "Int32"},
	{"l_quantity", "DECIMAL(15,2)", "Decimal(15,2)"},
	{"l_extendedprice", "DECIMAL(15,2)", "Decimal(15,2)"},
	{"l_discount", "DECIMAL(15,2)", "Decimal(15,2)"},
	{"l_tax", "DECIMAL(15,2)", "Decimal(15,2)"},
	{"l_returnflag", "CHAR(1)", "LowCardinality(String)"},
	{"l_linestatus", "CHAR(1)", "LowCardinality(String)"},
	{"l_shipdate", "DATE", "Date"},
	{"l_commitdate", "DATE", "Date"},
	{"l_receiptdate", "DATE", "Date"},
	{"l_shipinstruct", "CHAR(25)", "LowCardinality(String)"},
	{"l_shipmode", "CHAR(10)", "LowCardinality(String)"},
	{"l_comment", "VARCHAR(44)", "String"},
}

func createLineitem(forClickHouse bool) string {
	var columns []string
	for _, c := range lineitem {
		if forClickHouse {
			c.standard = c.clickHouse
		}
		columns = append(columns, c.name+" "+c.standard)
	}
	return "CREATE TABLE lineitem (" + strings.Join(columns, ", ") + ")"
}

// benchmark is one run of a suite over lineitem.
type benchmark struct {
	config
	bin     binaries
	queries []query
	loads   map[string]load // by the name of the store's folder
}

// path names a file among those of this scale factor.
func (b *benchmark) path(parts ...string) string {
	return filepath.Join(b.dir, fmt.Sprint("sf", b.scale), filepath.Join(parts...))
}

func (b *benchmark) csvPath() string { return b.path("lineitem.csv") }

// compareTPCH prints what it measured even if some engine fails or is wrong.
func compareTPCH(ctx context.Context, bin binaries, c config, out io.Writer) error {
	queries, err := readSuite(c.suite, c.only)
	if err != nil {
		return err
	}
	b := &benchmark{config: c, bin: bin, queries: queries, loads: map[string]load{}}
	if err := b.generate(ctx); err != nil {
		return err
	}
	expected, err := b.expectedAnswers(ctx)
	if err != nil {
		return err
	}
	var outcomes []outcome
	var failures []error
	for _, e := range engines {
		if slices.Contains(c.engines, e.name) && ctx.Err() == nil {
			o, err := b.runEngine(ctx, e, expected)
			if failures = append(failures, err); o.samples != nil {
				outcomes = append(outcomes, o)
			}
		}
	}
	return errors.Join(append(failures, b.report(out, outcomes), ctx.Err())...)
}

func (b *benchmark) runEngine(ctx context.Context, e engine, expected []reply) (outcome, error) {
	log.Print("running ", e.title)
	o := outcome{engine: e}
	samples, err := e.measure(b, ctx)
	if err != nil {
		return o, fmt.Errorf("%s: %w", e.title, err)
	}
	var failures []error
	for i, q := range b.queries {
		s := judge(samples[i], expected[i])
		if o.samples = append(o.samples, s); s.err != nil {
			failures = append(failures, fmt.Errorf("%s: %s: %w", e.title, q.name, s.err))
		}
	}
	return o, errors.Join(failures...)
}

// generate makes the CSV file, unless an earlier run finished doing so.
func (b *benchmark) generate(ctx context.Context) error {
	if _, err := os.Stat(b.csvPath()); err == nil {
		return nil
	}
	log.Print("generating lineitem")
	scratch := b.path("generating")
	if err := emptyFolder(scratch); err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	partial := filepath.Join(scratch, "lineitem.csv")
	_, err := duckDB{b.bin, filepath.Join(scratch, "tpch.duckdb")}.exec(ctx,
		fmt.Sprintf("CALL dbgen(sf=%v)", b.scale),
		"COPY (FROM lineitem ORDER BY l_orderkey, l_linenumber) TO "+quoteText(partial)+" (HEADER)")
	if err != nil {
		return err
	}
	return os.Rename(partial, b.csvPath())
}
