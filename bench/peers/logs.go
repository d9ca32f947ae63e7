package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/scand-db/scand/bench/peers/weblog"
)

const (
	logSuite = "../log-suite.sql"
	logSeed  = 1
	logRows  = 5_000_000
)

// logTypes spells each kind of column for scand and DuckDB, and for ClickHouse.
var logTypes = map[weblog.Kind]struct{ standard, clickHouse string }{
	weblog.Time:         {"TIMESTAMP", "DateTime('UTC')"},
	weblog.Integer:      {"INTEGER", "Int32"},
	weblog.Long:         {"BIGINT", "Int64"},
	weblog.OptionalLong: {"BIGINT", "Nullable(Int64)"},
	weblog.Flag:         {"BOOLEAN", "Bool"},
	weblog.Code:         {"VARCHAR", "LowCardinality(String)"},
	weblog.OptionalCode: {"VARCHAR", "LowCardinality(Nullable(String))"},
	weblog.Text:         {"VARCHAR", "String"},
}

func logDataset(rows int, suite string) dataset {
	d := dataset{name: "logs", title: fmt.Sprint("Web logs, ", rows, " rows"), suite: suite, order: "ts"}
	for _, c := range weblog.Columns {
		d.columns = append(d.columns, columnType{c.Name, logTypes[c.Kind].standard, logTypes[c.Kind].clickHouse})
	}
	d.generate = func(ctx context.Context, path string) error {
		file, err := os.Create(path)
		if err != nil {
			return err
		}
		return errors.Join(weblog.Write(ctx, file, logSeed, rows), file.Close())
	}
	return d
}
