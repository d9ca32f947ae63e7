// Inserts sends a daemon many small inserts while it checks counts, and then compares
// the table with one bulk load of the same rows. See bench/inserts/README.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/sys/command"
)

type benchmark struct {
	sales         sales
	readers, runs int
	out           io.Writer
}

func main() {
	b := benchmark{sales: sales{inserts: 10_000, meanRows: 100}, readers: 2, runs: 201, out: os.Stdout}
	flag.Uint64Var(&b.sales.seed, "seed", 1, "the seed of the rows")
	rig.CountFlag(&b.sales.inserts, "inserts", "send `N` statements")
	rig.CountFlag(&b.sales.meanRows, "rows", "put about `N` rows into each")
	rig.CountFlag(&b.readers, "readers", "check counts on `N` goroutines")
	rig.CountFlag(&b.runs, "runs", "report the median of `N` runs")
	os.Exit(rig.Main("inserts", b.run))
}

func (b *benchmark) run(ctx context.Context, scratch string, r command.Resources) error {
	inserted, err := rig.Start(ctx, filepath.Join(scratch, "inserts"), r, 0)
	if err != nil {
		return err
	}
	defer inserted.Close()
	bulk, err := rig.Start(ctx, filepath.Join(scratch, "bulk"), r, 0)
	if err != nil {
		return err
	}
	defer bulk.Close()
	if err := b.sales.load(ctx, bulk); err != nil {
		return err
	}
	if err := b.reportTraffic(ctx, inserted); err != nil {
		return err
	}
	t, err := awaitIdle(ctx, inserted)
	if err != nil {
		return err
	}
	if err := b.reportAgainst(ctx, "Once the daemon is idle", inserted, bulk); err != nil {
		return err
	}
	if _, err := inserted.Compact(ctx, t); err != nil {
		return fmt.Errorf("compacting: %w", err)
	}
	return b.reportAgainst(ctx, "After an explicit compaction", inserted, bulk)
}
