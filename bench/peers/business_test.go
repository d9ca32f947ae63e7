package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

var (
	businessFiles = flag.String("business.files", repository+"/../shared/bench", "folder of business-tables.tsv and business-suite.sql")
	businessRows  = flag.Int("business.rows", 30000, "rows of each business table")
)

// plainBusiness says with joins and subqueries what three of the suite's queries say
// with categories. DuckDB takes the other three as they are.
var plainBusiness = map[string]string{
	"query-1": `SELECT Level1, Level2, Level3, Level4, sum(Column52)
		FROM DATA1 LEFT JOIN CAT1 ON Column51 = Level4 WHERE Column33 = 'K3ZN6053' GROUP BY ALL`,
	"query-3": `WITH customers AS (
			SELECT max(Column56 || Column57)::INTEGER AS latest, count(*) AS lines, sum(Column65) AS amount FROM DATA2
			WHERE Column56 || Column57 BETWEEN '19960211' AND '19980210' AND Column52 = '001'
			GROUP BY Column5, Column6, Column20),
		classes AS (
			SELECT (SELECT max(Level1::INTEGER) FROM CAT21 WHERE Level1::INTEGER <= latest) AS recency,
				(SELECT max(Level1::INTEGER) FROM CAT22 WHERE Level1::INTEGER <= lines) AS frequency,
				(SELECT max(Level1::INTEGER) FROM CAT23 WHERE Level1::INTEGER <= amount) AS money
			FROM customers)
		SELECT recency, frequency, money, count(*) FROM classes GROUP BY ALL`,
	"query-5": `SELECT Column19, Column22, Level1, count(*)
		FROM DATA3 LEFT JOIN CAT3 ON Column8 = Level1 WHERE Column7 = 'LB' AND Column4 = '10'
		GROUP BY ROLLUP (Column19, Column22, Level1)`,
}

func TestBusinessSuiteAgreesWithDuckDB(t *testing.T) {
	files, err := filepath.Abs(*businessFiles)
	if _, missing := os.Stat(files); err != nil || missing != nil {
		t.Skip("../shared/bench is not beside the repository")
	}
	suite, dir := filepath.Join(files, "business-suite.sql"), t.TempDir()
	if _, err := execute(command(t.Context(), "go", "run", "-C", repository, "./bench/business", "-csv", dir,
		"-rows", fmt.Sprint(*businessRows), "-suite", suite, "-tables", filepath.Join(files, "business-tables.tsv"))); err != nil {
		t.Fatal(err)
	}
	queries, err := readSuite(suite, "")
	if err != nil || len(queries) != 6 {
		t.Fatalf("the suite has %d queries (%v), want 6", len(queries), err)
	}
	expected := expectBusiness(t, dir, queries)
	for name, f := range map[string]frontend{"embedded": {bin: built(t), flag: "--data", place: t.TempDir()}, "three nodes": startRandomCluster(t)} {
		loadBusiness(t, f, dir)
		for i, q := range queries {
			s := judge([]sample{f.query(t.Context(), q.sql)}, expected[i])
			if s.err != nil || s.csv == "" {
				t.Errorf("%s, %s: %d rows: %v", q.name, name, len(parseRows(s.csv)), s.err)
			} else {
				t.Logf("%s, %s: %d rows agree", q.name, name, len(parseRows(s.csv)))
			}
		}
	}
}

var businessTables = []string{"DATA1", "DATA2", "DATA3"}

func readScript(t *testing.T, dir, name string) string {
	text, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func loadBusiness(t *testing.T, f frontend, dir string) {
	if _, err := f.run(t.Context(), "query", readScript(t, dir, "tables.sql")+readScript(t, dir, "categories.sql")); err != nil {
		t.Fatal(err)
	}
	for _, name := range businessTables {
		if _, err := f.run(t.Context(), "load", name, filepath.Join(dir, name+".csv")); err != nil {
			t.Fatal(err)
		}
	}
}

func expectBusiness(t *testing.T, dir string, queries []query) (expected []expectation) {
	setup := []string{readScript(t, dir, "tables.sql")}
	for _, name := range businessTables {
		setup = append(setup, "COPY "+name+" FROM "+quoteText(filepath.Join(dir, name+".csv"))+" (HEADER)")
	}
	for _, name := range []string{"CAT1", "CAT21", "CAT22", "CAT23", "CAT3"} {
		setup = append(setup, "CREATE TABLE "+name+" AS FROM read_csv("+quoteText(filepath.Join(dir, name+".csv"))+", header=true, all_varchar=true)")
	}
	statements := statementsOf(queries)
	for i, q := range queries {
		if plain, ok := plainBusiness[q.name]; ok {
			statements[i] = plain
		}
	}
	replies, _, err := converse(command(t.Context(), built(t).path("duckdb"), ""), setup, statements)
	if err != nil {
		t.Fatal(err)
	}
	for i, r := range replies {
		if r.err() != nil {
			t.Fatalf("DuckDB: %s: %v", queries[i].name, r.err())
		}
		expected = append(expected, expect(query{sql: statements[i], ties: true}, r))
	}
	return expected
}
