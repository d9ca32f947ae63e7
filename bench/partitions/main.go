// Partitions times a lookup of one day in a table of few daily partitions, and in one of many.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/sys/command"
)

type benchmark struct {
	few, many, rows, runs int
	out                   io.Writer
}

// lookups all find the same rows in both tables.
var lookups = []string{
	"SELECT count(*), sum(n) FROM log WHERE ts >= '2000-01-02' AND ts < '2000-01-03'",
	"SELECT count(*), sum(n) FROM log WHERE ts::DATE = '2000-01-02'",
	"SELECT n FROM log WHERE ts = '2000-01-02 00:00:01'",
}

func main() {
	b := benchmark{few: 30, many: 3000, rows: 300, runs: 501, out: os.Stdout}
	rig.CountFlag(&b.few, "few", "give the small table `N` days")
	rig.CountFlag(&b.many, "many", "give the large table `N` days")
	rig.CountFlag(&b.rows, "rows", "give each day `N` rows")
	rig.CountFlag(&b.runs, "runs", "report the median of `N` runs")
	os.Exit(rig.Main("partitions", b.run))
}

func (b *benchmark) run(ctx context.Context, scratch string, r command.Resources) error {
	var rigs []*rig.Rig
	for i, days := range []int{b.few, b.many} {
		// Without background work, the nodes do not compete with the lookups.
		one, err := rig.StartCluster(ctx, filepath.Join(scratch, fmt.Sprint(i)), r, rig.Shape{Nodes: 1, Disks: 1})
		if err != nil {
			return err
		}
		defer one.Close()
		if err := b.load(ctx, one, days); err != nil {
			return err
		}
		rigs = append(rigs, one)
	}
	table := [][]string{{"Lookup", fmt.Sprintf("%d days, ms", b.few), fmt.Sprintf("%d days, ms", b.many), "Ratio"}}
	for _, query := range lookups {
		timings, err := rig.Compare(ctx, query, b.runs, rigs...)
		if err != nil {
			return err
		}
		few, many := timings[0].Median, timings[1].Median
		table = append(table, []string{query, markdown.Millis(few), markdown.Millis(many), markdown.Ratio(many, few)})
	}
	markdown.Table(b.out, "One day of many", table)
	return nil
}

// load gives the days their rows in turn, which is the order that a writer likes least.
func (b *benchmark) load(ctx context.Context, r *rig.Rig, days int) error {
	loaded, err := r.Run(ctx, fmt.Sprintf(`CREATE TABLE log PARTITION BY (date_trunc('day', ts)) TTL ts + INTERVAL 900 YEAR AS
		SELECT TIMESTAMP '2000-01-01' + i %% %[1]d * INTERVAL 1 DAY + i // %[1]d * INTERVAL 1 SECOND AS ts, i // %[1]d AS n FROM range(%[2]d) r(i)`, days, days*b.rows))
	if err == nil {
		fmt.Fprintf(b.out, "Loaded %d rows into %d partitions in %v.\n\n", loaded.Rows, days, loaded.Elapsed.Round(time.Millisecond))
	}
	return err
}
