package main

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// fileColumns are the values of a file's columns. In each, # is a number that grows with the rows,
// so that row groups have different bounds.
var fileColumns = []string{
	"(# // 100)::TINYINT", "#::SMALLINT", "#::INTEGER", "(# * 1000000000000)::BIGINT", "(# // 50 + 125)::UTINYINT", "(# * 5 + 32768)::USMALLINT",
	"(# + 2147483648)::UINTEGER", "(#::HUGEINT + 9223372036854775808)::UBIGINT", "(# / 8)::REAL", "(# / 8)::DOUBLE",
	"CASE WHEN # % 997 = 0 THEN 'nan'::DOUBLE ELSE # END", "(# * 0.25)::DECIMAL(9,2)", "(# * 0.25)::DECIMAL(30,2)", "# > 0",
	"DATE '1970-01-01' + #::INTEGER", "make_timestamp(# * 1000003)", "make_timestamp(# * 1000003)::TIMESTAMPTZ", "make_timestamp(# * 1000003)::TIME",
	"chr((# // 100 + 125)::INTEGER) || #", "repeat('é', 200) || (# + 10000)", "unhex(printf('%04x', # + 32768))",
	"(printf('%08x', # + 2147483648) || '-0000-0000-0000-000000000000')::UUID", "[#, NULL, # % 3][:# % 4]",
	"{a: # // 1000, b: CASE WHEN # % 2 = 0 THEN ['x', NULL] END}", "MAP {# % 2: {k: [[#], []]}}",
}

// TestRandomSourcesAgreeWithDuckDB has each engine write files, and then both query all of them.
func TestRandomSourcesAgreeWithDuckDB(t *testing.T) {
	playRounds(t, *randomSeed, *randomRounds, func(r *round) {
		var columns []string
		for i, value := range fileColumns {
			from := r.random.IntN(9000) - 6000
			nulls := []string{"false", "i % 7 = 0", fmt.Sprintf("i BETWEEN %d AND %d", from, from+4500)}[r.random.IntN(3)]
			columns = append(columns, fmt.Sprintf("CASE WHEN NOT (%s) THEN %s END AS c%d", nulls, strings.ReplaceAll(value, "#", "i"), i))
		}
		path := func(name string) string { return "'" + filepath.Join(r.dir, name+".parquet") + "'" }
		r.setup = []string{
			"CREATE TABLE t AS SELECT i, " + strings.Join(columns, ", ") + " FROM range(-6000, 6000) r(i)",
			fmt.Sprintf("COPY t TO %s (ROW_GROUP_SIZE 2048, PARQUET_VERSION V%d)", path("theirs"), 1+r.seed%2),
			fmt.Sprintf("COPY (SELECT *, i // 2500 AS part FROM t) TO '%s' (FORMAT parquet, PARTITION_BY part)", filepath.Join(r.dir, "hive")),
		}
		r.replies([]string{"SELECT 1"})
		script := fmt.Sprintf("COPY (FROM %s) TO %s (ROW_GROUP_SIZE 1000)", path("theirs"), path("ours"))
		if _, err := r.scand.run(r.Context(), "query", script); err != nil {
			r.Fatal(err)
		}
		// DuckDB prunes row groups that have a NaN, so it answers from its table.
		var theirs, ours []string
		for range *randomEach {
			query, file := fileQuery(r.random), path([]string{"theirs", "ours", "hive/*/*"}[r.random.IntN(3)])
			if r.random.IntN(6) == 0 {
				query = seriesQuery(r.random)
			}
			theirs, ours = append(theirs, strings.ReplaceAll(query, "$FILE", "t")), append(ours, strings.ReplaceAll(query, "$FILE", file))
		}
		trials := r.ask(theirs)
		for i := range trials {
			trials[i].sql = ours[slices.Index(theirs, trials[i].sql)]
		}
		r.runInTurns(trials)
	})
}

func fileQuery(r *rand.Rand) string {
	condition := func() string {
		column := r.IntN(len(fileColumns))
		value := func() string {
			// The edges of row groups are the likeliest to go wrong.
			n := []int{r.IntN(12000), 2048*r.IntN(6) + r.IntN(2), 1000*r.IntN(12) + 999*r.IntN(2)}[r.IntN(3)] - 6000
			return "(" + strings.ReplaceAll(fileColumns[column], "#", fmt.Sprintf("(%d::BIGINT)", n)) + ")"
		}
		tests := []string{"= ", "<> ", "< ", "<= ", "> ", ">= "}
		for i := range tests {
			tests[i] += value()
		}
		tests = append(tests, "IS NULL", "IS NOT NULL", "IN ("+value()+", "+value()+")", "BETWEEN "+value()+" AND "+value())
		return fmt.Sprintf("c%d %s", column, tests[r.IntN(len(tests))])
	}
	where := condition()
	if r.IntN(2) == 0 {
		where += []string{" AND ", " OR "}[r.IntN(2)] + condition()
	}
	shown := fmt.Sprint("c", r.IntN(len(fileColumns)))
	if r.IntN(3) == 0 {
		return fmt.Sprintf("SELECT i, %s::VARCHAR, typeof(%[1]s) FROM $FILE WHERE %s ORDER BY i LIMIT 5 OFFSET %d", shown, where, r.IntN(3))
	}
	return fmt.Sprintf("SELECT count(*), sum(i), count(%s), min(%[1]s::VARCHAR), sum(length(%[1]s::VARCHAR)) FROM $FILE WHERE %s", shown, where)
}

func seriesQuery(r *rand.Rand) string {
	name, sign := []string{"range", "generate_series"}[r.IntN(2)], 1-2*r.IntN(2)
	call := fmt.Sprintf("%s(%d, %d, %d)", name, r.IntN(20)-10, sign*r.IntN([]int{20, 300_000}[r.IntN(2)]), sign*(1+r.IntN(3)))
	if r.IntN(2) == 0 {
		kind, unit := []string{"DATE", "TIMESTAMP", "TIMESTAMPTZ"}[r.IntN(3)], []string{"months", "days", "hours"}[r.IntN(3)]
		call = fmt.Sprintf("%s(%s '2024-01-31', %[2]s '%d-03-29', INTERVAL '%d %s')", name, kind, 2024+sign*r.IntN(3), sign*(1+r.IntN(13)), unit)
	}
	return fmt.Sprintf("SELECT count(*), min(x)::VARCHAR, max(x)::VARCHAR FROM (FROM %s s(x) LIMIT %d OFFSET %d)", call, r.IntN(200_000), r.IntN(4))
}
