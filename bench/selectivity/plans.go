package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/testutil/fixture/onetable"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown"
)

// domain is the number of values in each column, so that x < domain/n keeps one row in n.
const domain = 100_000

var columns = []types.Column{
	types.Named("sorted", types.BigInt), types.Named("a", types.BigInt), types.Named("b", types.BigInt), types.Named("c", types.BigInt),
}

// shapes go from one that suits late materialisation to one that suits early.
var shapes = []struct{ name, query string }{
	{"range of a sorted column", "SELECT sum(b), sum(c) FROM t WHERE sorted < %d"},
	{"range of a shuffled column", "SELECT sum(b), sum(c) FROM t WHERE a < %d"},
	{"expressions of the summed columns", "SELECT sum(a), sum(b), sum(c) FROM t WHERE a + 0 * b < %d AND a <> c + b + 100000 AND b + c >= 0"},
}

// comparePlans scans extents with direct I/O, on all threads.
func comparePlans(ctx context.Context, out io.Writer, c config, dir string, threads int) error {
	disk, err := ioengine.OpenDisk(dir, ioengine.Options{})
	if err != nil {
		return err
	}
	defer disk.Close()
	extents, err := writeTable(ctx, disk, c.sets, threads)
	if err != nil {
		return err
	}
	for _, shape := range shapes {
		rows := [][]string{header("ms"), {"late"}, {"early"}, {"by cost"}, {"by cost / the better"}}
		for _, share := range shares {
			f, err := onetable.Fragment(fmt.Sprintf(shape.query, domain/share), columns)
			if err != nil {
				return err
			}
			with := func(m pushdown.Materialisation) contender {
				return func() (string, error) { return scan(ctx, f, m, extents, threads) }
			}
			times, err := race(c.runs, with(pushdown.Late), with(pushdown.Early), with(pushdown.ByCost))
			if err != nil {
				return err
			}
			for i, t := range times {
				rows[1+i] = append(rows[1+i], markdown.Millis(t))
			}
			rows[4] = append(rows[4], markdown.Ratio(times[2], min(times[0], times[1])))
		}
		markdown.Table(out, "Plans for a filter on "+shape.name, rows)
	}
	return nil
}

// scan returns the sum of all outputs.
func scan(ctx context.Context, f *fragment.Fragment, m pushdown.Materialisation, extents []pushdown.Extent, threads int) (string, error) {
	s, err := pushdown.New(f, pushdown.Options{Materialisation: m})
	if err != nil {
		return "", err
	}
	const apart = 16 // keeps the threads' sums on different cache lines
	sinks, sums := make([]pushdown.Sink, threads), make([]int64, threads*apart)
	for thread := range sinks {
		sinks[thread] = func(batch *vector.Batch, weights []int64) error {
			if weights != nil {
				return errors.New("random columns were taken for runs")
			}
			for _, v := range batch.Columns {
				sums[thread*apart] += kernel.Sum(v.Ints)
			}
			return nil
		}
	}
	err = s.Run(ctx, extents, sinks)
	return fmt.Sprint(kernel.Sum(sums)), err
}

type chunk struct{ set, sets int }

func (c chunk) Fill(dst *vector.Batch) error {
	random := rand.New(rand.NewPCG(1, uint64(c.set)))
	for row := range extentwriter.SetRows {
		dst.Columns[0].AppendInt(int64((c.set*extentwriter.SetRows + row) * domain / (c.sets * extentwriter.SetRows)))
		for _, v := range dst.Columns[1:] {
			v.AppendInt(random.Int64N(domain))
		}
	}
	dst.Rows = extentwriter.SetRows
	return nil
}

func writeTable(ctx context.Context, disk *ioengine.Disk, sets, threads int) (extents []pushdown.Extent, err error) {
	w := extentwriter.Start(ctx, extentwriter.Config{Columns: columns, Threads: threads, Store: func(b *layout.Builder, _ bool) error {
		extent, err := writeExtent(ctx, disk, fmt.Sprint(len(extents)), b)
		extents = append(extents, extent)
		return err
	}})
	for set := 0; set < sets && err == nil; set++ {
		err = w.AddChunk(chunk{set, sets})
	}
	err = w.Finish(err)
	return extents, err
}

// writeExtent reads the footer once, as a node's cache would.
func writeExtent(ctx context.Context, disk *ioengine.Disk, name string, b *layout.Builder) (pushdown.Extent, error) {
	w, err := disk.Create(name)
	if err != nil {
		return nil, err
	}
	defer w.Close()
	if _, err := b.WriteTo(w); err != nil {
		return nil, err
	}
	if err := w.Commit(); err != nil {
		return nil, err
	}
	file, err := disk.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	footer, err := layout.ReadFooter(ctx, file)
	return func(context.Context) (*ioengine.File, *layout.Footer, error) {
		file, err := disk.Open(name)
		return file, footer, err
	}, err
}
