package main

import (
	"context"
	"fmt"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/bench/internal/ledger"
	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
)

// paperRate is what the paper's disks read together, in bytes a second.
const paperRate = 250_000_000

// scanned are the encodings that are queried. The others are measured against the first.
var scanned = []encoding{plain, automatic, rid}

// scan is a query with its timing under each of scanned.
type scan struct {
	name    string
	timings []rig.Timing
}

func (b *benchmark) loadScanned(ctx context.Context, tables []*ledger.Table) error {
	for _, e := range scanned {
		if _, err := b.load(ctx, e, tables); err != nil {
			return err
		}
	}
	return nil
}

func (b *benchmark) reportScans(ctx context.Context, queries []ledger.Query) error {
	free, err := b.timeScans(ctx, queries, 0)
	if err != nil {
		return err
	}
	capped, err := b.timeScans(ctx, queries, paperRate)
	if err != nil {
		return err
	}
	markdown.Table(b.out, "Bytes read", scanRows(free, "bytes", func(t rig.Timing) int64 { return t.BytesRead }, humanize.Comma))
	markdown.Table(b.out, "Scan time, unthrottled", scanRows(free, "ms", medianOf, markdown.Millis))
	markdown.Table(b.out, "Scan time at 250 MB/s, where the paper's RID took 5 to 23% of the time", scanRows(capped, "ms", medianOf, markdown.Millis))
	fmt.Fprintln(b.out, "Shares are of plain. Every answer is the same in all three encodings.")
	return nil
}

func medianOf(t rig.Timing) time.Duration { return t.Median }

func (b *benchmark) timeScans(ctx context.Context, queries []ledger.Query, readRate int64) (scans []scan, _ error) {
	var rigs []*rig.Rig
	for _, e := range scanned {
		r, err := b.start(ctx, e, readRate)
		if err != nil {
			return nil, err
		}
		defer r.Close()
		rigs = append(rigs, r)
	}
	for _, q := range queries {
		fmt.Fprintf(b.progress, "timing %s\n", q.Name)
		timings, err := rig.Compare(ctx, q.SQL, b.runs, rigs...)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", q.Name, err)
		}
		if timings[0].Rows == 0 {
			return nil, fmt.Errorf("%s finds no rows; pass more -rows", q.Name)
		}
		scans = append(scans, scan{name: q.Name, timings: timings})
	}
	return scans, nil
}

func scanRows[T ~int64](scans []scan, unit string, measure func(rig.Timing) T, spell func(T) string) [][]string {
	header := []string{"Query", "rows", scanned[0].name + " " + unit}
	for _, e := range scanned[1:] {
		header = append(header, e.name+" "+unit, "share")
	}
	rows := [][]string{header}
	for _, s := range scans {
		base := measure(s.timings[0])
		row := []string{s.name, humanize.Comma(s.timings[0].Rows), spell(base)}
		for _, t := range s.timings[1:] {
			row = append(row, spell(measure(t)), markdown.Percent(measure(t), base))
		}
		rows = append(rows, row)
	}
	return rows
}
