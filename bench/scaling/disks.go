package main

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
)

// disks compares scans of the same rows on one disk, on four nodes and on four disks.
func (b *benchmark) disks(ctx context.Context) error {
	var rigs []*rig.Rig
	for _, shape := range []rig.Shape{{Nodes: 1, Disks: 1}, {Nodes: 4, Disks: 1}, {Nodes: 1, Disks: 4}} {
		shape.ReadRate = int64(b.rate) * 1e6
		r, err := b.cluster(ctx, "disks", shape)
		if err != nil {
			return err
		}
		defer r.Close()
		if err := loadRandom(ctx, r, 3, b.rows); err != nil {
			return err
		}
		rigs = append(rigs, r)
	}
	table := [][]string{{"Scan", "Read, MB", "One disk, ms", "Four nodes, ms", "Gain", "Four disks, ms", "Gain"}}
	for _, q := range []query{sums, groups} {
		t, err := rig.Compare(ctx, q.text, b.runs, rigs...)
		if err != nil {
			return err
		}
		row := []string{q.name, fmt.Sprint(t[0].BytesRead / 1e6), markdown.Millis(t[0].Median)}
		for _, wide := range t[1:] {
			row = append(row, markdown.Millis(wide.Median), markdown.Ratio(t[0].Median, wide.Median))
		}
		table = append(table, row)
	}
	shares := []string{"Share of the fullest disk", ""}
	for i, r := range rigs {
		share, err := fullestShare(r.Dir)
		if err != nil {
			return err
		}
		shares = append(shares, share)
		if i > 0 {
			shares = append(shares, "")
		}
	}
	table = append(table, shares)
	markdown.Table(b.out, fmt.Sprintf("Scans of %d rows, with each disk capped at %d MB/s so that disks are the bottleneck", b.rows, b.rate), table)
	return nil
}

// fullestShare returns the part of a cluster's bytes that bounds a scan.
func fullestShare(dir string) (string, error) {
	paths, _ := fs.Glob(os.DirFS(dir), "*/*/tables/*/*") // the pattern is well formed
	byDisk := map[string]int64{}
	var fullest, all int64
	for _, path := range paths {
		info, err := os.Stat(filepath.Join(dir, path))
		if err != nil {
			return "", err
		}
		disk := filepath.Dir(path)
		byDisk[disk] += info.Size()
		fullest, all = max(fullest, byDisk[disk]), all+info.Size()
	}
	return markdown.Percent(fullest, all), nil
}
