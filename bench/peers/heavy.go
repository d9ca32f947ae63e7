package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
)

const (
	heavySuite  = "../heavy-suite.sql"
	heavyRows   = 2_000_000
	heavyMemory = "2GB" // of TPC-DS too
)

// memoryShares are the parts of its own peak that a query is given as --memory.
var memoryShares = []struct {
	title   string
	divisor int64
}{{"all", 1}, {"half", 2}, {"quarter", 4}}

// measureScaling holds each engine against itself: with fewer threads, and scand with
// less memory. It prints what it measured even if some run fails or is wrong.
func measureScaling(ctx context.Context, bin binaries, c config, out io.Writer) error {
	b := newBenchmark(bin, c)
	store, expected, err := b.prepareScand(ctx)
	if err != nil {
		return err
	}
	var errs []error
	measure := func(title string, run func(*benchmark, context.Context) ([][]sample, error)) outcome {
		o, err := b.runEngine(ctx, engine{title: title, measure: run}, expected)
		errs = append(errs, err)
		return o
	}
	onThreads := func(threads string) (scand, duckDB outcome) {
		scand = measure("scand, "+threads, func(b *benchmark, ctx context.Context) ([][]sample, error) {
			return b.sampleEach(ctx, func(sql string) sample { return store.query(ctx, sql, "--threads", threads) })
		})
		duckDB = measure("DuckDB, "+threads, func(b *benchmark, ctx context.Context) ([][]sample, error) {
			return b.duckDBInMemoryWith(ctx, "SET threads = "+threads)
		})
		return scand, duckDB
	}
	scandOne, duckDBOne := onThreads("1")
	scandTwo, duckDBTwo := onThreads("2")
	if scandOne.samples == nil || scandTwo.samples == nil || duckDBOne.samples == nil || duckDBTwo.samples == nil {
		return errors.Join(errs...)
	}
	fmt.Fprintf(out, "## Scaling: %s\n\n", b.heading())
	times := append(b.times([]outcome{scandOne, scandTwo, duckDBOne, duckDBTwo}),
		quotients("scand's gain", scandOne.samples, scandTwo.samples), quotients("DuckDB's gain", duckDBOne.samples, duckDBTwo.samples))
	printTable(out, "One thread and two, with DuckDB in memory, ms", transpose(times))
	return errors.Join(append(errs, b.reportLessMemory(ctx, out, store, scandTwo.samples, expected))...)
}

// reportLessMemory gives each query parts of the memory that it took when it had enough.
func (b *benchmark) reportLessMemory(ctx context.Context, out io.Writer, store frontend, ample []sample, expected []expectation) error {
	times, peaks := [][]string{b.header("geomean")}, [][]string{b.header()}
	var slowdowns [][]string
	var errs []error
	for _, share := range memoryShares {
		log.Print("running with ", share.title, " of the memory")
		limit := func(i int) int64 { return max(leastMemoryMiB, ample[i].usage.PeakBytes/share.divisor>>20) }
		var samples [][]sample
		for i, q := range b.queries {
			store.memory = fmt.Sprint(limit(i), "MiB")
			samples = append(samples, b.repeat(ctx, store, q.sql))
		}
		o, err := b.judgeAll(engine{title: share.title}, samples, expected)
		errs = append(errs, err)
		times = append(times, b.times([]outcome{o})[1])
		slowdowns = append(slowdowns, quotients(share.title+" / ample", o.samples, ample))
		given, _ := figures(share.title+": --memory", o.samples, func(i int, _ sample) float64 { return float64(limit(i)) })
		taken, _ := figures("peak RSS", o.samples, peakMiB)
		peaks = append(peaks, given, taken)
	}
	printTable(out, "With all, half and a quarter of the query's own peak as --memory, ms", transpose(append(times, slowdowns...)))
	printTable(out, "The memory of those runs, MiB", transpose(peaks))
	return errors.Join(append(errs, ctx.Err())...)
}
