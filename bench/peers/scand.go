package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
)

// frontend runs scand's command line. Each call starts a process of its own.
type frontend struct {
	bin         binaries
	flag, place string // --data and a folder, or --server and a URL
}

// stats is the line that --stats writes.
type stats struct {
	ElapsedMillis float64 `json:"elapsed_ms"`
	BytesRead     int64   `json:"bytes_read"`
	BytesSent     int64   `json:"bytes_sent"`
}

func (f frontend) run(ctx context.Context, args ...string) (exited, error) {
	return execute(command(ctx, f.bin.path("frontend"), append([]string{f.flag, f.place}, args...)...))
}

func (f frontend) query(ctx context.Context, sql string) sample {
	p, err := f.run(ctx, "query", "--format", "csv", "--stats", sql)
	if err != nil {
		return sample{err: err}
	}
	s := sample{usage: p.usage, err: errors.New("--stats wrote no line of JSON")}
	for line := range bytes.Lines(p.stderr) {
		if line[0] == '{' {
			s.err = json.Unmarshal(line, &s.stats)
		}
	}
	_, s.csv = cutRow(string(p.stdout))
	s.millis = s.stats.ElapsedMillis
	return s
}

// list returns the rows of a command such as tables, each by the names of its columns.
func (f frontend) list(ctx context.Context, subject string) ([]map[string]string, error) {
	p, err := f.run(ctx, subject, "--format", "csv")
	header, rest := cutRow(string(p.stdout))
	var list []map[string]string
	for _, row := range parseRows(rest) {
		named := map[string]string{}
		for i := range min(len(row), len(header)) {
			named[header[i].text] = row[i].text
		}
		list = append(list, named)
	}
	return list, err
}

// load loads a file, seals the table untimed, and returns the size of its extents.
func (f frontend) load(ctx context.Context, table, path string) (u usage, stored int64, err error) {
	p, err := f.run(ctx, "load", table, path)
	if err != nil {
		return u, 0, err
	}
	if _, err := f.run(ctx, "compact", table); err != nil {
		return u, 0, err
	}
	tables, err := f.list(ctx, "tables")
	for _, t := range tables {
		if t["table"] == table {
			stored, err = strconv.ParseInt(t["bytes"], 10, 64)
			return p.usage, stored, err
		}
	}
	return u, 0, errors.Join(err, fmt.Errorf("frontend tables does not list %s", table))
}

func (b *benchmark) loadScand(ctx context.Context, f frontend) (usage, int64, error) {
	if _, err := f.run(ctx, "query", createLineitem(false)); err != nil {
		return usage{}, 0, err
	}
	return f.load(ctx, "lineitem", b.csvPath())
}

func (b *benchmark) scandEmbedded(ctx context.Context) ([][]sample, error) {
	f := frontend{b.bin, "--data", b.path("scand")}
	err := b.ensureLoaded("scand", b.reuse, func() (load, error) {
		u, extents, err := b.loadScand(ctx, f)
		if err != nil {
			return load{}, err
		}
		folder, err := sizeOf(f.place)
		return load{"scand, embedded", u, []size{{"scand's data folder", folder}, {"scand's extents", extents}}}, err
	})
	if err != nil {
		return nil, err
	}
	return b.sampleEach(ctx, func(sql string) sample { return f.query(ctx, sql) })
}
