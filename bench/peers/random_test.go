package main

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	randomSeed    = flag.Uint64("random.seed", 1, "seed of the first round")
	randomTables  = flag.Uint64("random.tables", 2, "rounds, each with new tables and the next seed, which chooses their layout; every fourth, from seed 2, lies on three nodes")
	randomQueries = flag.Int("random.queries", 80, "queries over each large table")
	randomJoins   = flag.Int("random.joins", 4, "joins and summaries of each large table, which run again in each setting")
	randomSmall   = flag.Int("random.small", 300, "queries over each set of small tables")
	randomKeep    = flag.String("random.keep", "", "leave each round's files, embedded store and DuckDB database in this folder")
)

// TestRandomQueriesAgreeWithDuckDB is a short round. For a long one:
//
//	go test -run RandomQueries -v -timeout 1h -random.tables 40 -random.queries 500 -random.joins 20
func TestRandomQueriesAgreeWithDuckDB(t *testing.T) {
	eachRound(t, func(r *round) {
		table := newRandomTable(r.random)
		r.Log(table.arranged(r.seed))
		r.load(table)
		w := newRelationWriter(r.random, table)
		var joins []string
		for range *randomJoins {
			joins = append(joins, pick(r.random, w.largeJoin, w.largeSummary)())
		}
		trials := r.ask(joins)
		for _, s := range r.settings() {
			r.runIn(s, trials)
		}
		r.runAroundCompaction(r.ask(sqlWriter{r.random, table}.statements(*randomQueries)))
	})
}

// TestRandomRelationsAgreeWithDuckDB is a short round. For 20,000 queries:
//
//	go test -run RandomRelations -v -timeout 1h -random.tables 41 -random.small 500
func TestRandomRelationsAgreeWithDuckDB(t *testing.T) {
	eachRound(t, func(r *round) {
		tables := newSmallTables(r.random)
		for _, table := range tables {
			r.load(table)
		}
		r.runAroundCompaction(r.ask(newRelationWriter(r.random, tables...).statements(*randomSmall)))
	})
}

// round is a pair of databases with the same tables.
type round struct {
	*testing.T
	*tally
	seed   uint64
	random *rand.Rand
	dir    string
	scand  frontend
	setup  []string // what DuckDB has yet to load
}

// tally counts queries. Those that DuckDB refuses are not put to scand.
type tally struct{ agreed, withRows, failed, unanswered int }

func eachRound(t *testing.T, play func(*round)) { playRounds(t, *randomSeed, *randomTables, play) }

func playRounds(t *testing.T, firstSeed, rounds uint64, play func(*round)) {
	var total tally
	for i := range rounds {
		seed := firstSeed + i
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { play(newRound(t, seed, &total)) })
		t.Logf("in all, %d queries agreed with DuckDB (%d of them with rows), %d failed, and DuckDB refused %d",
			total.agreed, total.withRows, total.failed, total.unanswered)
	}
}

func newRound(t *testing.T, seed uint64, total *tally) *round {
	r := &round{T: t, tally: total, seed: seed, random: rand.New(rand.NewPCG(seed, 0)), dir: t.TempDir()}
	t.Setenv("SCAND_JOINS", map[uint64]string{3: "right-deep", 5: "left-deep"}[seed%7])
	if *randomKeep != "" {
		r.dir = filepath.Join(*randomKeep, t.Name())
		if err := emptyFolder(r.dir); err != nil {
			t.Fatal(err)
		}
	}
	if r.scand = (frontend{bin: built(t), flag: "--data", place: filepath.Join(r.dir, "scand")}); seed%4 == 2 {
		r.scand = startRandomCluster(t)
	}
	return r
}

// ask returns the statements that DuckDB answers.
func (r *round) ask(statements []string) (trials []trial) {
	for i, want := range r.replies(statements) {
		if want.err() == nil {
			trials = append(trials, trial{statements[i], want})
		} else {
			r.unanswered++
			r.Logf("DuckDB refuses %s: %s", statements[i], strings.SplitN(want.Error, "\n", 2)[0])
		}
	}
	if len(trials) < len(statements)*9/10 {
		r.Errorf("DuckDB answers only %d of %d statements", len(trials), len(statements))
	}
	return trials
}

// replies starts DuckDB anew after a fault of its own, which closes its database.
func (r *round) replies(statements []string) (all []reply) {
	for len(all) < len(statements) {
		worker := command(r.Context(), r.scand.bin.path("duckdb"), filepath.Join(r.dir, "random.duckdb"))
		replies, _, err := converse(worker, append(r.setup, "SET threads = 1", "SET autoinstall_known_extensions = false", "SET TimeZone = 'UTC'"), statements[len(all):])
		if r.setup = nil; err != nil {
			r.Fatal(err)
		}
		if i := slices.IndexFunc(replies, func(a reply) bool { return strings.Contains(a.Error, "has been invalidated") }); i > 0 {
			replies = replies[:i]
		}
		all = append(all, replies...)
	}
	return all
}

// runSetting is a way of running queries that must not change their answers.
type runSetting struct {
	flags    []string
	exchange string // the value of SCAND_EXCHANGE
}

// settings are the default, spilling, one thread, and on three nodes an exchange wherever there can be one.
func (r *round) settings() []runSetting {
	list := []runSetting{{}, {flags: []string{"--memory", fmt.Sprint(leastMemoryMiB, "MiB")}}, {flags: []string{"--threads", "1"}}}
	if r.scand.flag == "--server" {
		list = append(list, runSetting{exchange: "always"})
	}
	return list
}

func (r *round) runIn(s runSetting, trials []trial) {
	r.Setenv("SCAND_EXCHANGE", s.exchange)
	r.run(trials, s.flags...)
}

// runInTurns gives each setting a part of the trials, so that more settings take no longer.
func (r *round) runInTurns(trials []trial) {
	settings := r.settings()
	for i, s := range settings {
		r.runIn(s, trials[i*len(trials)/len(settings):(i+1)*len(trials)/len(settings)])
	}
}

func (r *round) runAroundCompaction(trials []trial) {
	before := len(trials) * 2 / 3
	r.runInTurns(trials[:before])
	if _, err := r.scand.run(r.Context(), "compact"); err != nil {
		r.Fatal(err)
	}
	r.runInTurns(trials[before:])
}

func startRandomCluster(t *testing.T) frontend {
	address, err := freeAddress()
	if err != nil {
		t.Fatal(err)
	}
	c := &cluster{frontend: frontend{bin: built(t), flag: "--server", place: "nats://" + address}, dir: t.TempDir(), address: address}
	t.Cleanup(c.stop)
	if err := c.start(t.Context()); err != nil {
		t.Fatal(err)
	}
	return c.frontend
}

func (r *round) load(table randomTable) { r.loadAs(table, table.arranged(r.seed)) }

func (r *round) loadAs(table randomTable, create string) {
	if _, err := r.scand.run(r.Context(), "query", create); err != nil {
		r.Fatal(err)
	}
	r.setup = append(r.setup, table.create(false))
	from := 0
	for i, rows := range table.pieces {
		path := filepath.Join(r.dir, fmt.Sprint(table.name, "-", i, ".csv"))
		if err := os.WriteFile(path, table.csv(from, from+rows), 0o600); err != nil {
			r.Fatal(err)
		}
		if _, err := r.scand.run(r.Context(), "load", table.name, path, "--no-header", "--delimiter", ","); err != nil {
			r.Fatal(err)
		}
		from += rows
		r.setup = append(r.setup, "COPY "+table.name+" FROM "+quoteText(path)+` (AUTO_DETECT false, HEADER false, QUOTE '"', ESCAPE '"', ALLOW_QUOTED_NULLS false)`)
	}
}

// trial is a statement with DuckDB's answer.
type trial struct {
	sql  string
	want reply
}

// A fence follows each statement, to tell their results apart.
const (
	fenceSQL    = ";\nSELECT 1 AS fence;\n"
	fenceOutput = "fence\n1\n"
)

// run uses one process, and another after each statement that fails.
func (r *round) run(trials []trial, flags ...string) {
	setting := fmt.Sprint(flags, " SCAND_EXCHANGE=", os.Getenv("SCAND_EXCHANGE"))
	for len(trials) > 0 {
		var script, stderr bytes.Buffer
		for _, next := range trials {
			script.WriteString(next.sql + fenceSQL)
		}
		cmd := r.scand.command(r.Context(), slices.Concat(flags, []string{"query", "--format", "csv"})...)
		cmd.Stdin, cmd.Stderr = &script, &stderr
		output, err := cmd.Output()
		results := strings.Split(string(output), fenceOutput)
		done := len(results) - 1
		for i, result := range results[:done] {
			r.check(trials[i], result, setting)
		}
		if done == len(trials) && err == nil {
			return
		}
		r.failed++
		r.Errorf("%s\n%v %v: %s", trials[min(done, len(trials)-1)].sql, setting, err, &stderr)
		trials = trials[min(done+1, len(trials)):]
	}
}

var write = regexp.MustCompile(`^(CREATE|DELETE|INSERT) `)

// check passes a write, whose effect the queries after it show.
func (r *round) check(tr trial, result, setting string) {
	if write.MatchString(tr.sql) {
		return
	}
	_, rows := cutRow(result)
	if err := compare(rows, tr.want, false); err != nil {
		r.failed++
		r.Errorf("%s\n%v %v", tr.sql, setting, err)
		return
	}
	if r.agreed++; rows != "" {
		r.withRows++
	}
}
