package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"slices"
)

const (
	heavySuite  = "../heavy-suite.sql"
	heavyRows   = 2_000_000
	heavyMemory = "2GB" // of TPC-DS too
)

// The ways in which -scaling runs a query. The first four alternate, and the others follow them.
const (
	scandOnOne = iota
	scandOnTwo
	duckDBOnOne
	duckDBOnTwo
	allMemory
	halfMemory
	quarterMemory
)

var scalingTitles = []string{"scand, 1", "scand, 2", "DuckDB, 1", "DuckDB, 2", "all", "half", "quarter"}

// maxTightRuns bounds the runs with little memory, which are the slowest.
const maxTightRuns = 3

// measureScaling holds each engine against itself: with fewer threads, and scand with
// less memory. It prints what it measured even if some run fails or is wrong.
func measureScaling(ctx context.Context, bin binaries, c config, out io.Writer) error {
	b := newBenchmark(bin, c)
	store, expected, err := b.prepareScand(ctx)
	if err != nil {
		return err
	}
	peer, err := b.openInMemory(ctx)
	if err != nil {
		return err
	}
	defer peer.close()
	var byQuery [][][]sample
	for i, q := range b.queries {
		log.Print("running ", q.name)
		own := b.sampleThreads(func(threads string) sample { return store.query(ctx, q.sql, "--threads", threads) })
		tight := b.sampleMemory(ctx, store, q.sql, judge(own[scandOnTwo], expected[i]))
		peers := b.sampleThreads(func(threads string) sample { return peer.sample("SET threads = "+threads, q.sql) })
		byQuery = append(byQuery, slices.Concat(own, peers, tight))
	}
	var outcomes []outcome
	errs := []error{ctx.Err()}
	for way, samples := range transpose(byQuery) {
		o, err := b.judgeAll(engine{title: scalingTitles[way]}, samples, expected)
		outcomes = append(outcomes, o)
		errs = append(errs, err)
	}
	b.reportScaling(out, outcomes)
	return errors.Join(errs...)
}

// sampleThreads returns one engine's samples on one thread and on two. The first run after another
// engine's is not counted: a virtual machine's host has taken back the free pages by then.
func (b *benchmark) sampleThreads(run func(threads string) sample) [][]sample {
	run("2")
	return takeTurns(b.runs, 2, func(i int) sample { return run(fmt.Sprint(i + 1)) })
}

// sampleMemory returns the samples of the ways from allMemory on.
func (b *benchmark) sampleMemory(ctx context.Context, store frontend, sql string, ample sample) [][]sample {
	return takeTurns(min(b.runs, maxTightRuns), len(scalingTitles)-allMemory, func(i int) sample {
		store.memory = fmt.Sprint(tightMemoryMiB(allMemory+i, ample), "MiB")
		return store.query(ctx, sql, "--threads", "2")
	})
}

// tightMemoryMiB returns the memory that a query took when it had enough, halved for each way after allMemory.
func tightMemoryMiB(way int, ample sample) int64 {
	bytes := ample.usage.PeakBytes >> (way - allMemory)
	return max(leastMemoryMiB, bytes>>20)
}

func (b *benchmark) reportScaling(out io.Writer, outcomes []outcome) {
	ample := outcomes[scandOnTwo].samples
	fmt.Fprintf(out, "## Scaling: %s\n\n", b.heading())
	printTable(out, "One thread and two, with DuckDB in memory, ms", transpose(append(b.times(outcomes[:allMemory]),
		quotients("scand's gain", outcomes[scandOnOne].samples, ample),
		quotients("DuckDB's gain", outcomes[duckDBOnOne].samples, outcomes[duckDBOnTwo].samples))))
	times := b.times(outcomes[allMemory:])
	amplePeaks, _ := figures("ample: peak RSS", ample, peakMiB)
	peaks := [][]string{b.header(), amplePeaks}
	for way := allMemory; way < len(outcomes); way++ {
		o := outcomes[way]
		times = append(times, quotients(o.title+" / ample", o.samples, ample))
		given, _ := figures(o.title+": --memory", o.samples, func(i int, _ sample) float64 { return float64(tightMemoryMiB(way, ample[i])) })
		taken, _ := figures("peak RSS", o.samples, peakMiB)
		peaks = append(peaks, given, taken)
	}
	printTable(out, fmt.Sprintf("With all, half and a quarter of the query's own peak as --memory, ms, median of %d runs", min(b.runs, maxTightRuns)), transpose(times))
	printTable(out, "The memory of those runs, MiB", transpose(peaks))
}
