package main

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/klauspost/compress/zstd"

	"github.com/scand-db/scand/bench/peers/jsonlog"
)

const (
	jsonSuite = "../json-suite.sql"
	jsonRows  = 2_000_000
	// plainEvents has the same events as the dataset, with a column for each path.
	plainEvents = "plain_events"
)

func jsonDataset(rows int) dataset {
	return dataset{
		name: "events", title: fmt.Sprint("Nested logs, ", rows, " rows"), suite: jsonSuite, columns: []columnType{{name: "doc", standard: "JSON"}},
		generate: func(ctx context.Context, path string) error {
			return writeEvents(ctx, path, rows, []string{"doc"}, func(document []byte, _ []string) []string { return []string{string(document)} })
		},
	}
}

func plainDataset(rows int) dataset {
	d := dataset{name: plainEvents, title: "the same logs as plain columns"}
	var names []string
	for _, f := range jsonlog.Fields {
		names = append(names, plainName(f.Path))
		d.columns = append(d.columns, columnType{name: quoteName(plainName(f.Path)), standard: f.Type})
	}
	d.generate = func(ctx context.Context, path string) error {
		return writeEvents(ctx, path, rows, names, func(_ []byte, fields []string) []string { return fields })
	}
	return d
}

func plainName(path string) string { return strings.ReplaceAll(path, ".", "_") }

func writeEvents(ctx context.Context, path string, rows int, header []string, record func([]byte, []string) []string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w, events := csv.NewWriter(file), jsonlog.New()
	err = w.Write(header)
	for i := 0; i < rows && err == nil && ctx.Err() == nil; i++ {
		err = w.Write(record(events.Next()))
	}
	w.Flush()
	return errors.Join(err, w.Error(), ctx.Err(), file.Close())
}

var pathOfDoc = regexp.MustCompile(`\(doc->>?'\$\.([\w.]+)'\)(::\w+)?`)

func onPlainColumns(sql string) string {
	sql = pathOfDoc.ReplaceAllStringFunc(sql, func(path string) string {
		return plainEvents + "." + quoteName(plainName(pathOfDoc.FindStringSubmatch(path)[1]))
	})
	return strings.ReplaceAll(sql, "FROM events", "FROM "+plainEvents)
}

// jsonLinesSizes returns the size of the events as a file of JSON lines, and of that under zstd at its default level.
func jsonLinesSizes(folder string, rows int) (plain, compressed int64, err error) {
	file, err := os.Create(filepath.Join(folder, "events.jsonl.zst"))
	if err != nil {
		return 0, 0, err
	}
	defer os.Remove(file.Name())
	defer file.Close()
	w, err := zstd.NewWriter(file)
	if err != nil {
		return 0, 0, err
	}
	events := jsonlog.New()
	for range rows {
		document, _ := events.Next()
		n, err := w.Write(append(document, '\n'))
		if err != nil {
			return 0, 0, err
		}
		plain += int64(n)
	}
	if err := w.Close(); err != nil {
		return 0, 0, err
	}
	compressed, err = sizeOf(file.Name())
	return plain, compressed, err
}

// compareJSON prints what it measured even if some answer is wrong.
func compareJSON(ctx context.Context, bin binaries, c config, out io.Writer) error {
	b, plain := newBenchmark(bin, c), plainDataset(c.logRows)
	if err := errors.Join(b.prepareSuite(ctx), b.ensureGenerated(ctx, plain)); err != nil {
		return err
	}
	expected, err := b.expectedAnswers(ctx)
	if err != nil {
		return err
	}
	// DuckDB goes first, while the documents are the only table. It runs each query once after
	// warming up, since it takes up to seconds where scand takes milliseconds.
	once := *b
	once.runs = 1
	peer, peerErr := once.runEngine(ctx, engine{title: "DuckDB, JSON in memory, one run", measure: (*benchmark).duckDBInMemory}, expected)
	b.tables = append(b.tables, table{plain.name, plain.create(false)})
	store, err := b.embedded(ctx)
	if err != nil {
		return err
	}
	var byQuery [][][]sample
	for _, q := range b.queries {
		forms := []string{q.sql, onPlainColumns(q.sql)}
		byQuery = append(byQuery, takeTurns(b.runs, len(forms), func(i int) sample { return store.query(ctx, forms[i]) }))
	}
	samples := transpose(byQuery)
	documents, documentsErr := b.judgeAll(engine{title: "scand, JSON"}, samples[0], expected)
	columns, columnsErr := b.judgeAll(engine{title: "scand, plain columns"}, samples[1], expected)
	err = errors.Join(peerErr, documentsErr, columnsErr)
	if peer.samples == nil {
		return err
	}
	return errors.Join(err, b.reportJSON(out, []outcome{documents, columns, peer}))
}

// reportJSON takes the outcomes on scand's JSON, on its plain columns, and on DuckDB.
func (b *benchmark) reportJSON(out io.Writer, outcomes []outcome) error {
	fmt.Fprintf(out, "## %s\n\n", b.heading())
	printTable(out, "Query time, ms", b.times(outcomes))
	printTable(out, "Time divided by that of "+outcomes[0].title, b.ratios(outcomes))
	stored, read := b.loads["scand"].Stored, [][]string{b.header()}
	for i, t := range b.tables {
		row, _ := figures(outcomes[i].title, outcomes[i].samples, func(_ int, s sample) float64 {
			return 100 * float64(s.stats.BytesRead) / float64(stored[t.name])
		})
		read = append(read, row)
	}
	printTable(out, "Bytes read, % of the table", read)
	lines, compressed, err := jsonLinesSizes(b.path(), b.logRows)
	sizes := [][]string{{"", "MB"}}
	for _, s := range []size{
		{"JSON lines", lines}, {"JSON lines under zstd", compressed},
		{outcomes[0].title, stored[b.tables[0].name]}, {outcomes[1].title, stored[plainEvents]},
	} {
		sizes = append(sizes, []string{s.Title, figure(float64(s.Bytes) / 1e6)})
	}
	printTable(out, "Size", sizes)
	return err
}
