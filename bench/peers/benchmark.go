package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"path/filepath"
	"slices"
)

// table is one that a benchmark loads from a file.
type table struct{ name, create string }

// benchmark is one run of a suite over its tables.
type benchmark struct {
	config
	bin     binaries
	tables  []table
	queries []query
	loads   map[string]load // by the name of the store's folder
}

func newBenchmark(bin binaries, c config) *benchmark {
	return &benchmark{config: c, bin: bin, loads: map[string]load{}}
}

// path names a file among those of this data and size.
func (b *benchmark) path(parts ...string) string {
	folder := fmt.Sprint("sf", b.scale)
	switch t := b.tpc(); {
	case t != nil:
		folder = t.name + "-" + folder
	case b.logs || b.heavy:
		folder = fmt.Sprint("logs-", b.logRows)
	case b.json:
		folder = fmt.Sprint("json-", b.logRows)
	case b.growth:
		folder = "growth-" + folder
	}
	return filepath.Join(b.dir, folder, filepath.Join(parts...))
}

// sourcePath names the file that a table is loaded from. The large table of -growth is kept
// as Parquet, which takes a fifth of the space.
func (b *benchmark) sourcePath(table string) string {
	if b.growth {
		return b.path(table + ".parquet")
	}
	return b.path(table + ".csv")
}

// compareEngines prints what it measured even if some engine fails or is wrong.
func compareEngines(ctx context.Context, bin binaries, c config, out io.Writer) error {
	b := newBenchmark(bin, c)
	prepare := b.prepareSuite
	if c.tpc() != nil {
		prepare = b.prepareTPC
	}
	if err := prepare(ctx); err != nil {
		return err
	}
	expected, err := b.expectedAnswers(ctx)
	if err != nil {
		return err
	}
	var outcomes []outcome
	var errs []error
	for _, e := range engines {
		if slices.Contains(c.engines, e.name) && ctx.Err() == nil {
			o, err := b.runEngine(ctx, e, expected)
			errs = append(errs, err)
			if o.samples != nil {
				outcomes = append(outcomes, o)
			}
		}
	}
	errs = append(errs, b.report(out, outcomes))
	if c.chart != "" {
		errs = append(errs, b.writeChart(outcomes))
	}
	if c.tpch && slices.Contains(c.engines, "scand") {
		errs = append(errs, b.reportShapes(ctx, out, expected))
	}
	return errors.Join(append(errs, ctx.Err())...)
}

func (b *benchmark) runEngine(ctx context.Context, e engine, expected []expectation) (outcome, error) {
	log.Print("running ", e.title)
	samples, err := e.measure(b, ctx)
	if err != nil {
		return outcome{engine: e}, fmt.Errorf("%s: %w", e.title, err)
	}
	return b.judgeAll(e, samples, expected)
}

// judgeAll takes the samples of each query.
func (b *benchmark) judgeAll(e engine, samples [][]sample, expected []expectation) (outcome, error) {
	o := outcome{engine: e}
	var errs []error
	for i, q := range b.queries {
		s := judge(samples[i], expected[i])
		o.samples = append(o.samples, s)
		if s.err != nil {
			errs = append(errs, fmt.Errorf("%s: %s: %w", e.title, q.name, s.err))
		}
	}
	return o, errors.Join(errs...)
}
