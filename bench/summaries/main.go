// Command summaries measures a materialized view by the minute: how much faster it answers an
// hourly dashboard than a scan does, and how much it slows the load of the rows.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/sys/command"
)

const (
	createTable = "CREATE TABLE requests (ts TIMESTAMP, service VARCHAR, status INTEGER, millis INTEGER, bytes BIGINT, visitor BIGINT, path VARCHAR)"
	createView  = `CREATE MATERIALIZED VIEW per_minute AS
		SELECT date_trunc('minute', ts) AS minute, service, count(*) AS requests, count(*) FILTER (status >= 500) AS failures,
		       avg(millis) AS mean, max(millis) AS worst, sum(bytes) AS bytes
		FROM requests GROUP BY ALL`
	measures = "count(*), count(*) FILTER (status >= 500), avg(millis), max(millis), sum(bytes) FROM requests"
)

var dashboards = []struct{ name, query string }{
	{"By hour and service", "SELECT date_trunc('hour', ts), service, " + measures + " GROUP BY ALL ORDER BY ALL"},
	{"By hour", "SELECT date_trunc('hour', ts), " + measures + " GROUP BY ALL ORDER BY ALL"},
	{"By hour and service, between bounds within minutes", "SELECT date_trunc('hour', ts), service, " + measures +
		" WHERE ts BETWEEN '2026-03-02 00:10:30' AND '2026-03-03 23:40:15' GROUP BY ALL ORDER BY ALL"},
}

type config struct{ rows, loads, runs int }

func main() {
	c := config{rows: 20_000_000, loads: 3, runs: 15}
	rig.CountFlag(&c.rows, "rows", "rows of two days of requests")
	rig.CountFlag(&c.loads, "loads", "loads of them into each table, of which the median counts")
	rig.CountFlag(&c.runs, "runs", "runs of each query, of which the median counts")
	os.Exit(rig.Main("summaries", func(ctx context.Context, scratch string, r command.Resources) error {
		return c.run(ctx, os.Stdout, scratch, r)
	}))
}

func (c config) run(ctx context.Context, out io.Writer, scratch string, r command.Resources) error {
	file := filepath.Join(scratch, "requests.csv")
	if err := writeRequests(file, c.rows); err != nil {
		return err
	}
	var rigs []*rig.Rig
	for _, name := range []string{"plain", "summarized"} {
		started, err := rig.Start(ctx, filepath.Join(scratch, name), r, 0)
		if err != nil {
			return err
		}
		defer started.Close()
		if _, err := started.Run(ctx, createTable); err != nil {
			return err
		}
		rigs = append(rigs, started)
	}
	if _, err := rigs[1].Run(ctx, createView); err != nil {
		return err
	}
	loads, err := rig.Medians(c.loads, len(rigs), func(i int) (time.Duration, error) { return load(ctx, rigs[i], file) })
	if err != nil {
		return err
	}
	markdown.Table(out, fmt.Sprintf("Loading %d rows of CSV", c.rows), [][]string{
		{"Without the view, ms", "With it, ms", "Slower by"},
		{markdown.Millis(loads[0]), markdown.Millis(loads[1]), markdown.Percent(loads[1]-loads[0], loads[0])},
	})
	return c.compare(ctx, out, rigs)
}

// load replaces the rows of the table by those of a file.
func load(ctx context.Context, r *rig.Rig, file string) (time.Duration, error) {
	if _, err := r.Run(ctx, "TRUNCATE requests"); err != nil {
		return 0, err
	}
	start := time.Now()
	_, err := r.Load(ctx, "requests", []string{file}, ingest.Options{})
	return time.Since(start), err
}

func (c config) compare(ctx context.Context, out io.Writer, rigs []*rig.Rig) error {
	table := [][]string{{"Dashboard", "Scan, ms", "Summary, ms", "Times faster", "Rows scanned", "with the summary"}}
	for _, d := range dashboards {
		timings, err := rig.Compare(ctx, d.query, c.runs, rigs...)
		if err != nil {
			return fmt.Errorf("%s: %w", strings.ToLower(d.name), err)
		}
		scan, summary := timings[0], timings[1]
		table = append(table, []string{
			d.name, markdown.Millis(scan.Median), markdown.Millis(summary.Median), markdown.Ratio(scan.Median, summary.Median),
			fmt.Sprint(scan.RowsScanned), fmt.Sprint(summary.RowsScanned),
		})
	}
	markdown.Table(out, "The same queries on the table, without and with the view", table)
	return nil
}
