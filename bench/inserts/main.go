// Inserts sends a daemon many small inserts while it checks counts, and then compares
// the table with one bulk load of the same rows. With -against, it compares the commits a
// second of concurrent clients with those of an earlier release. See bench/inserts/README.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/cluster/catalog"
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
	c := contest{clients: 32, nodes: 1, out: os.Stdout}
	flag.StringVar(&c.against, "against", "", "only compare the commits a second with those of the release at `COMMIT`")
	flag.DurationVar(&c.length, "time", 5*time.Second, "with -against, insert for `TIME` in each run")
	rig.CountFlag(&c.clients, "clients", "with -against, run `N` clients at once")
	rig.CountFlag(&c.nodes, "nodes", "with -against, run `N` nodes; with several, the table has two replicas")
	os.Exit(rig.Main("inserts", func(ctx context.Context, scratch string, r command.Resources) error {
		if c.against != "" {
			return c.run(ctx, scratch)
		}
		return b.run(ctx, scratch, r)
	}))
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

const (
	// quietTime is longer than merging a full extent takes, so no merge is under way
	// in a table that has not changed for so long.
	quietTime   = 2 * time.Second
	idleTimeout = 2 * time.Minute
)

// awaitIdle returns the table once the daemon has sealed it and stopped changing it.
func awaitIdle(ctx context.Context, r *rig.Rig) (*catalog.Table, error) {
	var version int64
	for start := time.Now(); time.Since(start) < idleTimeout; {
		t, err := r.Table(ctx, table)
		if err != nil {
			return nil, err
		}
		if t.Version == version && !slices.ContainsFunc(t.Extents, func(e catalog.Extent) bool { return e.Staged }) {
			return t, nil
		}
		version = t.Version
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(quietTime):
		}
	}
	return nil, fmt.Errorf("the daemon has not sealed the table %s after the last insert", idleTimeout)
}
