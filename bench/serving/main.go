// Serving times what clients get from scand's ports, and the same from PostgreSQL. See
// bench/serving/README.md.
package main

import (
	"cmp"
	"context"
	"flag"
	"io"
	"os"

	"github.com/jackc/pgx/v5"

	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/frontend/cli"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/testutil/postgres"
)

type benchmark struct {
	rows, runs, queries, connections int
	python                           string // that has pyarrow, or empty
	out                              io.Writer
}

func main() {
	if os.Getenv(asFrontend) != "" {
		os.Exit(cli.Main())
	}
	b := benchmark{rows: 1_000_000, runs: 7, queries: 5000, connections: 1000, out: os.Stdout}
	rig.CountFlag(&b.rows, "rows", "serve `N` rows")
	rig.CountFlag(&b.runs, "runs", "report the median of `N` runs")
	rig.CountFlag(&b.queries, "queries", "time each prepared query `N` times")
	rig.CountFlag(&b.connections, "connections", "open `N` connections")
	flag.StringVar(&b.python, "python", cmp.Or(os.Getenv("SCAND_PYARROW"), "python3"), "run pyarrow with `PROGRAM`, or not at all if that is empty")
	os.Exit(rig.Main("serving", b.run))
}

// pair is a connection to scand, and one to PostgreSQL.
type pair [2]*pgx.Conn

func (b *benchmark) run(ctx context.Context, scratch string, r command.Resources) error {
	ours, err := startFrontend(ctx, scratch, r.Threads)
	if err != nil {
		return err
	}
	defer ours.stop()
	if err := b.reportConnections(ctx, ours); err != nil {
		return err
	}
	theirs, err := postgres.Start(ctx, "shared_buffers=256MB")
	if err != nil {
		return err
	}
	defer theirs.Stop()
	var conns pair
	for i, url := range []string{ours.postgres, theirs.URL()} {
		if conns[i], err = pgx.Connect(ctx, url); err != nil {
			return err
		}
		defer func() { _ = conns[i].Close(ctx) }() // the server is stopped next
		if err := b.load(ctx, conns[i]); err != nil {
			return err
		}
	}
	if _, err := conns[1].Exec(ctx, "VACUUM FREEZE ANALYZE"); err != nil {
		return err
	}
	if err := b.reportLatency(ctx, conns); err != nil {
		return err
	}
	return b.reportResults(ctx, conns, ours.http, theirs.URL())
}
