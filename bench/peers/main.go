// Command peers runs the same queries on scand, DuckDB and ClickHouse, checks that
// the answers agree, and prints times and sizes as Markdown. It knows scand only
// by its command line, and needs Linux.
//
//	cd bench/peers
//	go run . -sf 3 -dir DIR                        # the scan suite on every engine
//	go run . -sf 3 -dir DIR -engines scand -reuse  # scand alone, on what it last loaded
//	go run . -sf 3 -dir DIR -chart scans.svg       # the scan suite, with a chart
//	go run . -logs -dir DIR                        # the log suite on every engine
//	go run . -json -dir DIR                        # nested logs as JSON, as plain columns and in DuckDB
//	go run . -loads -sf 0.5 -dir DIR               # load lineitem from CSV, JSON and Parquet
//	go run . -limits -sf 3 -dir DIR -reuse         # against fio; latency, threads, kernels
//	go run . -growth -dir DIR                      # SF 10 against SF 1
//	go run . -tpch -sf 3 -runs 3 -dir DIR          # the 22 queries of TPC-H
//	go run . -tpcds -dir DIR                       # the 99 queries of TPC-DS
//	go run . -heavy -dir DIR                       # groups, windows, joins and sorts of every row
//	go run . -heavy -scaling -dir DIR -reuse       # the same with fewer threads and less memory
//	go run . -spill -sf 3 -dir DIR -reuse          # sort and group lineitem in little memory
//	go run . -projection -sf 3 -dir DIR -reuse     # what a projection saves a lookup
//	go run . -real -dir DIR                        # the files in ../shared/data/real
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// repository is the root of scand's source, from this folder.
const repository = "../.."

type config struct {
	dir     string
	scale   float64
	suite   string
	only    string
	engines []string
	runs    int
	reuse   bool
	real    bool
	tpch    bool
	tpcds   bool
	heavy   bool
	scaling bool
	memory  string // the --memory of every scand process; empty for its default
	spill   bool
	project bool
	logs    bool
	json    bool
	loading bool
	limits  bool
	growth  bool
	logRows int
	grown   float64 // the larger scale factor of growth
	chart   string
}

func parseFlags() (c config, err error) {
	flag.StringVar(&c.dir, "dir", "", "folder for data and binaries, kept between runs; on the disk to be measured")
	flag.Float64Var(&c.scale, "sf", 1, "scale factor of TPC-H or TPC-DS")
	flag.StringVar(&c.suite, "suite", "", "file of queries, one a line, each after a comment that names it; by default "+
		scanSuite+", or with -logs "+logSuite+", or with -heavy "+heavySuite)
	flag.StringVar(&c.only, "only", "", "run only the queries whose names match this regular expression")
	engines := flag.String("engines", "", "engines to run, of "+strings.Join(engineNames(), ",")+
		"; by default all, or with -tpch "+tpchEngines+", or with -tpcds and -heavy "+heavyEngines+
		". DuckDB gives the expected answers in any case")
	flag.IntVar(&c.runs, "runs", 0, "runs of each query, of which the median counts; by default 5, with -tpcds or with -heavy alone 3, and with -loads 1")
	flag.StringVar(&c.memory, "memory", "", "the --memory of every scand process; with -tpcds and -heavy "+heavyMemory+" by default")
	flag.BoolVar(&c.reuse, "reuse", false, "keep what an earlier run loaded")
	flag.BoolVar(&c.real, "real", false, "check the files in ../shared/data/real instead of TPC-H")
	flag.BoolVar(&c.tpch, "tpch", false, "run the 22 queries of TPC-H on all eight tables instead of the suite")
	flag.BoolVar(&c.tpcds, "tpcds", false, "run the 99 queries of TPC-DS instead of the suite")
	flag.BoolVar(&c.heavy, "heavy", false, "run the suite whose work does not shrink at the scan, on the table of -logs")
	flag.BoolVar(&c.scaling, "scaling", false, "with -heavy, compare two threads with one, and each query's peak memory with a half and a quarter of it")
	flag.BoolVar(&c.spill, "spill", false, "sort and group all of lineitem under --memory "+spillMemory)
	flag.BoolVar(&c.project, "projection", false, "run "+needle+" without and with a projection by l_partkey")
	flag.BoolVar(&c.logs, "logs", false, "run the log suite on a generated table of web requests instead of lineitem")
	flag.BoolVar(&c.json, "json", false, "run the JSON suite on generated nested logs: as JSON, as plain columns, and as DuckDB's JSON in memory")
	flag.BoolVar(&c.loading, "loads", false, "load lineitem from CSV, JSON and Parquet, in scand, DuckDB and, if it is installed, ClickHouse")
	flag.IntVar(&c.logRows, "log-rows", 0, fmt.Sprint("rows of the table of -logs; by default ", logRows, ", with -heavy ", heavyRows, ", and with -json ", jsonRows))
	flag.BoolVar(&c.limits, "limits", false, "measure scand alone: against fio, on trivial queries, and with fewer threads and narrower kernels")
	flag.BoolVar(&c.growth, "growth", false, "run the suite on scand alone, at -sf and at -to-sf, and watch a daemon's memory")
	flag.Float64Var(&c.grown, "to-sf", 10, "the larger scale factor of -growth")
	flag.StringVar(&c.chart, "chart", "", "draw the times of the scan suite or the log suite in this SVG `file`")
	flag.Parse()
	c.setDefaults()
	if c.dir == "" || c.runs < 1 || c.scale <= 0 || c.logRows < 1 || flag.NArg() > 0 {
		return c, errors.New("-dir is needed, -runs, -sf and -log-rows must be positive, and there are no arguments")
	}
	c.dir, err = filepath.Abs(c.dir)
	return c, errors.Join(err, c.checkMode(), c.chooseEngines(*engines))
}

// setDefaults keeps a run of the suites with slow queries within minutes.
func (c *config) setDefaults() {
	if c.scaling {
		c.runs = cmp.Or(c.runs, 5)
	}
	if c.tpcds || c.heavy {
		c.runs, c.logRows, c.memory = cmp.Or(c.runs, 3), cmp.Or(c.logRows, heavyRows), cmp.Or(c.memory, heavyMemory)
	}
	if c.json {
		c.logRows = cmp.Or(c.logRows, jsonRows)
	}
	if c.loading {
		c.runs = cmp.Or(c.runs, 1)
	}
	c.runs, c.logRows = cmp.Or(c.runs, 5), cmp.Or(c.logRows, logRows)
}

func (c *config) checkMode() error {
	modes := []bool{c.real, c.tpch, c.tpcds, c.heavy, c.spill, c.project, c.logs, c.json, c.loading, c.limits, c.growth}
	first := slices.Index(modes, true)
	switch {
	case slices.Contains(modes[first+1:], true):
		return errors.New("-real, -tpch, -tpcds, -heavy, -spill, -projection, -logs, -json, -loads, -limits and -growth exclude one another")
	case c.chart != "" && first >= 0 && !c.logs:
		return errors.New("-chart draws only the scan suite or the log suite")
	case c.scaling && !c.heavy:
		return errors.New("-scaling needs -heavy")
	case c.growth && c.grown <= c.scale:
		return errors.New("-to-sf must be larger than -sf")
	}
	return nil
}

func (c *config) chooseEngines(list string) error {
	if c.limits || c.growth || c.spill || c.project || c.scaling || c.json || c.loading {
		c.engines = []string{"scand"}
		if list != "" {
			return errors.New("-limits, -growth, -spill, -projection, -scaling, -json and -loads take no -engines")
		}
		return nil
	}
	c.engines = engineNames()
	if c.tpch {
		list = cmp.Or(list, tpchEngines)
	}
	if c.tpcds || c.heavy {
		list = cmp.Or(list, heavyEngines)
	}
	if (c.tpch || c.tpcds || c.heavy) && strings.Contains(list, "clickhouse") {
		return errors.New("-tpch, -tpcds and -heavy do not run on ClickHouse")
	}
	if list != "" {
		c.engines = strings.Split(list, ",")
	}
	return checkEngineNames(c.engines)
}

func main() {
	log.SetFlags(log.Ltime)
	c, err := parseFlags()
	if err != nil {
		fmt.Fprintln(os.Stderr, "peers:", err)
		flag.Usage()
		os.Exit(2)
	}
	if err := run(c); err != nil {
		fmt.Fprintln(os.Stderr, "peers:", err)
		os.Exit(1)
	}
}

func run(c config) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	bin := binaries(filepath.Join(c.dir, "bin"))
	if err := bin.build(ctx, c.real || usesScand(c.engines)); err != nil {
		return err
	}
	switch {
	case c.real:
		return compareReal(ctx, bin, c.dir, os.Stdout)
	case c.json:
		return compareJSON(ctx, bin, c, os.Stdout)
	case c.loading:
		return compareLoads(ctx, bin, c, os.Stdout)
	case c.spill:
		return compareSpilling(ctx, bin, c, os.Stdout)
	case c.project:
		return measureProjection(ctx, bin, c, os.Stdout)
	case c.limits:
		return measureLimits(ctx, bin, c, os.Stdout)
	case c.scaling:
		return measureScaling(ctx, bin, c, os.Stdout)
	case c.growth:
		return measureGrowth(ctx, bin, c, os.Stdout)
	}
	return compareEngines(ctx, bin, c, os.Stdout)
}
