package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
)

// engine is one way of running queries.
type engine struct {
	name, title string
	isScand     bool
	// measure returns some samples of each query. It loads the tables if need be.
	measure func(*benchmark, context.Context) ([][]sample, error)
}

var engines = []engine{
	{"scand", "scand, embedded", true, (*benchmark).scandEmbedded},
	{"cluster", "scand, three nodes", true, (*benchmark).scandCluster},
	{"duckdb-cold", "DuckDB, cold", false, (*benchmark).duckDBCold},
	{"clickhouse-direct", "ClickHouse, direct", false, (*benchmark).clickHouseDirect},
	{"duckdb-memory", "DuckDB, in memory", false, (*benchmark).duckDBInMemory},
	{"clickhouse-cached", "ClickHouse, cached", false, (*benchmark).clickHouseCached},
}

func engineNames() (names []string) {
	for _, e := range engines {
		names = append(names, e.name)
	}
	return names
}

func checkEngineNames(names []string) error {
	for _, name := range names {
		if !slices.Contains(engineNames(), name) {
			return fmt.Errorf("there is no engine %q (the engines are %s)", name, strings.Join(engineNames(), ", "))
		}
	}
	return nil
}

func usesScand(names []string) bool {
	return slices.ContainsFunc(engines, func(e engine) bool { return e.isScand && slices.Contains(names, e.name) })
}

// sample is one run of one query.
type sample struct {
	millis float64
	csv    string
	err    error
	usage  usage // only from scand
	stats  stats // only from scand
}

// outcome is the median sample of each query on an engine.
type outcome struct {
	engine
	samples []sample
}

// judge returns the median of samples, or the first that failed or is wrong.
func judge(samples []sample, want expectation) sample {
	for _, s := range samples {
		if s.err == nil {
			s.err = want.check(s.csv)
		}
		if s.err != nil {
			return s
		}
	}
	slices.SortFunc(samples, func(a, b sample) int { return cmp.Compare(a.millis, b.millis) })
	median := samples[len(samples)/2]
	median.millis = (median.millis + samples[(len(samples)-1)/2].millis) / 2
	return median
}

// takeTurns returns some samples of a query from each way of running it. The ways alternate,
// so that a drift in the machine's speed touches all alike.
func takeTurns(runs, ways int, run func(way int) sample) [][]sample {
	samples := make([][]sample, ways)
	for range runs {
		for way := range ways {
			samples[way] = append(samples[way], run(way))
		}
	}
	return samples
}

// sampleEach runs every query b.runs times.
func (b *benchmark) sampleEach(ctx context.Context, run func(sql string) sample) ([][]sample, error) {
	samples := make([][]sample, len(b.queries))
	for i, q := range b.queries {
		for range b.runs {
			samples[i] = append(samples[i], run(q.sql))
		}
	}
	return samples, ctx.Err()
}
