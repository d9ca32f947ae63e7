package main

import (
	"context"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/bench/internal/ledger"
	"github.com/scand-db/scand/bench/internal/markdown"
)

// paperShares is the size under RID that the paper reports, in its table 6.
var paperShares = map[string]string{"DATA1": "3.9%", "DATA2": "2.4%", "DATA3": "14.5%"}

func (b *benchmark) reportSizes(ctx context.Context, tables []*ledger.Table) error {
	header, paper := []string{"Encoding"}, []string{"RID in the paper, on its own data"}
	var baselines, zipped []int64
	for _, t := range tables {
		fmt.Fprintf(b.progress, "compressing %s, gzip\n", t.Name)
		size, err := gzipSize(ctx, t, b.resources.Threads)
		if err != nil {
			return err
		}
		header, paper = append(header, t.Name+" bytes", "share"), append(paper, "", paperShares[t.Name])
		baselines, zipped = append(baselines, int64(t.Rows)*int64(t.RecordBytes())), append(zipped, size)
	}
	rows := [][]string{header, sizeRow("baseline: 32-bit fields", baselines, baselines)}
	for _, e := range encodings {
		sizes, err := b.load(ctx, e, tables)
		if err != nil {
			return err
		}
		rows = append(rows, sizeRow(e.name, sizes, baselines))
	}
	markdown.Table(b.out, "Size", append(rows, sizeRow("gzip of each stream", zipped, baselines), paper))
	return nil
}

func sizeRow(name string, sizes, baselines []int64) []string {
	row := []string{name}
	for i, size := range sizes {
		row = append(row, humanize.Comma(size), markdown.Percent(size, baselines[i]))
	}
	return row
}
