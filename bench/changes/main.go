// Command changes measures what an UPDATE of TPC-H lineitem writes, and what its row marks
// cost the scan suite. It needs Linux, and the CSV file that bench/peers leaves in its folder.
//
//	go run ./bench/changes -csv DIR/sf3/lineitem.csv -dir DIR
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/sys/command"
)

const createLineitem = `CREATE TABLE lineitem (l_orderkey BIGINT, l_partkey BIGINT, l_suppkey BIGINT, l_linenumber INTEGER,
	l_quantity DECIMAL(15,2), l_extendedprice DECIMAL(15,2), l_discount DECIMAL(15,2), l_tax DECIMAL(15,2),
	l_returnflag CHAR(1), l_linestatus CHAR(1), l_shipdate DATE, l_commitdate DATE, l_receiptdate DATE,
	l_shipinstruct CHAR(25), l_shipmode CHAR(10), l_comment VARCHAR(44))`

// The updates store whole new rows as any would, but keep the values, so that both stores must give the same answers.
const (
	updateHundred = `UPDATE lineitem l SET l_comment = l.l_comment
		FROM (SELECT l_orderkey AS o, l_linenumber AS n FROM lineitem ORDER BY hash(l_orderkey, l_linenumber, 1) LIMIT 100) s
		WHERE l_orderkey = o AND l_linenumber = n`
	updatePercent = `UPDATE lineitem SET l_comment = l_comment WHERE hash(l_orderkey, l_linenumber) % 100 = 0`
)

type config struct {
	csv, suite string
	runs       int
}

func main() {
	c := config{runs: 9}
	flag.StringVar(&c.csv, "csv", "", "the `FILE` of lineitem, with a header")
	flag.StringVar(&c.suite, "suite", "bench/scan-suite.sql", "the `FILE` of the queries")
	rig.CountFlag(&c.runs, "runs", "take the median of `N` runs")
	os.Exit(rig.Main("changes", func(ctx context.Context, scratch string, r command.Resources) error {
		return c.run(ctx, scratch, r, os.Stdout)
	}))
}

func (c config) run(ctx context.Context, scratch string, r command.Resources, out io.Writer) error {
	if c.csv == "" {
		return errors.New("-csv is needed")
	}
	r.Memory /= 4 // for two nodes and two frontends
	var stores []*rig.Rig
	for _, name := range []string{"clean", "changed"} {
		store, err := rig.Start(ctx, filepath.Join(scratch, name), r, 0)
		if err != nil {
			return err
		}
		defer store.Close()
		if err := c.load(ctx, store); err != nil {
			return err
		}
		stores = append(stores, store)
	}
	updates := [][]string{{"Update", "rows", "ms", "kB written", "extents with marks", "kB of marks"}}
	for _, u := range [][2]string{{"100 scattered rows", updateHundred}, {"1% of the rows, scattered", updatePercent}} {
		row, err := measureUpdate(ctx, stores[1], u[1])
		if err != nil {
			return err
		}
		updates = append(updates, append([]string{u[0]}, row...))
	}
	markdown.Table(out, "Updates; what is written includes the catalog and the commit records", updates)
	return c.compareScans(ctx, stores, out)
}

func (c config) load(ctx context.Context, store *rig.Rig) error {
	if _, err := store.Run(ctx, createLineitem); err != nil {
		return err
	}
	if _, err := store.Load(ctx, "lineitem", []string{c.csv}, ingest.Options{}); err != nil {
		return err
	}
	t, err := store.Table(ctx, "lineitem")
	if err == nil {
		_, err = store.Compact(ctx, t)
	}
	return err
}

func measureUpdate(ctx context.Context, store *rig.Rig, update string) ([]string, error) {
	before, err := bytesWritten()
	if err != nil {
		return nil, err
	}
	result, err := store.Run(ctx, update)
	if err != nil {
		return nil, err
	}
	after, err := bytesWritten()
	if err != nil {
		return nil, err
	}
	t, err := store.Table(ctx, "lineitem")
	if err != nil {
		return nil, err
	}
	marked := 0
	for _, e := range t.Extents {
		if e.IsMarked() {
			marked++
		}
	}
	return []string{
		fmt.Sprint(result.Rows), markdown.Millis(result.Elapsed), fmt.Sprint((after - before) / 1000),
		fmt.Sprint(marked, " of ", len(t.Extents)), fmt.Sprintf("%.1f", float64(catalog.MarkBytes(t.Extents))/1000),
	}, nil
}

var writeBytes = regexp.MustCompile(`(?m)^write_bytes: (\d+)$`)

// bytesWritten returns what this process, with its nodes and NATS servers, has sent to the disks.
func bytesWritten() (int64, error) {
	text, err := os.ReadFile("/proc/self/io")
	if err != nil {
		return 0, err
	}
	found := writeBytes.FindSubmatch(text)
	if found == nil {
		return 0, errors.New("/proc/self/io has no write_bytes")
	}
	return strconv.ParseInt(string(found[1]), 10, 64)
}

var namedQuery = regexp.MustCompile(`(?m)^-- (\w+):.*\n(.+)$`)

func (c config) compareScans(ctx context.Context, stores []*rig.Rig, out io.Writer) error {
	suite, err := os.ReadFile(c.suite)
	if err != nil {
		return err
	}
	rows := [][]string{{"Query", "clean, ms", "changed, ms", "ratio"}}
	queries, logSum := namedQuery.FindAllStringSubmatch(string(suite), -1), 0.0
	for _, q := range queries {
		timings, err := rig.Compare(ctx, q[2], c.runs, stores...)
		if err != nil {
			return fmt.Errorf("%s: %w", q[1], err)
		}
		clean, changed := timings[0].Median, timings[1].Median
		rows = append(rows, []string{q[1], markdown.Millis(clean), markdown.Millis(changed), markdown.Ratio(changed, clean)})
		logSum += math.Log(float64(changed) / float64(clean))
	}
	rows = append(rows, []string{"geometric mean", "", "", fmt.Sprintf("%.2f×", math.Exp(logSum/float64(len(queries))))})
	markdown.Table(out, fmt.Sprintf("The scan suite, median of %d runs", c.runs), rows)
	return nil
}
