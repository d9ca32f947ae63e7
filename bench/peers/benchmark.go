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

// table is one that a benchmark loads from a CSV file.
type table struct{ name, create string }

// benchmark is one run of a suite over TPC-H tables.
type benchmark struct {
	config
	bin     binaries
	tables  []table
	queries []query
	loads   map[string]load // by the name of the store's folder
}

// path names a file among those of this scale factor.
func (b *benchmark) path(parts ...string) string {
	folder := fmt.Sprint("sf", b.scale)
	if b.tpch || b.spill {
		folder = "tpch-" + folder
	}
	return filepath.Join(b.dir, folder, filepath.Join(parts...))
}

func (b *benchmark) csvPath(table string) string { return b.path(table + ".csv") }

// compareTPCH prints what it measured even if some engine fails or is wrong.
func compareTPCH(ctx context.Context, bin binaries, c config, out io.Writer) error {
	b := &benchmark{config: c, bin: bin, loads: map[string]load{}}
	prepare := b.prepareScanSuite
	if c.tpch {
		prepare = b.prepareTPCH
	}
	if err := prepare(ctx); err != nil {
		return err
	}
	expected, err := b.expectedAnswers(ctx)
	if err != nil {
		return err
	}
	var outcomes []outcome
	var failures []error
	for _, e := range engines {
		if slices.Contains(c.engines, e.name) && ctx.Err() == nil {
			o, err := b.runEngine(ctx, e, expected)
			if failures = append(failures, err); o.samples != nil {
				outcomes = append(outcomes, o)
			}
		}
	}
	failures = append(failures, b.report(out, outcomes))
	if c.tpch && slices.Contains(c.engines, "scand") {
		failures = append(failures, b.reportShapes(ctx, out, expected))
	}
	return errors.Join(append(failures, ctx.Err())...)
}

func (b *benchmark) runEngine(ctx context.Context, e engine, expected []expectation) (outcome, error) {
	log.Print("running ", e.title)
	o := outcome{engine: e}
	samples, err := e.measure(b, ctx)
	if err != nil {
		return o, fmt.Errorf("%s: %w", e.title, err)
	}
	var failures []error
	for i, q := range b.queries {
		s := judge(samples[i], expected[i])
		if o.samples = append(o.samples, s); s.err != nil {
			failures = append(failures, fmt.Errorf("%s: %s: %w", e.title, q.name, s.err))
		}
	}
	return o, errors.Join(failures...)
}
