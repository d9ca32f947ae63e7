package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// daemonMiB is the daemon's --memory: well under the stored size of lineitem at SF 10.
const daemonMiB = 512

// stage is what was measured at one scale factor.
type stage struct {
	*benchmark
	rows              int64
	inProcess, served outcome
	peaks             []int64 // the daemon's resident bytes, by query
}

// measureGrowth runs the suite at two scale factors, embedded and through a daemon.
func measureGrowth(ctx context.Context, bin binaries, c config, out io.Writer) error {
	var stages []stage
	var errs []error
	for _, c.scale = range []float64{c.scale, c.grown} {
		s := stage{benchmark: newBenchmark(bin, c)}
		err := s.measure(ctx)
		if s.served.samples == nil {
			return err
		}
		stages, errs = append(stages, s), append(errs, err)
	}
	reportGrowth(out, stages[0], stages[1])
	return errors.Join(errs...)
}

// measure gives each query a daemon of its own, so that the peak is that query's.
func (s *stage) measure(ctx context.Context) error {
	store, expected, err := s.prepareScand(ctx)
	if err != nil {
		return err
	}
	count, err := s.duckDB().ask(ctx, "SELECT count(*) FROM lineitem")
	if err != nil {
		return err
	}
	if s.rows, err = strconv.ParseInt(strings.TrimSpace(count[0].CSV), 10, 64); err != nil {
		return err
	}
	log.Print("running ", s.dataset().title)
	var embedded, served [][]sample
	for _, q := range s.queries {
		embedded = append(embedded, s.repeat(ctx, store, q.sql))
		peak, err := withDaemon(ctx, store, []string{"--memory", fmt.Sprint(daemonMiB, "MiB")}, func(f frontend) {
			served = append(served, s.repeat(ctx, f, q.sql))
		})
		if err != nil {
			return err
		}
		s.peaks = append(s.peaks, peak)
	}
	var embeddedErr, servedErr error
	s.inProcess, embeddedErr = s.judgeAll(engine{title: fmt.Sprint("embedded, SF ", s.scale)}, embedded, expected)
	s.served, servedErr = s.judgeAll(engine{title: fmt.Sprint("daemon, SF ", s.scale)}, served, expected)
	return errors.Join(embeddedErr, servedErr)
}

func reportGrowth(out io.Writer, small, large stage) {
	fmt.Fprintf(out, "## Growth: TPC-H lineitem, SF %v against SF %v, %d cores, median of %d runs\n\n",
		large.scale, small.scale, runtime.NumCPU(), small.runs)
	printTable(out, "Query time, ms", small.times([]outcome{small.inProcess, large.inProcess, small.served, large.served}))
	printTable(out, "Growth of the time, for "+ratio(large.rows, small.rows)+" times the rows", [][]string{
		small.header("geomean"),
		quotients("embedded", large.inProcess.samples, small.inProcess.samples),
		quotients("daemon", large.served.samples, small.served.samples),
	})
	rows := [][]string{small.header("highest", "% of --memory")}
	for _, s := range []stage{small, large} {
		row, _ := figures(s.served.title, s.served.samples, func(i int, _ sample) float64 { return float64(s.peaks[i]) / (1 << 20) })
		highest := slices.Max(s.peaks)
		rows = append(rows, append(row, ratio(highest, 1<<20), ratio(100*highest, daemonMiB<<20)))
	}
	printTable(out, fmt.Sprintf("The daemon's peak RSS under --memory %dMiB, MiB", daemonMiB), rows)
}
