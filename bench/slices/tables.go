package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
)

// table is the array as one method stores it, and what its slices take.
type table struct {
	rig.Filled
	sets                         []blockSet
	packing                      [2]time.Duration
	containers, kilobytes, milli tally
}

func (b *benchmark) sliceTables(ctx context.Context) error {
	fmt.Fprintf(b.out, "%d^%d cells, a tenth filled; %d slices; %d threads.\n\n", b.side, dimensions, dimensions*b.side, b.resources.Threads)
	for _, d := range distributions {
		rows := d.cells(b.side)
		tables, err := b.measure(ctx, d.name, rows)
		if err != nil {
			return fmt.Errorf("%s: %w", d.name, err)
		}
		reads := [][]string{{"Method", "containers", "read: mean", "deviation", "worst/best", "kB: mean", "deviation", "worst/best", "ms: mean", "deviation", "worst/best"}}
		writes := [][]string{{"Method", "bytes", "packing ms, 1 thread", "2 threads"}}
		for i, t := range tables {
			reads = append(reads, slices.Concat([]string{methods[i], fmt.Sprint(len(t.sets))}, t.containers.cells(), t.kilobytes.cells(), t.milli.cells()))
			writes = append(writes, []string{methods[i], humanize.Comma(t.Bytes), markdown.Millis(t.packing[0]), markdown.Millis(t.packing[1])})
		}
		markdown.Table(b.out, fmt.Sprintf("Slices, %s, %s rows", d.name, humanize.Comma(int64(rows.Rows))), reads)
		markdown.Table(b.out, "Packing, "+d.name+", from rows to extents", writes)
	}
	fmt.Fprintln(b.out, "Every answer is the same under every method.")
	return nil
}

func (b *benchmark) measure(ctx context.Context, name string, rows *vector.Batch) ([]table, error) {
	tables, rigs := make([]table, len(methods)), make([]*rig.Rig, len(methods))
	for i, method := range methods {
		fmt.Fprintf(b.progress, "loading %s, %s\n", name, method)
		r, err := rig.Start(ctx, filepath.Join(b.scratch, name+" "+method), b.resources, 0)
		if err != nil {
			return nil, err
		}
		defer r.Close()
		if tables[i], err = b.load(ctx, r, method, rows); err != nil {
			return nil, err
		}
		rigs[i] = r
	}
	for d := range dimensions {
		fmt.Fprintf(b.progress, "slicing %s, d%d\n", name, d+1)
		for value := range b.side {
			if err := b.slice(ctx, tables, rigs, d, value); err != nil {
				return nil, err
			}
		}
	}
	return tables, nil
}

func (b *benchmark) load(ctx context.Context, r *rig.Rig, method string, rows *vector.Batch) (t table, err error) {
	t.containers, t.kilobytes, t.milli, r.SetRows = newTally(b.side), newTally(b.side), newTally(b.side), b.setRows
	if t.Filled, err = r.Fill(ctx, "cells", columns(), "CLUSTER BY (d1, d2, d3, d4, d5) USING "+method, rows); err != nil {
		return t, err
	}
	if t.sets, err = blockSets(ctx, r.Dir); err != nil {
		return t, err
	}
	c := extentwriter.Config{
		Columns: columns(), SetRows: b.setRows, Layout: types.Layout{Kind: types.Clustered, Method: method},
		Space: spill.Config{Dir: b.scratch, Pool: memory.NewPool(int64(b.resources.Memory))},
		Store: func(*layout.Builder, bool) error { return nil },
	}
	for d := range dimensions {
		c.Layout.Keys = append(c.Layout.Keys, types.SortKey{Column: d})
	}
	t.packing, err = onOneAndTwo(func(threads int) error {
		c.Threads = threads
		w := extentwriter.Start(ctx, c)
		return w.Finish(w.AddBatch(rows))
	})
	return t, err
}

// slice counts containers by their statistics, and holds that count to the rows that a scan met.
func (b *benchmark) slice(ctx context.Context, tables []table, rigs []*rig.Rig, d, value int) error {
	query := fmt.Sprintf("SELECT count(*), sum(amount) FROM cells WHERE d%d = %d", d+1, value)
	timings, err := rig.Compare(ctx, query, b.runs, rigs...)
	if err != nil {
		return err
	}
	for i, t := range tables {
		var rows int64
		for _, set := range t.sets {
			if set.has(d, int64(value)) {
				t.containers[d][value], rows = t.containers[d][value]+1, rows+int64(set.rows)
			}
		}
		if timings[i].RowsScanned != rows {
			return fmt.Errorf("%s scanned %d rows under %s, where the containers counted have %d", query, timings[i].RowsScanned, methods[i], rows)
		}
		t.kilobytes[d][value], t.milli[d][value] = float64(timings[i].BytesRead)/1000, timings[i].Median.Seconds()*1000
	}
	return nil
}
