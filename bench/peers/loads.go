package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"syscall"
)

// loadedRows depends on every column of lineitem, and on which values share a row.
const loadedRows = `SELECT l_returnflag, l_linestatus, l_shipinstruct, l_shipmode, count(*), sum(l_orderkey * l_linenumber),
	sum(l_partkey % 1000 * l_suppkey), sum(l_quantity), sum(l_extendedprice), sum(l_discount), sum(l_tax),
	min(l_shipdate), max(l_commitdate), sum(l_receiptdate - l_shipdate), sum(l_receiptdate - l_commitdate),
	sum(length(l_comment) * l_linenumber), min(l_comment), max(l_comment)
	FROM lineitem GROUP BY 1, 2, 3, 4 ORDER BY 1, 2, 3, 4`

// fileFormat is a kind of file to load, as each peer names it.
type fileFormat struct{ title, extension, duckDB, clickHouse string }

// Parquet is compressed with Snappy, as DuckDB writes it by default.
var fileFormats = []fileFormat{
	{"CSV", "csv", "FORMAT csv, HEADER", "CSVWithNames"},
	{"JSON lines", "jsonl", "FORMAT json", "JSONEachRow"},
	{"Parquet", "parquet", "FORMAT parquet", "Parquet"},
}

// loader makes a durable table of a file in an empty folder. It returns what that process took, and the answer to loadedRows.
type loader struct {
	title string
	load  func(ctx context.Context, folder, path string, f fileFormat) (usage, string, error)
}

// compareLoads loads lineitem from each kind of file, with the file in the page cache.
func compareLoads(ctx context.Context, bin binaries, c config, out io.Writer) error {
	b := newBenchmark(bin, c)
	if err := b.prepareSuite(ctx); err != nil {
		return err
	}
	b.queries = []query{{name: "the loaded rows", sql: loadedRows}}
	expected, err := b.expectedAnswers(ctx)
	if err != nil {
		return err
	}
	loaders := []loader{{"scand", b.loadFileInScand}, {"DuckDB", b.loadFileInDuckDB}}
	if _, err := os.Stat(clickHousePackage); err == nil {
		loaders = append(loaders, loader{"ClickHouse", b.loadFileInClickHouse})
	} else {
		log.Print("leaving out ClickHouse, which is not installed: the scan suite installs it")
	}
	header := []string{"", "File, MB"}
	for _, l := range loaders {
		header = append(header, l.title)
	}
	rows := [][]string{append(header, "Faster peer / scand")}
	for _, f := range fileFormats {
		row, err := b.measureLoads(ctx, f, loaders, expected[0])
		if err != nil {
			return fmt.Errorf("%s: %w", f.title, err)
		}
		rows = append(rows, row)
	}
	fmt.Fprintf(out, "## Loads: %s\n\n", b.dataset().title)
	printTable(out, fmt.Sprintf("Seconds for the whole process, the median of %d", b.runs), rows)
	return nil
}

// measureLoads returns a row of the report. The loaders take turns, so that a drift in the machine's speed touches all alike.
func (b *benchmark) measureLoads(ctx context.Context, f fileFormat, loaders []loader, want expectation) ([]string, error) {
	log.Print("loading ", f.title)
	path, folder := b.path("loading."+f.extension), b.path("loading")
	defer os.Remove(path)
	defer os.RemoveAll(folder)
	if _, err := b.duckDB().exec(ctx, "COPY lineitem TO "+quoteText(path)+" ("+f.duckDB+")"); err != nil {
		return nil, err
	}
	samples := make([][]sample, len(loaders))
	for range b.runs {
		for i, l := range loaders {
			if err := emptyFolder(folder); err != nil {
				return nil, err
			}
			syscall.Sync() // so that no load waits for what was written before it
			u, answer, err := l.load(ctx, folder, path, f)
			samples[i] = append(samples[i], sample{millis: u.WallMillis, csv: answer, err: err})
		}
	}
	bytes, err := sizeOf(path)
	row, own, peer := []string{f.title, figure(float64(bytes) / 1e6)}, 0.0, math.Inf(1)
	for i, l := range loaders {
		median := judge(samples[i], want)
		if median.err != nil {
			return nil, fmt.Errorf("%s: %w", l.title, median.err)
		}
		if i == 0 {
			own = median.millis
		} else {
			peer = min(peer, median.millis)
		}
		row = append(row, figure(median.millis/1000))
	}
	return append(row, figure(peer/own)), err
}

func (b *benchmark) loadFileInScand(ctx context.Context, folder, path string, _ fileFormat) (usage, string, error) {
	f, t := frontend{bin: b.bin, flag: "--data", place: folder, memory: b.memory}, b.dataset()
	if _, err := f.run(ctx, "query", t.create(false)); err != nil {
		return usage{}, "", err
	}
	p, err := f.run(ctx, "load", t.name, path)
	answer := f.query(ctx, loadedRows)
	return p.usage, answer.csv, errors.Join(err, answer.err)
}

func (b *benchmark) loadFileInDuckDB(ctx context.Context, folder, path string, f fileFormat) (usage, string, error) {
	d, t := duckDB{b.bin, folder + "/loaded.duckdb"}, b.dataset()
	u, err := d.exec(ctx, t.create(false), "COPY "+t.name+" FROM "+quoteText(path)+" ("+f.duckDB+")", "CHECKPOINT")
	if err != nil {
		return u, "", err
	}
	replies, err := d.ask(ctx, loadedRows)
	if err != nil {
		return u, "", err
	}
	return u, replies[0].CSV, nil
}

func (b *benchmark) loadFileInClickHouse(ctx context.Context, folder, path string, f fileFormat) (usage, string, error) {
	t := b.dataset()
	_, u, err := converse(command(ctx, "node", clickHouseScript, folder), []string{
		clickHouseSettings,
		t.create(true) + " ENGINE = MergeTree ORDER BY (" + t.order + ")",
		"INSERT INTO " + t.name + " FROM INFILE " + quoteText(path) + " FORMAT " + f.clickHouse,
	}, nil)
	if err != nil {
		return u, "", err
	}
	replies, _, err := converse(command(ctx, "node", clickHouseScript, folder), nil, []string{loadedRows})
	if err != nil {
		return u, "", err
	}
	return u, replies[0].CSV, replies[0].err()
}
