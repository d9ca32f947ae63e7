package plan_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/frontend/plan"
)

// nest wraps the innermost expression n times in a template that has one %s.
func nest(template, innermost string, n int) string {
	before, after, _ := strings.Cut(template, "%s")
	return strings.Repeat(before, n) + innermost + strings.Repeat(after, n)
}

// series joins n copies of a template, in which %[1]d counts from 1 and %[2]d from 0.
func series(template, separator string, n int) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(template, i+1, i)
	}
	return strings.Join(items, separator)
}

func TestLargeStatements(t *testing.T) {
	for name, c := range map[string]struct{ text, refusal string }{
		"long IN":        {"SELECT 1 FROM t WHERE n IN (" + series("%[1]d", ",", 50_000) + ")", ""},
		"long OR":        {"SELECT 1 FROM t WHERE " + series("i = %[1]d", " OR ", 10_000), ""},
		"deep sum":       {"SELECT sum(" + nest("%s + 1", "l", 990) + ") FROM t", ""},
		"deep groups":    {"SELECT " + nest("abs(%s)", "sum(l)", 990) + " FROM t GROUP BY i", ""},
		"constant CASE":  {"SELECT " + nest("CASE %s WHEN 1 THEN 1 WHEN 2 THEN 2 END", "1", 300), ""},
		"growing text":   {"SELECT " + nest("replace(%s, 'a', 'aaaaaaaa')", "'a'", 300), ""},
		"largest CUBE":   {"SELECT GROUPING(" + series("i + %[1]d", ",", 12) + ") FROM t GROUP BY CUBE (" + series("i + %[1]d", ",", 12) + ")", ""},
		"longer OR":      {"SELECT 1 FROM t WHERE " + series("i = %[1]d", " OR ", 20_000), "too large"},
		"nested BETWEEN": {"SELECT " + nest("(%s BETWEEN b AND b)", "b", 100) + " FROM t", "too large"},
		"nested NULLIF":  {"SELECT " + nest("nullif(%s, 1)", "i", 100) + " FROM t", "too large"},
		"nested CASE":    {"SELECT " + nest("CASE %s WHEN 1 THEN i WHEN 2 THEN i END", "i", 100) + " FROM t", "too large"},
		"nested IN":      {"SELECT " + nest("(%s IN (b, NOT b))", "b", 100) + " FROM t", "too large"},
		"doubling alias": {"SELECT i AS a0, " + series("a%[2]d + a%[2]d AS a%[1]d", ",", 100) + " FROM t", "too large"},
		"chained alias":  {"SELECT i AS a0, " + series("a%[2]d + 1 AS a%[1]d", ",", 2000) + " FROM t", "levels deep"},
		"many copies":    {"SELECT " + nest("%s + 1", "l", 900) + " AS a, " + series("a AS a%[1]d", ",", 1000) + " FROM t", "too large"},
		"deep casts":     {"SELECT " + nest("length(%s || i)", "s", 400) + " FROM t", "levels deep"},
		"repeated text":  {"SELECT '" + strings.Repeat("a", 1<<20) + "' AS a, " + series("a || s AS a%[1]d", ",", 1000) + " FROM t", "too large"},
		"many GROUPING":  {"SELECT " + nest("%s, GROUPING(i + 1)", "1", 1000) + " FROM t GROUP BY CUBE (" + series("i + %[1]d", ",", 12) + ")", "too many calls"},
		"many stars":     {"SELECT " + nest("%s, *", "*", 1000) + " FROM t", "at most 4000 columns"},
		"many set keys":  {"SELECT 1 FROM t GROUP BY CUBE (" + series("i + %[1]d", ",", 12) + "), " + series("l + %[1]d", ",", 3000), "too many keys"},

		"long join":        {"SELECT 1 FROM t t0" + series(" JOIN t t%[1]d ON t%[1]d.i = t%[2]d.l", "", 63), ""},
		"long UNION":       {series("SELECT i + %[1]d FROM t", " UNION ALL ", 1000), ""},
		"doubling tables":  {nest("SELECT l + l AS l FROM (%s)", "SELECT l FROM t", 90) + " WHERE l > 0", ""},
		"longer join":      {"SELECT 1 FROM " + series("t t%[1]d", ",", 65), "at most 64 relations"},
		"many subqueries":  {"SELECT " + series("(SELECT %[1]d)", ",", 1000), "at most 64 relations"},
		"longer UNION":     {series("SELECT %[1]d", " UNION ", 1001), "more than 1000 queries"},
		"deep subqueries":  {"SELECT " + nest("(SELECT %s)", "1", 200), "levels deep"},
		"doubling WITH":    {"WITH w0 AS (SELECT 1), " + series("w%[1]d AS (SELECT * FROM w%[2]d UNION ALL SELECT * FROM w%[2]d)", ",", 40) + " SELECT * FROM w40", "too large"},
		"chained WITH":     {"WITH w0 AS (SELECT 1), " + series("w%[1]d AS (SELECT * FROM w%[2]d)", ",", 500) + " SELECT * FROM w500", "levels deep"},
		"doubling groups":  {nest("SELECT l + l AS l FROM (%s) GROUP BY 1", "SELECT l FROM t", 60) + " HAVING l > 0", ""},
		"deep correlation": {"SELECT 1 FROM t o WHERE " + nest("EXISTS (SELECT count(*) FROM t WHERE i < o.i AND %s)", "true", 40), ""},
	} {
		_, err := newDatabase(t).plan(c.text)
		if (err != nil) != (c.refusal != "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s: got %v, want %q", name, err, c.refusal)
		}
	}
}

func TestManyRowsOfValues(t *testing.T) {
	const rows = 100_000
	planned, err := newDatabase(t).plan("INSERT INTO t VALUES " + series("(%[1]d, -%[1]d, %[2]d.25, 0.%[1]d, 'row %[1]d', DATE '2020-01-01', NULL, true)", ",", rows))
	if err != nil {
		t.Fatal(err)
	}
	last := describeRows(planned.(*plan.Insert).Rows.Slice(rows-1, rows))
	if want := "100000 | -100000 | 99999.25 | 0.1 | row 100000 | 2020-01-01 | NULL | true\n"; last != want {
		t.Errorf("the last row is %s", last)
	}
}
