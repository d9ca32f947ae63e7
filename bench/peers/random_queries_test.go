package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

func init() { features["queries"] = randomQueryForms }

// randomQueryForms uses each form of query on two tables, in which id and ts are unique.
func randomQueryForms(r *rand.Rand) (setup []string, query func() string) {
	w := queryWriter{r}
	setup = append(w.table("a", 60), w.table("b", 35)...)
	forms := []func() string{w.asOf, w.asOf, w.lateral, w.lateral, w.unnest, w.recursive, w.recursive, w.pivot, w.unpivot, w.rewrite, w.rowIn, w.volatile}
	return setup, func() string { return "FROM (" + pick(r, forms...)() + ") ORDER BY ALL" }
}

type queryWriter struct{ *rand.Rand }

func (w queryWriter) orNull(value string) string {
	return pick(w.Rand, value, value, value, value, "NULL")
}

func (w queryWriter) small() string { return w.orNull(fmt.Sprint(w.IntN(6))) }

func (w queryWriter) table(name string, count int) []string {
	var rows []string
	for id, at := range w.Perm(100)[:count] {
		elements := []string{w.small(), w.small(), w.small()}[:w.IntN(4)]
		list, text := w.orNull("["+strings.Join(elements, ", ")+"]"), w.orNull(pick(w.Rand, "'x'", "'y'", "'zz'"))
		rows = append(rows, fmt.Sprintf("(%d, %s, %s, %s, %s, %s)", id, w.orNull(fmt.Sprint(at)), w.small(), w.small(), text, list))
	}
	return []string{
		fmt.Sprintf("CREATE TABLE %s (id INTEGER, ts %s, k INTEGER, n BIGINT, s VARCHAR, l INTEGER[])", name, pick(w.Rand, "INTEGER", "BIGINT", "DOUBLE", "DECIMAL(9,1)")),
		fmt.Sprintf("INSERT INTO %s VALUES %s", name, strings.Join(rows, ", ")),
	}
}

func (w queryWriter) test(t string) string {
	return strings.ReplaceAll(pick(w.Rand, "true", "@.k > 1", "@.n <> 2", "@.s = 'x'", "@.s IS NULL", "@.ts < 50", "@.k = 3", "(@.k = 1 OR @.n IS NULL)"), "@", t)
}

func (w queryWriter) asOf() string {
	op := pick(w.Rand, "<", "<=", ">", ">=")
	on := "ON " + pick(w.Rand, "a.ts "+op+" b.ts", "b.ts "+op+" a.ts", "a.id "+op+" b.id + 3") +
		pick(w.Rand, "", " AND a.k = b.k", " AND a.k = b.n AND b.s = a.s", " AND a.s IS NOT DISTINCT FROM b.s", " AND b.k > 1")
	return fmt.Sprintf("SELECT %s FROM a ASOF %s JOIN b %s WHERE %s AND %s", pick(w.Rand, "a.id, b.id, b.s, b.n", "a.ts, a.k, b.k", "count(*), sum(b.n)"),
		pick(w.Rand, "", "LEFT"), pick(w.Rand, on, on, on, "USING (k, id)"), w.test("a"), pick(w.Rand, "true", w.test("b")))
}

func (w queryWriter) lateral() string {
	right := pick(w.Rand,
		"unnest(a.l)", "unnest(a.l) WITH ORDINALITY", "range(a.k)", "generate_series(a.k, a.n)", "(SELECT a.k + a.n)", "(SELECT unnest(a.l) WHERE a.k > 1)",
		"LATERAL (SELECT b.n FROM b WHERE b.k = a.k AND "+w.test("b")+")", "(SELECT count(*) FROM b WHERE b.ts < a.ts)",
		"(SELECT b.id FROM b WHERE b.s = a.s ORDER BY b.id DESC LIMIT 2)", "(SELECT max(e) FROM unnest(a.l) u(e))",
		"(SELECT e + b.n FROM b, unnest(b.l) u(e) WHERE b.k = a.k)", "(SELECT a.k UNION SELECT b.k FROM b WHERE b.id = a.id)") + " r(x)"
	join := pick(w.Rand, ", "+right, "JOIN "+right+" ON x <> a.n", "LEFT JOIN "+right+" ON true", ", "+right+" JOIN b c ON c.id = x", ", "+right+" LEFT JOIN b c ON c.k = x AND c.id < 9")
	return fmt.Sprintf("SELECT %s FROM a %s WHERE %s AND %s", pick(w.Rand, "a.id, a.s, r.*", "count(*), sum(x), min(a.s)"), join, w.test("a"), pick(w.Rand, "true", "x > 1", "x IS NULL"))
}

func (w queryWriter) unnest() string {
	items := pick(w.Rand, "unnest(l) x", "unnest(l) + n x, unnest([s, 'q'])", "unnest([l, [k]], recursive := true) x", "unnest({'x': k, 'y': s})",
		"unnest([{'x': k}, {'x': 7}], recursive := true)", "unnest(l) x, row_number() OVER (ORDER BY id)", "unnest(l) x, unnest(l) IN (SELECT k FROM b)")
	inner := pick(w.Rand, "SELECT id, "+items+" FROM a WHERE "+w.test("a"), "SELECT id, "+items+" FROM a",
		"SELECT k id, unnest([min(n), max(n)]) x FROM a GROUP BY k", "SELECT count(*) id, unnest(l) x FROM a GROUP BY x")
	return fmt.Sprintf(pick(w.Rand, "%s", "FROM (%s) WHERE x > 1 AND id < 40", "SELECT x, count(*) FROM (%s) GROUP BY x", "SELECT id, x FROM (%s) ORDER BY id DESC, x LIMIT 7",
		"SELECT u.id, b.s FROM (%s) u JOIN b ON b.id = u.x AND b.k > 1"), inner)
}

func (w queryWriter) recursive() string {
	step := pick(w.Rand,
		"SELECT b.n, d + 1 FROM r JOIN b ON b.id = r.x WHERE d < 4 AND "+w.test("b"), "SELECT b.n, d + 1 FROM r LEFT JOIN b ON b.k = r.x AND b.id < 9 WHERE d < 3",
		"SELECT x + 1, d + 1 FROM r WHERE d < 5 AND x IN (SELECT k FROM b WHERE "+w.test("b")+")", "SELECT (SELECT max(n) FROM b WHERE b.k = r.x), d + 1 FROM r WHERE d < 3",
		"SELECT e, d + 1 FROM r, b, unnest(b.l) u(e) WHERE b.id = x AND d < 3", "SELECT sum(x) % 7, d + 1 FROM r WHERE d < 4 GROUP BY d",
		"SELECT g.top, d + 1 FROM r JOIN (SELECT k, max(n) top FROM b GROUP BY k) g ON g.k = x WHERE d < 4")
	body := pick(w.Rand, "UNION ALL "+step, "UNION "+step, "UNION SELECT b.n, d FROM r JOIN b ON b.k = x WHERE "+w.test("b"), "UNION SELECT (p.x + q.x) % 9, 0 FROM r p, r q")
	return fmt.Sprintf("WITH RECURSIVE r(x, d) AS (SELECT k, 0 FROM a WHERE id < 6 AND %s %s) %s", w.test("a"), body,
		pick(w.Rand, "FROM r", "FROM r WHERE d > 1", "SELECT count(*) FROM r p JOIN r q USING (x)", "SELECT id, k IN (SELECT x FROM r WHERE d = a.n) FROM a"))
}

func (w queryWriter) pivot() string {
	from, using := "(SELECT k, n, s, id % 3 g FROM a WHERE "+w.test("a")+")", pick(w.Rand, "sum(n)", "count(*) AS c, max(n) AS m", "count(DISTINCT n)", "min(n) + 1")
	return pick(w.Rand,
		fmt.Sprintf("PIVOT %s ON %s USING %s%s", from, pick(w.Rand, "s", "k", "s, k % 2", "k IN (1, 2 AS two, NULL)"), using, pick(w.Rand, "", " GROUP BY g")),
		fmt.Sprintf("FROM %s PIVOT (%s FOR s IN ('x', 'zz') k IN (0, 3)) WHERE g > 0", from, using))
}

func (w queryWriter) unpivot() string {
	return "SELECT * EXCLUDE (l) FROM " + pick(w.Rand, "(UNPIVOT a ON k, n, ts)", "(UNPIVOT a ON (k, s) AS one, (n, s) INTO NAME c VALUE v, w)", "(UNPIVOT a ON COLUMNS(* EXCLUDE (id, s, l)))",
		"a UNPIVOT (v FOR c IN (k, n AS 'en'))", "a UNPIVOT INCLUDE NULLS (v FOR c IN (k, ts))") + pick(w.Rand, "", " WHERE id < 9")
}

func (w queryWriter) rewrite() string {
	return fmt.Sprintf(pick(w.Rand,
		"SELECT DISTINCT ON (k) k, s, id FROM a WHERE %s ORDER BY k, n DESC, id", "FROM (SELECT DISTINCT ON (s, k > 2) id, n FROM a WHERE %s ORDER BY id DESC) WHERE n > 1",
		"FROM a SELECT * EXCLUDE (l, ts) REPLACE (n + k AS n) RENAME (s AS z), WHERE %s", "SELECT x: id FROM a WHERE %s ORDER BY x DESC OFFSET 2 ROWS FETCH NEXT 3 ROWS ONLY",
		"SELECT k, s FROM a WHERE %s UNION BY NAME SELECT s, n, ts AS k FROM b", "SELECT id, s FROM a WHERE %s UNION ALL BY NAME SELECT k FROM b",
		"SELECT max(COLUMNS('^(k|n|s)$')) FROM a WHERE %s", "SELECT id, COLUMNS(['k', 'n']) + 1 FROM a WHERE %s"), w.test("a"))
}

func (w queryWriter) rowIn() string {
	test := fmt.Sprintf("(a.k, a.s) %s (SELECT b.n, b.s FROM b WHERE %s)", pick(w.Rand, "IN", "NOT IN"), pick(w.Rand, w.test("b"), "b.s IS NOT NULL AND b.n > 0"))
	return fmt.Sprintf(pick(w.Rand, "SELECT id, %s FROM a", "SELECT id FROM a WHERE %s"), test)
}

// volatile asks what is the same for all random draws, provided that each is made once.
func (w queryWriter) volatile() string {
	drawn := "WITH c AS (SELECT id, k, random() r FROM a WHERE " + w.test("a") + ") "
	return pick(w.Rand,
		drawn+"SELECT count(*) FROM c p JOIN c q USING (r)", drawn+"SELECT count(DISTINCT r) FROM c JOIN b USING (k)", drawn+"SELECT count(*) FILTER (r >= 0.5) FROM c WHERE r < 0.5",
		"SELECT count(*) FILTER ((SELECT count(*) FROM b WHERE b.id <> a.id + 99) <> 35) FROM a WHERE random() < 0.5",
		"SELECT count(*), count(DISTINCT id) FROM a USING SAMPLE "+pick(w.Rand, "7", "reservoir(10%)", "7 (reservoir, 5)", "100% (bernoulli, 3)"))
}
