package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"syscall"
)

// frontend runs scand's command line. Each call starts a process of its own.
type frontend struct {
	bin         binaries
	flag, place string // --data and a folder, or --server and a URL
	memory      string // the value of --memory, if any
}

// stats is the line that --stats writes.
type stats struct {
	ElapsedMillis float64 `json:"elapsed_ms"`
	BytesRead     int64   `json:"bytes_read"`
	BytesSent     int64   `json:"bytes_sent"`
}

func (f frontend) command(ctx context.Context, args ...string) *exec.Cmd {
	return command(ctx, f.bin.path("frontend"), slices.Concat([]string{f.flag, f.place}, f.memoryFlag(), args)...)
}

func (f frontend) memoryFlag() []string {
	if f.memory == "" {
		return nil
	}
	return []string{"--memory", f.memory}
}

func (f frontend) run(ctx context.Context, args ...string) (exited, error) {
	return execute(f.command(ctx, args...))
}

func (f frontend) queryCommand(ctx context.Context, sql string, flags ...string) *exec.Cmd {
	return f.command(ctx, slices.Concat(flags, []string{"query", "--format", "csv", "--stats", sql})...)
}

func (f frontend) query(ctx context.Context, sql string, flags ...string) sample {
	return sampleOf(f.queryCommand(ctx, sql, flags...))
}

// sampleOf runs a queryCommand, and takes the statistics of its last statement.
func sampleOf(cmd *exec.Cmd) sample {
	p, err := execute(cmd)
	if err != nil {
		return sample{err: err}
	}
	all, err := parseStats(p.stderr)
	if err != nil {
		return sample{err: err}
	}
	s := sample{usage: p.usage, stats: all[len(all)-1]}
	_, s.csv = cutRow(string(p.stdout))
	s.millis = s.stats.ElapsedMillis
	return s
}

// parseStats returns the statistics of each statement, of which there must be some.
func parseStats(stderr []byte) (all []stats, _ error) {
	for line := range bytes.Lines(stderr) {
		if line[0] == '{' {
			all = append(all, stats{})
			if err := json.Unmarshal(line, &all[len(all)-1]); err != nil {
				return nil, err
			}
		}
	}
	if len(all) == 0 {
		return nil, errors.New("--stats wrote no line of JSON")
	}
	return all, nil
}

// list returns the rows of a command such as tables, each by the names of its columns.
func (f frontend) list(ctx context.Context, args ...string) ([]map[string]string, error) {
	p, err := f.run(ctx, slices.Concat(args, []string{"--format", "csv"})...)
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

func (b *benchmark) loadScand(ctx context.Context, f frontend, title, sizeTitle string) (load, error) {
	l := load{Title: title, Sizes: []size{{Title: sizeTitle}}, Stored: map[string]int64{}}
	for _, t := range b.tables {
		if _, err := f.run(ctx, "query", t.create); err != nil {
			return l, err
		}
		u, stored, err := f.load(ctx, t.name, b.sourcePath(t.name))
		if err != nil {
			return l, err
		}
		l.Usage = usage{l.Usage.WallMillis + u.WallMillis, max(l.Usage.PeakBytes, u.PeakBytes)}
		l.Sizes[0].Bytes += stored
		l.Stored[t.name] = stored
	}
	return l, nil
}

// embedded returns the embedded store, with the tables loaded.
func (b *benchmark) embedded(ctx context.Context) (frontend, error) {
	f := frontend{bin: b.bin, flag: "--data", place: b.path("scand"), memory: b.memory}
	return f, b.ensureLoaded("scand", b.reuse, func() (load, error) {
		l, err := b.loadScand(ctx, f, "scand, embedded", "scand's extents")
		if err != nil {
			return l, err
		}
		folder, err := sizeOf(f.place)
		l.Sizes = slices.Insert(l.Sizes, 0, size{"scand's data folder", folder})
		return l, err
	})
}

// copyStore copies an embedded store into a folder beside it, which the caller removes even after an error.
func (f frontend) copyStore() (frontend, error) {
	twin := f
	twin.place += "-copy"
	defer syscall.Sync() // writing back must not slow the queries that follow
	return twin, errors.Join(os.RemoveAll(twin.place), os.CopyFS(twin.place, os.DirFS(f.place)))
}

func (b *benchmark) scandEmbedded(ctx context.Context) ([][]sample, error) {
	f, err := b.embedded(ctx)
	if err != nil {
		return nil, err
	}
	return b.sampleEach(ctx, func(sql string) sample { return f.query(ctx, sql) })
}

// repeat runs one query b.runs times.
func (b *benchmark) repeat(ctx context.Context, f frontend, sql string) (samples []sample) {
	for range b.runs {
		samples = append(samples, f.query(ctx, sql))
	}
	return samples
}
