package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// TestRandomRelatedColumnsAgreeWithDuckDB has a table of order lines, whose columns follow from
// one another, so that they are coded against each other. For a long round:
//
//	go test -run RandomRelated -v -timeout 1h -random.tables 20 -random.queries 500
func TestRandomRelatedColumnsAgreeWithDuckDB(t *testing.T) {
	eachRound(t, func(r *round) {
		w := newLinesWriter(r.random)
		layout := lineLayouts[r.seed%uint64(len(lineLayouts))]
		r.writeBoth(w.setup(layout)...)
		if layout != clusteredLines { // whose blocks get no references
			r.expectCodecs("difference", "mapped", "hex")
		}
		r.runInTurns(r.ask(w.queries(*randomQueries / 2)))
		r.writeBoth(w.changes()...)
		r.runAroundCompaction(r.ask(w.queries(*randomQueries / 2)))
	})
}

// writeBoth gives each database some statements. DuckDB gets them without scand's own words.
func (r *round) writeBoth(statements ...string) {
	r.Log(strings.Join(statements, ";\n"))
	if _, err := r.scand.run(r.Context(), "query", strings.Join(statements, "; ")); err != nil {
		r.Fatal(err)
	}
	for _, statement := range statements {
		for _, own := range slices.Concat(lineLayouts, []string{" NGRAM"}) {
			statement = strings.ReplaceAll(statement, own, "")
		}
		r.setup = append(r.setup, statement)
	}
}

func (r *round) expectCodecs(codecs ...string) {
	description, err := r.scand.run(r.Context(), "describe", "lines")
	if err != nil {
		r.Fatal(err)
	}
	for _, codec := range codecs {
		if !strings.Contains(string(description.stdout), codec+"=") {
			r.Errorf("no block has the codec %s:\n%s", codec, description.stdout)
		}
	}
}

// lineColumn is a column of the table lines. Its value is an expression of the row's
// number i, its order o, and the unrelated numbers a, b and c.
type lineColumn struct{ name, typ, value string }

// Columns of one family can be compared.
var (
	lineDays     = []string{"shipped", "promised", "received"}
	lineIntegers = []string{"id", "sale", "place", "quantity", "part", "maker"}
	lineEdges    = []string{"opening", "closing"}
	lineAmounts  = []string{"total"}
	lineTexts    = []string{"visit", "country", "token", "path", "note"}
	lineFamilies = [][]string{lineDays, lineIntegers, lineEdges, lineAmounts, lineTexts}
	lineNames    = slices.Concat(lineFamilies...)
)

type linesWriter struct {
	*rand.Rand
	rows    int
	columns []lineColumn
}

func newLinesWriter(r *rand.Rand) linesWriter {
	w := linesWriter{Rand: r, rows: 135000 + r.IntN(9000)}
	const day = "DATE '2020-01-01' + (a % 2000 + "
	edge := w.one("-500000", "9223372036853775000", "-9223372036854775800", "2305843009213000000", "1152921504606000000")
	quantity := "(b % 50 + " + w.one("0", "1") + ")"
	w.columns = []lineColumn{
		{"id", "BIGINT", "i"},
		{"sale", "BIGINT", w.orNull("o * " + w.one("1", "3", "100003"))},
		{"place", "INTEGER", "i % 200 + o // 50 % 97 * 1000"},
		{"quantity", "INTEGER", w.orNull(quantity)},
		{"total", "DECIMAL(15,2)", w.orNull("(c % 9000 - " + w.one("0", "0", "700") + ") * 0.01 * " + quantity)},
		{"shipped", "DATE", w.orNull(day + "0)::INTEGER")},
		{"promised", "DATE", w.orNull(day + "b % 61 - 30)::INTEGER")},
		{"received", "DATE", w.orNull(day + "c % 30)::INTEGER")},
		{"part", "INTEGER", w.orNull("c % 20000")},
		{"maker", "INTEGER", w.orNull("c % 20000 + a % 4 * 5")},
		{"opening", "BIGINT", w.orNull(edge + " + b % 1000000")},
		{"closing", "BIGINT", w.orNull(edge + " + (b % 1000000 + a % 16 - 8)")},
		{"visit", "VARCHAR", "CASE WHEN i % 30011 > 0 THEN 'visit ' || a % 900 END"},
		{"country", "VARCHAR", "CASE WHEN i % 997 = 0 THEN 'nowhere' WHEN a % 900 % 7 > 0 THEN 'land ' || a % 900 % 101 END"},
		{"token", "VARCHAR" + w.one("", " NGRAM"), w.orNull("'id-' || " + w.one("lower", "upper") + "(left(md5(i::VARCHAR), 20))")},
		{"path", "VARCHAR" + w.one("", " NGRAM"), w.orNull("'/shop/Catalogue/shelf' || (1000 + i // 300) || '/größe/item' || (100000 + i // " + w.one("1", "7") + ") || repeat('/x', i // 7 % 3)")},
		{"note", "VARCHAR" + w.one("", " NGRAM"), w.orNull(someWord("a") + " || ' ' || " + someWord("b") + " || b % 5000 || " + someWord("c"))},
	}
	return w
}

func someWord(number string) string {
	return "['final', 'Deposit', 'zebra', 'Größe', '日本語', 'İstanbul', 'quickly', '50%', 'x_y', 'Kelvin', ''][1 + " + number + " % 11]"
}

func (w linesWriter) one(choices ...string) string { return pick(w.Rand, choices...) }

func (w linesWriter) orNull(value string) string {
	if w.IntN(3) > 0 {
		return value
	}
	return "CASE WHEN " + w.one("i % 53 > 0", "i % 53 > 0", "i % 30011 > 0", "i // 900 % 5 <> 1", "i < 100000") + " THEN " + value + " END"
}

const clusteredLines = " CLUSTER BY (promised, maker)"

// lineLayouts are taken in turn. Their columns are none that changes replaces.
var lineLayouts = []string{
	clusteredLines, "", " ORDER BY (place DESC)", "",
	"; CREATE PROJECTION p ON lines (id, received, promised, total, country) ORDER BY (country)",
}

func (w linesWriter) setup(layout string) []string {
	var definitions, values []string
	for _, c := range w.columns {
		definitions = append(definitions, c.name+" "+c.typ)
		values = append(values, c.value)
	}
	scattered := func() string { return fmt.Sprintf("(i * i %% 1000003 + i) * %d %% 2147483647", 1e8+w.IntN(1e9)) }
	numbers := fmt.Sprintf("SELECT i, i // 4 AS o, %s AS a, %s AS b, %s AS c FROM range(%d) r(i)", scattered(), scattered(), scattered(), w.rows)
	return []string{
		"CREATE TABLE lines (" + strings.Join(definitions, ", ") + ")" + layout,
		"INSERT INTO lines SELECT " + strings.Join(values, ", ") + " FROM (" + numbers + ") ORDER BY i",
		"CREATE TABLE parts (k INTEGER, label VARCHAR, size INTEGER)",
		"INSERT INTO parts SELECT i, 'part ' || i, CASE WHEN i % 11 > 0 THEN i % 50 END FROM range(20000) r(i)",
	}
}

// changes marks rows, and replaces a column that others may be coded against.
func (w linesWriter) changes() []string {
	name := w.one("quantity", "shipped", "part", "opening", "visit")
	replaced := w.columns[slices.IndexFunc(w.columns, func(c lineColumn) bool { return c.name == name })]
	constant := map[string]string{"INTEGER": "7", "BIGINT": "7", "DATE": "'2021-06-01'", "VARCHAR": "'visit 7'"}[replaced.typ]
	return []string{
		"DELETE FROM lines WHERE " + w.one("id % 1009 = 0", "id % 41 = 0", "id BETWEEN 60000 AND 70000", "received > DATE '2025-06-01'"),
		"ALTER TABLE lines DROP COLUMN " + replaced.name,
		"ALTER TABLE lines ADD COLUMN " + replaced.name + " " + replaced.typ + w.one("", " DEFAULT "+constant),
		"ALTER TABLE lines ALTER COLUMN maker TYPE BIGINT",
		"UPDATE lines SET promised = received, closing = opening WHERE id % 5003 = 1",
	}
}

// constant is a value in or near the range of a column.
func (w linesWriter) constant(column string) string {
	switch {
	case slices.Contains(lineDays, column):
		return fmt.Sprintf("DATE '2020-01-01' + %d", w.IntN(2100)-50)
	case slices.Contains(lineIntegers, column):
		return fmt.Sprint(w.IntN(pick(w.Rand, 2, 50, 20000, w.rows)))
	case column == "total":
		return fmt.Sprintf("%.2f", float64(w.IntN(pick(w.Rand, 2, 900, 450000))-w.IntN(2)*300)/100)
	}
	return fmt.Sprintf("(SELECT %s FROM lines WHERE id = %d)", column, w.IntN(w.rows))
}

func (w linesWriter) search() string {
	column := w.one("token", "path", "path", "note", "note")
	text := map[string]string{
		"token": fmt.Sprintf(w.one("%04x", "%04X", "id-%03x"), w.IntN(4096)),
		"path":  fmt.Sprintf(w.one("shelf%d/", "ße/item%d", "%d/größe", "logue/shelf%d", "LOGUE/SHELF%d"), 1000+w.IntN(500)),
		"note":  w.one("zebra", "eposit", "GRÖ", "本語", "istanbul", "kelvin", "ly ", "x_y") + w.one("", fmt.Sprint(w.IntN(500)), fmt.Sprint(w.IntN(5000))),
	}[column]
	return strings.NewReplacer("@", column, "#", text).Replace(w.one("@ LIKE '%#%'", "@ NOT LIKE '%#%'", "@ ILIKE '%#%'", "@ NOT ILIKE '%#%1%'", "@ LIKE '#%'",
		"contains(upper(@), '#')", "strpos(@, '#') > 0", "regexp_matches(@, '#[0-9]')", "regexp_matches(@, '#|final 5', 'i')", "NOT (@ LIKE '%#%' OR @ LIKE '%777%')"))
}

func (w linesWriter) test() string {
	family := pick(w.Rand, lineFamilies...)
	a, b, operator := w.one(family...), w.one(family...), w.one(" = ", " <> ", " < ", " <= ", " > ", " >= ")
	return w.one(a+operator+b, a+operator+b, a+operator+b, a+operator+w.constant(a), a+operator+w.constant(a), w.search(), w.search(),
		a+" BETWEEN "+w.constant(a)+" AND "+w.constant(a), a+" IN ("+w.constant(a)+", "+w.constant(a)+")", a+w.one(" IS NULL", " IS NOT NULL"))
}

func (w linesWriter) where() string {
	return w.one("", " WHERE "+w.test(), " WHERE "+w.test(), " WHERE "+w.test()+w.one(" AND ", " AND ", " OR ")+w.test())
}

func (w linesWriter) aggregates() string {
	number := w.one(slices.Concat(lineIntegers, lineEdges, lineAmounts)...)
	value := w.one(w.one(lineNames...), "year("+w.one(lineDays...)+")", "date_trunc('month', "+w.one(lineDays...)+")::DATE", "closing - opening", "total * quantity")
	return "count(*) AS n, sum(" + number + ") AS s, " + w.one("min(", "max(", "count(") + value + ") AS m"
}

func (w linesWriter) key() string {
	return w.one(lineNames...) + w.one("", " DESC") + w.one("", " NULLS FIRST")
}

func (w linesWriter) joined() string {
	some := w.one("", " WHERE k BETWEEN 300 AND 9000", " WHERE k % 7 = 3", " WHERE size = 4", " WHERE k < 20")
	kind := w.one(" JOIN ", " JOIN ", " LEFT JOIN ", " RIGHT JOIN ")
	return "lines" + kind + "(FROM parts" + some + ") p ON k = " + w.one(lineIntegers...) + w.where()
}

func (w linesWriter) query() string {
	groups := w.one(w.one(lineNames...), "sale, "+w.one(lineNames[:3]...), "sale, quantity, country", "sale // 9, shipped IS NULL")
	first := "rank() OVER (PARTITION BY " + w.one("quantity", "country", "sale // 999") + " ORDER BY " + w.key() + ")"
	return w.one(
		"SELECT count(*), sum(id) FROM lines WHERE "+w.test(),
		"SELECT "+w.aggregates()+" FROM lines"+w.where(),
		"SELECT "+groups+", "+w.aggregates()+" FROM lines"+w.where()+" GROUP BY ALL ORDER BY ALL LIMIT 100"+w.one("", " OFFSET 9000"),
		"SELECT "+w.aggregates()+" FROM "+w.joined(),
		"SELECT "+w.one("label", "k, size", "size", "id, label")+", "+w.aggregates()+" FROM "+w.joined()+" GROUP BY ALL ORDER BY ALL LIMIT 100",
		"SELECT "+strings.Join(lineNames, ", ")+" FROM lines"+w.one("", w.where())+" ORDER BY "+w.key()+", id LIMIT "+w.one("1", "2", "3", "20 OFFSET 70000"),
		"SELECT count(*), sum(id), sum(r) FROM (SELECT id, "+first+" AS r FROM lines"+w.where()+") WHERE r "+w.one("= 1", "<= 3", "< 40"),
	)
}

func (w linesWriter) queries(n int) (list []string) {
	for range n {
		list = append(list, w.query())
	}
	return list
}
