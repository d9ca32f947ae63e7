package main

import (
	"context"
	"fmt"
	"path/filepath"
)

const scanSuite = "../scan-suite.sql"

// lineitemColumns have their TPC-H types.
var lineitemColumns = []columnType{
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

func lineitemDataset(bin binaries, scale float64) dataset {
	return dataset{
		name: "lineitem", title: fmt.Sprint("TPC-H lineitem, SF ", scale), suite: scanSuite,
		columns: lineitemColumns, order: "l_orderkey, l_linenumber",
		generate: func(ctx context.Context, path string) error {
			options := " (HEADER)"
			if filepath.Ext(path) == ".parquet" {
				options = " (COMPRESSION zstd)"
			}
			_, err := duckDB{bin, filepath.Join(filepath.Dir(path), "tpch.duckdb")}.exec(ctx,
				"SET memory_limit = '4GB'", // or the sort takes most of the machine's
				fmt.Sprintf("CALL dbgen(sf=%v)", scale),
				"COPY (FROM lineitem ORDER BY l_orderkey, l_linenumber) TO "+quoteText(path)+options)
			return err
		},
	}
}
