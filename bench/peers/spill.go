package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"log"
	"os"
	"runtime"
)

const (
	spillMemory = "256MB"
	// spillResident is twice spillMemory, which the whole process must stay under.
	spillResident = 512e6

	sortSQL = "SELECT * FROM lineitem ORDER BY l_comment, l_orderkey, l_linenumber"
	// groupSQL weighs each group's figures by its key, so that rows in a wrong group show.
	groupSQL = "SELECT count(*), sum(n), sum(n * n), max(n), min(l_comment), max(l_comment), sum(length(l_comment) * quantity) " +
		"FROM (SELECT l_comment, count(*) AS n, sum(l_quantity) AS quantity FROM lineitem GROUP BY l_comment) AS g"
)

// compareSpilling sorts and groups more than fits in memory, on an embedded store.
func compareSpilling(ctx context.Context, bin binaries, c config, out io.Writer) error {
	b := newBenchmark(bin, c)
	if err := b.prepareSuite(ctx); err != nil {
		return err
	}
	f, err := b.embedded(ctx)
	if err != nil {
		return err
	}
	rows := [][]string{{"", "rows or groups", "seconds", "peak RSS, MB"}}
	var errs []error
	for _, job := range []struct {
		name string
		run  func(context.Context, frontend) (count string, _ usage, _ error)
	}{{"sort", b.sortAll}, {"group", b.groupAll}} {
		log.Print("running the ", job.name)
		count, u, err := job.run(ctx, f)
		if err == nil {
			rows = append(rows, []string{job.name, count, figure(u.WallMillis / 1000), ratio(u.PeakBytes, 1e6)})
		}
		if err == nil && u.PeakBytes >= spillResident {
			err = errors.New("its resident memory reached twice --memory")
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("the %s: %w", job.name, err))
		}
	}
	printTable(out, fmt.Sprintf("All of lineitem under --memory %s, SF %v, %d cores", spillMemory, b.scale, runtime.NumCPU()), rows)
	return errors.Join(errs...)
}

func (b *benchmark) groupAll(ctx context.Context, f frontend) (string, usage, error) {
	replies, err := remembered(b, groupSQL, func() ([]reply, error) { return b.duckDB().ask(ctx, groupSQL) })
	if err != nil {
		return "", usage{}, err
	}
	s := judge([]sample{f.query(ctx, groupSQL, "--memory", spillMemory)}, expectation{reply: replies[0]})
	row, _ := cutRow(s.csv)
	return row[0].text, s.usage, s.err
}

func (b *benchmark) sortAll(ctx context.Context, f frontend) (string, usage, error) {
	var got digest
	cmd := f.command(ctx, "--memory", spillMemory, "query", "--format", "csv", sortSQL)
	cmd.Stdout = &got
	p, err := execute(cmd)
	if err != nil {
		return "", usage{}, err
	}
	want, err := remembered(b, sortSQL, func() (digest, error) { return b.duckDB().digest(ctx, sortSQL) })
	if err == nil && got != want {
		err = fmt.Errorf("%d lines with the hash %08x, but DuckDB has %d with %08x", got.Lines, got.Hash, want.Lines, want.Hash)
	}
	return fmt.Sprint(got.Lines - 1), p.usage, err
}

// digest sums up CSV as it passes. It leaves out quotes, which the engines put around
// different fields, and which no value of lineitem contains.
type digest struct {
	Lines int
	Hash  uint32
}

func (d *digest) Write(p []byte) (int, error) {
	d.Lines += bytes.Count(p, []byte{'\n'})
	for part := range bytes.SplitSeq(p, []byte{'"'}) {
		d.Hash = crc32.Update(d.Hash, crc32.IEEETable, part)
	}
	return len(p), nil
}

// digest passes a query's rows, with a header, through a pipe of their own.
func (d duckDB) digest(ctx context.Context, sql string) (sum digest, _ error) {
	reader, writer, err := os.Pipe()
	if err != nil {
		return sum, err
	}
	defer reader.Close()
	copied := make(chan error)
	go func() {
		_, err := io.Copy(&sum, reader)
		copied <- err
	}()
	worker := command(ctx, d.bin.path("duckdb"), d.path+"?access_mode=read_only")
	worker.ExtraFiles = []*os.File{writer}
	_, _, err = converse(worker, []string{"COPY (" + sql + ") TO '/dev/fd/3' (FORMAT csv, HEADER, USE_TMP_FILE false)"}, nil)
	err = errors.Join(err, writer.Close(), <-copied)
	return sum, err
}
