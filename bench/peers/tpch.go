package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

const tpchEngines = "scand,cluster,duckdb-cold"

var tpchTables = []string{"region", "nation", "supplier", "customer", "part", "partsupp", "orders", "lineitem"}

// prepareTPCH takes the rows, the types and the queries from DuckDB's extension.
// The database that it generates is the one that is measured, which saves a load.
func (b *benchmark) prepareTPCH(ctx context.Context) error {
	if err := b.ensureLoaded("duckdb", true, func() (load, error) { return b.generateTPCH(ctx) }); err != nil {
		return err
	}
	replies, err := b.duckDB().ask(ctx,
		"SELECT table_name, string_agg(column_name || ' ' || data_type, ', ' ORDER BY column_index) "+
			"FROM duckdb_columns() WHERE NOT internal GROUP BY 1 ORDER BY 1",
		"SELECT 'Q' || query_nr, query FROM tpch_queries() ORDER BY query_nr")
	if err != nil {
		return err
	}
	for _, row := range parseRows(replies[0].CSV) {
		b.tables = append(b.tables, table{row[0].text, "CREATE TABLE " + row[0].text + " (" + row[1].text + ")"})
	}
	return b.chooseQueries(parseRows(replies[1].CSV))
}

func (b *benchmark) generateTPCH(ctx context.Context) (load, error) {
	d := b.duckDB()
	statements := []string{fmt.Sprintf("CALL dbgen(sf=%v)", b.scale), "CHECKPOINT"}
	for _, name := range tpchTables {
		statements = append(statements, "COPY "+name+" TO "+quoteText(b.csvPath(name))+" (HEADER)")
	}
	u, err := d.exec(ctx, statements...)
	if err != nil {
		return load{}, err
	}
	file, err := sizeOf(d.path)
	return load{Title: "DuckDB, generating and writing the CSV files", Usage: u, Sizes: []size{{"DuckDB's file", file}}}, err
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
		return fmt.Errorf("none of the names Q1 to Q22 matches %q", b.only)
	}
	return nil
}

// reportTPCH gives each query a row, since 22 columns would be too wide.
func (b *benchmark) reportTPCH(out io.Writer, outcomes []outcome) {
	fmt.Fprintf(out, "## TPC-H, SF %v, %d cores, median of %d runs\n\n", b.scale, runtime.NumCPU(), b.runs)
	printTable(out, "Query time, ms", transpose(b.times(outcomes)))
	if i := slices.IndexFunc(outcomes, func(o outcome) bool { return !o.isScand }); i > 0 {
		printTable(out, "Time divided by that of "+outcomes[i].title, transpose(b.ratiosTo(outcomes[i], outcomes[:i])))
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
