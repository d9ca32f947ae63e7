// Repair times queries on four nodes with two replicas: with all up, with one gone, and while
// the controller makes that one's copies again.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/node/daemon"
	"github.com/scand-db/scand/internal/sys/command"
)

const (
	nodes     = 4
	maxRepair = 10 * time.Minute
)

type benchmark struct {
	rows, runs int
	out        io.Writer
}

var queries = []string{
	"SELECT count(*), sum(b % 1000) FROM t WHERE c % 3 = 0",
	"SELECT a % 100, count(*), min(c) FROM t GROUP BY 1 ORDER BY 1",
	"SELECT b FROM t WHERE a = 4711",
}

func main() {
	b := benchmark{rows: 20_000_000, runs: 20, out: os.Stdout}
	rig.CountFlag(&b.rows, "rows", "give the table `N` rows")
	rig.CountFlag(&b.runs, "runs", "run each query `N` times before the repair")
	os.Exit(rig.Main("repair", b.run))
}

func (b *benchmark) run(ctx context.Context, scratch string, r command.Resources) error {
	r.Memory /= nodes + 1
	cluster, err := rig.Start(ctx, filepath.Join(scratch, "host"), r, 0)
	if err != nil {
		return err
	}
	defer cluster.Close()
	var stop func()
	for i := range nodes - 1 {
		name := fmt.Sprint("node", i)
		d, err := daemon.Start(ctx, daemon.Config{
			Name: name, Disks: []string{filepath.Join(scratch, name)}, Server: natsconn.Remote{URL: cluster.Conn().ConnectedUrl()},
			Threads: r.Threads, Memory: int64(r.Memory), Log: cluster.Log,
		})
		if err != nil {
			return err
		}
		stop = sync.OnceFunc(d.Close)
		defer stop()
	}
	return b.measure(ctx, cluster, stop)
}

func (b *benchmark) measure(ctx context.Context, r *rig.Rig, stopNode func()) error {
	// No codec can shrink b, c or d, so there are bytes to copy.
	_, err := r.Run(ctx, fmt.Sprintf(`CREATE TABLE t WITH (replicas = 2) PARTITION BY (part) AS
		SELECT i * 32 // %[1]d AS part, i AS a, (hash(i) >> 1)::BIGINT AS b, (hash(i, 1) >> 1)::BIGINT AS c, (hash(i, 2) >> 1)::BIGINT AS d
		FROM range(%[1]d) r(i)`, b.rows))
	if err != nil {
		return err
	}
	enough := func(rounds int) (bool, error) { return rounds == b.runs, nil }
	if _, _, err := means(ctx, r, func(int) (bool, error) { return true, nil }); err != nil { // the footers are read once
		return err
	}
	whole, _, err := means(ctx, r, enough)
	if err != nil {
		return err
	}
	stopNode()
	degraded, _, err := means(ctx, r, enough)
	if err != nil {
		return err
	}
	if err := beginRepair(ctx, r); err != nil {
		return err
	}
	began := time.Now()
	during, rounds, err := means(ctx, r, func(int) (bool, error) {
		if time.Since(began) > maxRepair {
			return false, fmt.Errorf("the repair has not ended within %v", maxRepair)
		}
		h, err := repair.CheckHealth(ctx, r.Cluster())
		return h.IsSafe(), err
	})
	if err != nil {
		return err
	}
	if rounds < b.runs/2 {
		return fmt.Errorf("the repair was over after %d runs of each query, which show too little; raise --rows", rounds)
	}
	report := [][]string{{"Query", "All up, ms", "One gone, ms", "During repair, ms", "Against one gone", "Against all up"}}
	for i, query := range queries {
		report = append(report, []string{
			query, markdown.Millis(whole[i]), markdown.Millis(degraded[i]), markdown.Millis(during[i]),
			markdown.Ratio(during[i], degraded[i]), markdown.Ratio(during[i], whole[i]),
		})
	}
	markdown.Table(b.out, "Mean times of queries during a repair", report)
	fmt.Fprintf(b.out, "The repair took %v, in which each query ran %d times.\n", time.Since(began).Round(time.Millisecond), rounds)
	return nil
}

// beginRepair returns once the controller is at work, so that no query is timed before.
func beginRepair(ctx context.Context, r *rig.Rig) error {
	if _, err := r.Run(ctx, "SET GLOBAL repair_after = '1s'"); err != nil {
		return err
	}
	for start := time.Now(); time.Since(start) < time.Minute; time.Sleep(10 * time.Millisecond) {
		h, err := repair.CheckHealth(ctx, r.Cluster())
		if err != nil || h.IsSafe() || strings.HasPrefix(h.Activity, "repairing") {
			return err
		}
	}
	return errors.New("no repair has begun within a minute")
}

// means runs the queries in turn, for at least one round. A repair works in bursts, which a median would not show.
func means(ctx context.Context, r *rig.Rig, isOver func(rounds int) (bool, error)) (times []time.Duration, rounds int, err error) {
	times = make([]time.Duration, len(queries))
	for over := false; !over; {
		for i, query := range queries {
			result, err := r.Run(ctx, query)
			if err != nil {
				return nil, 0, err
			}
			times[i] += result.Elapsed
		}
		rounds++
		if over, err = isOver(rounds); err != nil {
			return nil, 0, err
		}
	}
	for i := range times {
		times[i] /= time.Duration(rounds)
	}
	return times, rounds, nil
}
