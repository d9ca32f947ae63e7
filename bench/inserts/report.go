package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
)

// scans together read every column. None adds doubles up, since the order of the
// additions could change the answer.
var scans = []struct{ name, sql string }{
	{"totals", "SELECT count(*), sum(checksum), max(weight) FROM sales WHERE quantity > 1"},
	{"groups", "SELECT store, category, count(*), sum(quantity * price) FROM sales GROUP BY store, category"},
	{"one day", "SELECT store, sum(price) FROM sales WHERE sold_at >= '2025-01-02' AND sold_at < '2025-01-03' GROUP BY store"},
	{"needle", "SELECT receipt, sold_at, price FROM sales WHERE customer = 1234"},
	{"text", "SELECT count(*) FROM sales WHERE note LIKE '%phone%'"},
}

// reportAgainst compares the table that inserts have made with the one loaded in bulk.
func (b *benchmark) reportAgainst(ctx context.Context, title string, inserted, bulk *rig.Rig) error {
	ours, err := footprintOf(ctx, inserted)
	if err != nil {
		return err
	}
	theirs, err := footprintOf(ctx, bulk)
	if err != nil {
		return err
	}
	rows := [][]string{
		{"Measure", "inserts", "bulk load", "ratio"},
		against("extents", ours.extents, theirs.extents, humanize.Comma),
		against("bytes on disk, table", ours.tableBytes, theirs.tableBytes, humanize.Comma),
		against("bytes on disk, with the catalog", ours.allBytes, theirs.allBytes, humanize.Comma),
	}
	for _, s := range scans {
		timings, err := rig.Compare(ctx, s.sql, b.runs, inserted, bulk)
		if err != nil {
			return fmt.Errorf("query %q: %w", s.name, err)
		}
		rows = append(rows,
			against("ms, "+s.name, timings[0].Median, timings[1].Median, markdown.Millis),
			against("bytes read, "+s.name, timings[0].BytesRead, timings[1].BytesRead, humanize.Comma))
	}
	markdown.Table(b.out, title, rows)
	return nil
}

func against[T ~int64](name string, ours, theirs T, spell func(T) string) []string {
	return []string{name, spell(ours), spell(theirs), markdown.Ratio(ours, theirs)}
}

type footprint struct{ extents, tableBytes, allBytes int64 }

// footprintOf takes bytes from the files, so that any which the catalog has forgotten count.
func footprintOf(ctx context.Context, r *rig.Rig) (f footprint, _ error) {
	t, err := r.Table(ctx, table)
	if err != nil {
		return f, err
	}
	f.extents = int64(len(t.Extents))
	err = filepath.Walk(r.Dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			f.allBytes += info.Size()
			if filepath.Base(filepath.Dir(path)) == t.Folder {
				f.tableBytes += info.Size()
			}
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil // the daemon has just removed it
		}
		return err
	})
	return f, err
}
