package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"slices"
	"strings"
)

// Short times vary much, so each of -runs stands for many. The first statements of a
// connected frontend do not count.
const (
	statementsPerRun = 100
	processesPerRun  = 5
	warmUpStatements = 10
)

// trivialQueries each give one row. The first needs no node, and the last needs the disk.
var trivialQueries = []query{
	{name: "a constant", sql: "SELECT 1"},
	{name: "a count of all rows", sql: "SELECT count(*) FROM lineitem"},
	{name: "one row by its key", sql: "SELECT l_quantity FROM lineitem WHERE l_orderkey = 1 AND l_linenumber = 1"},
}

func (b *benchmark) reportLatency(ctx context.Context, out io.Writer, store frontend) error {
	log.Print("running trivial queries")
	replies, err := b.duckDB().ask(ctx, statementsOf(trivialQueries)...)
	if err != nil {
		return err
	}
	rows := [][]string{{"", "through a daemon, median", "its 95th percentile", "a whole embedded process, median"}}
	var errs []error
	for i, q := range trivialQueries {
		if row, err := b.latencies(ctx, store, q, expect(q, replies[i])); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", q.name, err))
		} else {
			rows = append(rows, row)
		}
	}
	printTable(out, fmt.Sprintf("Trivial queries, ms, of %d statements and %d processes", b.runs*statementsPerRun, b.runs*processesPerRun), rows)
	return errors.Join(errs...)
}

func (b *benchmark) latencies(ctx context.Context, store frontend, q query, want expectation) ([]string, error) {
	processes := make([]sample, b.runs*processesPerRun)
	for i := range processes {
		processes[i] = store.query(ctx, q.sql)
		processes[i].millis = processes[i].usage.WallMillis
	}
	whole := judge(processes, want)
	var millis []float64
	var servedErr error
	_, err := withDaemon(ctx, store, nil, func(f frontend) {
		millis, servedErr = f.timeStatements(ctx, q.sql, b.runs*statementsPerRun, want)
	})
	if err := errors.Join(err, servedErr, whole.err); err != nil {
		return nil, err
	}
	slices.Sort(millis)
	return []string{q.name, figure(millis[len(millis)/2]), figure(millis[len(millis)*95/100]), figure(whole.millis)}, nil
}

// timeStatements runs a query of one row many times in one process, and checks each answer.
func (f frontend) timeStatements(ctx context.Context, sql string, count int, want expectation) (millis []float64, _ error) {
	total := warmUpStatements + count
	cmd := f.command(ctx, "query", "--format", "csv", "--stats")
	cmd.Stdin = strings.NewReader(strings.Repeat(sql+";\n", total))
	p, err := execute(cmd)
	if err != nil {
		return nil, err
	}
	all, err := parseStats(p.stderr)
	if err != nil {
		return nil, err
	}
	lines := slices.Collect(strings.Lines(string(p.stdout)))
	if len(all) != total || len(lines) != 2*total {
		return nil, fmt.Errorf("%d statements gave %d lines, and %d of statistics", total, len(lines), len(all))
	}
	for i, s := range all {
		if err := want.check(lines[2*i+1]); err != nil { // each row follows a header
			return nil, err
		}
		millis = append(millis, s.ElapsedMillis)
	}
	return millis[warmUpStatements:], nil
}
