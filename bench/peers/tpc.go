package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
)

// The engines that run by default.
const (
	tpchEngines  = "scand,cluster,duckdb-cold"
	heavyEngines = "scand,duckdb-cold,duckdb-memory" // of TPC-DS too
)

// tpcBenchmark is one whose rows, types and queries come from an extension of DuckDB.
type tpcBenchmark struct{ name, title, generator string }

// tpc returns the benchmark that was asked for, or nil.
func (c *config) tpc() *tpcBenchmark {
	switch {
	case c.tpch:
		return &tpcBenchmark{"tpch", "TPC-H", "dbgen"}
	case c.tpcds:
		return &tpcBenchmark{"tpcds", "TPC-DS", "dsdgen"}
	}
	return nil
}

// prepareTPC measures the very database that DuckDB generates, which saves a load.
func (b *benchmark) prepareTPC(ctx context.Context) error {
	if err := b.ensureLoaded("duckdb", true, func() (load, error) { return b.generateTPC(ctx) }); err != nil {
		return err
	}
	var err error
	if b.tables, err = b.duckDB().tables(ctx); err != nil {
		return err
	}
	replies, err := b.duckDB().ask(ctx, "SELECT 'Q' || query_nr, query FROM "+b.tpc().name+"_queries() ORDER BY query_nr")
	if err != nil {
		return err
	}
	return b.chooseQueries(parseRows(replies[0].CSV))
}

func (d duckDB) tables(ctx context.Context) (tables []table, _ error) {
	replies, err := d.ask(ctx, "SELECT table_name, string_agg(column_name || ' ' || data_type, ', ' ORDER BY column_index) "+
		"FROM duckdb_columns() WHERE NOT internal GROUP BY 1 ORDER BY 1")
	if err != nil {
		return nil, err
	}
	for _, row := range parseRows(replies[0].CSV) {
		tables = append(tables, table{row[0].text, "CREATE TABLE " + row[0].text + " (" + row[1].text + ")"})
	}
	return tables, nil
}

func (b *benchmark) generateTPC(ctx context.Context) (load, error) {
	d := b.duckDB()
	if _, err := d.exec(ctx, fmt.Sprintf("CALL %s(sf=%v)", b.tpc().generator, b.scale), "CHECKPOINT"); err != nil {
		return load{}, err
	}
	tables, err := d.tables(ctx)
	if err != nil {
		return load{}, err
	}
	var copies []string
	for _, t := range tables {
		copies = append(copies, "COPY "+t.name+" TO "+quoteText(b.sourcePath(t.name))+" (HEADER)")
	}
	if _, err := d.exec(ctx, copies...); err != nil {
		return load{}, err
	}
	file, err := sizeOf(d.path)
	return load{Sizes: []size{{"DuckDB's file", file}}}, err
}

// chooseQueries takes rows of a name and a statement.
func (b *benchmark) chooseQueries(rows [][]cell) error {
	wanted, err := regexp.Compile(b.only)
	if err != nil {
		return err
	}
	for _, row := range rows {
		if wanted.MatchString(row[0].text) {
			b.queries = append(b.queries, query{name: row[0].text, sql: strings.TrimRight(row[1].text, "; \n"), ties: true})
		}
	}
	if len(b.queries) == 0 {
		return fmt.Errorf("none of the names Q1 to Q%d matches %q", len(rows), b.only)
	}
	return nil
}

// reportByQuery gives each query a row, for suites that have too many for a column each.
func (b *benchmark) reportByQuery(out io.Writer, outcomes []outcome) {
	fmt.Fprintf(out, "## %s\n\n", b.heading())
	printTable(out, "Query time, ms", transpose(b.times(outcomes)))
	if peers := slices.IndexFunc(outcomes, func(o outcome) bool { return !o.isScand }); peers > 0 {
		for _, peer := range outcomes[peers:] {
			printTable(out, "Time divided by that of "+peer.title, transpose(b.ratiosTo(peer, outcomes[:peers])))
		}
	}
	for _, o := range outcomes {
		if o.isScand {
			share, _ := figures("read, % of whole rows", o.samples, func(i int, s sample) float64 {
				return 100 * float64(s.stats.BytesRead) / float64(wholeRows(b.queries[i], b.loads[o.name]))
			})
			printTable(out, o.title, transpose(slices.Insert(b.details(o), 2, share)))
		}
	}
}

func (b *benchmark) ratiosTo(base outcome, outcomes []outcome) [][]string {
	rows := [][]string{b.header("geomean", "worst")}
	for _, o := range outcomes {
		highest, worst := 0.0, failed
		row, geomean := figures(o.title, o.samples, func(i int, s sample) float64 {
			if base.samples[i].err != nil {
				return math.NaN()
			}
			x := s.millis / base.samples[i].millis
			if x > highest {
				highest, worst = x, b.queries[i].name+": "+figure(x)
			}
			return x
		})
		if geomean == failed {
			worst = failed
		}
		rows = append(rows, append(row, geomean, worst))
	}
	return rows
}

var word = regexp.MustCompile(`\w+`)

// wholeRows returns the stored bytes of all the columns of the tables that a query
// names. A table counts once, however often it is scanned.
func wholeRows(q query, l load) (total int64) {
	words := word.FindAllString(q.sql, -1)
	for name, stored := range l.Stored {
		if slices.Contains(words, name) {
			total += stored
		}
	}
	return total
}
