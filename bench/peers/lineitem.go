package main

import (
	"context"
	"fmt"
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

// prepareScanSuite makes lineitem, and takes the queries from a file.
func (b *benchmark) prepareScanSuite(ctx context.Context) (err error) {
	if b.queries, err = readSuite(b.suite, b.only); err != nil {
		return err
	}
	b.tables = []table{{"lineitem", createLineitem(false)}}
	if err := b.generateLineitem(ctx); err != nil {
		return err
	}
	// DuckDB is loaded afresh only if it is being measured too.
	measured := slices.Contains(b.engines, "duckdb-cold") || slices.Contains(b.engines, "duckdb-memory")
	return b.ensureLoaded("duckdb", b.reuse || !measured, func() (load, error) { return b.loadDuckDB(ctx) })
}

// generateLineitem makes the CSV file, unless an earlier run finished doing so.
func (b *benchmark) generateLineitem(ctx context.Context) error {
	if _, err := os.Stat(b.csvPath("lineitem")); err == nil {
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
	return os.Rename(partial, b.csvPath("lineitem"))
}
