package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
)

const (
	sharingScans = 16
	// Against the other parts, the disk is so many times as fast and the table so many times as long.
	sharingRate = 5
	sharingRows = 4
)

// sharing compares many scans at once with the same scans one after another, which is all that
// a disk allows if each reads for itself.
func (b *benchmark) sharing(ctx context.Context) error {
	rate, rows := sharingRate*b.rate, sharingRows*b.rows
	r, err := b.cluster(ctx, "sharing", rig.Shape{Nodes: 1, Disks: 1, ReadRate: int64(rate) * 1e6})
	if err != nil {
		return err
	}
	defer r.Close()
	if err := loadRandom(ctx, r, 3, rows); err != nil {
		return err
	}
	lone, err := rig.Compare(ctx, sumBelow(0), 1, r)
	if err != nil {
		return err
	}
	alone := lone[0]
	table := [][]string{{"Scans", "Read, MB", "All done, ms", "Throughput"}, {"One alone", fmt.Sprint(alone.BytesRead / 1e6), markdown.Millis(alone.Median), ""}}
	for _, c := range []struct {
		constants int
		apart     time.Duration
	}{{1, 0}, {sharingScans, 0}, {sharingScans, alone.Median / 30}, {sharingScans, alone.Median / 10}} {
		start := time.Now()
		read, err := scanTogether(ctx, r, c.constants, c.apart)
		if err != nil {
			return err
		}
		took := time.Since(start)
		name := fmt.Sprintf("%d, %d ms apart, with %d different filters", sharingScans, c.apart.Milliseconds(), c.constants)
		table = append(table, []string{name, fmt.Sprint(read / 1e6), markdown.Millis(took), markdown.Ratio(sharingScans*alone.Median, took)})
	}
	markdown.Table(b.out, fmt.Sprintf("Scans of %d rows that share a disk capped at %d MB/s", rows, rate), table)
	return nil
}

// sumBelow keeps fewer rows as n grows.
func sumBelow(n int) string {
	return fmt.Sprintf("SELECT count(*), sum(c1), sum(c2) FROM t WHERE c0 < %d", 1000-50*n)
}

// scanTogether returns the bytes that were read. It fails unless the answers differ just where the filters do.
func scanTogether(ctx context.Context, r *rig.Rig, constants int, apart time.Duration) (read int64, _ error) {
	results := make([]rig.Result, sharingScans)
	group, ctx := errgroup.WithContext(ctx)
	for i := range results {
		group.Go(func() (err error) {
			time.Sleep(time.Duration(i) * apart)
			results[i], err = r.Run(ctx, sumBelow(i%constants))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return 0, err
	}
	var sums []int64
	for _, result := range results {
		read += result.BytesRead
		sums = append(sums, result.Batch.Columns[1].Int128(0).Lo)
	}
	if different := len(slices.Compact(sums)); different != constants {
		return 0, fmt.Errorf("%d different filters gave %d different sums", constants, different)
	}
	return read, nil
}
