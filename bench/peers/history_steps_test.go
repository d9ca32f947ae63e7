package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// step is one statement of a history, and the queries that check what it has left.
type step struct {
	scand  string   // empty for a compaction
	duckDB []string // what does the same there; the first says whether the step must fail
	probes []string
	// repeatable says that the statement changes no row, and may be run again after a kill.
	repeatable bool
	// begin is the position of the transaction's BEGIN in the history, or the step's own.
	begin int
	// isOpen says that a transaction is open after the step.
	isOpen bool
}

// history makes up statements on the table e. Its columns k, g, ts and v stay, and others
// come and go. Every ts lies some whole days and 1 to 5 hours before the start of the run,
// so that no row expires unless a statement changes it or the TTL.
type history struct {
	*rand.Rand
	steps []step
	start time.Time
	rows  int // in a load
	keys  int // below which all of k lie

	extras              []extraColumn
	ttlDays             int
	summary, projection bool
	isAway              bool
}

type extraColumn struct {
	name  string
	level int // in widths
}

// widths are the types that a column is widened through.
var widths = []string{"SMALLINT", "INTEGER", "BIGINT", "DECIMAL(30,2)"}

const (
	historyDays = 12
	// stateQuery is what readers ask meanwhile.
	stateQuery = "SELECT count(*), sum(k), sum(v), sum((k % 1009) * (v % 997)), sum(length(g)), min(ts), max(ts) FROM e"
)

func newHistory(seed uint64, steps int) []step {
	h := &history{Rand: rand.New(rand.NewPCG(seed, 16)), start: time.Now().UTC().Truncate(time.Minute)}
	h.rows = []int{300, 40_000, 3000}[seed%3]
	h.both("CREATE TABLE s AS SELECT i * 7 AS k, i % 50 AS w FROM range(400) r(i)")
	h.create("CREATE TABLE", "e", h.load(h.rows))
	for len(h.steps) < steps {
		h.next()
	}
	return h.steps
}

func (h *history) next() {
	switch n := h.IntN(100); {
	case n < 62:
		h.both(h.change())
	case n < 70:
		h.transaction()
	case n < 80:
		h.alterColumn()
	case n < 85:
		h.add(step{repeatable: true})
	case n < 89:
		h.toggleSummary()
	case n < 92:
		h.toggleProjection()
	case n < 95:
		h.setTTL()
	case n < 97:
		h.both(fmt.Sprintf("UPDATE e SET v = 1 // 0 + 'x'::INT WHERE %s", h.condition()))
	default:
		h.replaceTable()
	}
}

func (h *history) add(s step) {
	s.begin = len(h.steps)
	if len(h.steps) > 0 && h.steps[len(h.steps)-1].isOpen {
		s.begin = h.steps[len(h.steps)-1].begin
		s.isOpen = s.scand != "COMMIT" && s.scand != "ROLLBACK"
	}
	if h.ttlDays > 0 && !h.isAway {
		s.duckDB = append(s.duckDB, fmt.Sprintf("DELETE FROM e WHERE ts < %s - INTERVAL %d DAY", h.startLiteral(), h.ttlDays))
	}
	if len(h.steps) > 0 && !h.isAway {
		s.probes = h.probes()
	}
	h.steps = append(h.steps, s)
}

func (h *history) both(sql string) { h.add(step{scand: sql, duckDB: []string{sql}}) }

func (h *history) onlyScand(sql string, duckDB ...string) {
	h.add(step{scand: sql, duckDB: duckDB, repeatable: true})
}

func (h *history) startLiteral() string { return "TIMESTAMP '" + h.start.Format(time.DateTime) + "'" }

func (h *history) day() string {
	return fmt.Sprintf("date_trunc('day', %s - INTERVAL %d DAY)", h.startLiteral(), h.IntN(historyDays))
}

func (h *history) timestamp(of string) string {
	return fmt.Sprintf("%s - to_days((%s %% %d)::INT) - to_minutes(60 + %[2]s * 13 %% 240)", h.startLiteral(), of, historyDays)
}

// load returns a query for new rows.
func (h *history) load(rows int) string {
	h.keys += rows
	return fmt.Sprintf("SELECT i AS k, CASE WHEN i %% 11 > 0 THEN 'g' || i %% 7 END AS g, %s AS ts, i * 7919 %% 100003 * 104729 %% 1000000007 AS v FROM range(%d, %d) r(i)",
		h.timestamp(fmt.Sprintf("(i // %d)", 1+h.IntN(1+rows/3))), h.keys-rows, h.keys)
}

func (h *history) create(verb, table, query string) {
	options := []string{"", "", "ORDER BY k", "ORDER BY v DESC"}[h.IntN(4)]
	if h.IntN(2) == 0 {
		options += " PARTITION BY (date_trunc('day', ts))"
	}
	h.add(step{scand: fmt.Sprintf("%s %s %s AS %s", verb, table, options, query), duckDB: []string{fmt.Sprintf("%s %s AS %s", verb, table, query)}})
}

func (h *history) condition() string {
	k := h.IntN(h.keys)
	return h.oneOf(
		fmt.Sprint("e.k = ", k),
		fmt.Sprintf("e.k BETWEEN %d AND %d", k, k+h.IntN(1+h.rows/20)),
		fmt.Sprintf("e.k %% %d = %d", 50+h.IntN(500), h.IntN(50)),
		fmt.Sprintf("e.v %% 101 = %d AND e.g IS DISTINCT FROM 'g1'", h.IntN(101)),
		fmt.Sprintf("e.ts::DATE = %s AND e.k %% 3 = %d", h.day(), h.IntN(3)),
		fmt.Sprintf("e.k IN (SELECT k + %d FROM s WHERE w < 5)", k),
		fmt.Sprintf("EXISTS (SELECT 1 FROM s WHERE s.k + %d = e.k AND s.w > 40)", k),
		fmt.Sprintf("e.v >= (SELECT max(v) FROM e) OR e.k <= (SELECT min(k) + %d FROM e)", h.IntN(3)),
	)
}

func (h *history) oneOf(choices ...string) string { return choices[h.IntN(len(choices))] }

func (h *history) assignments() string {
	choices := []string{"v = (e.v + 12345) % 1000003", "v = NULL", "g = 'g' || e.k % 9", "g = NULL, v = e.k", "ts = " + h.timestamp("(e.k + 5)")}
	for _, c := range h.extras {
		choices = append(choices, c.name+" = e.k % 30000", c.name+" = DEFAULT")
	}
	return h.oneOf(choices...)
}

func (h *history) change() string {
	shift := h.IntN(h.keys)
	switch h.IntN(12) {
	case 0, 1:
		return "INSERT INTO e (k, g, ts, v) " + h.load(1+h.IntN(20))
	case 2:
		return "INSERT INTO e (k, g, ts, v) " + h.load(1+h.IntN(1+h.rows/10))
	case 3, 4, 5:
		return fmt.Sprintf("UPDATE e SET %s WHERE %s", h.assignments(), h.condition())
	case 6:
		return fmt.Sprintf("UPDATE e SET v = s.w + %d FROM s WHERE e.k = s.k + %[1]d AND s.w < %d", shift, h.IntN(50))
	case 7, 8:
		return "DELETE FROM e WHERE " + h.condition()
	case 9:
		return fmt.Sprintf("DELETE FROM e USING s WHERE e.k = s.k + %d AND s.w = %d", shift, h.IntN(50))
	}
	h.keys = max(h.keys, shift+7*40)
	return fmt.Sprintf("MERGE INTO e USING (SELECT k + %d AS k, w FROM s WHERE k < 7 * 40) n ON e.k = n.k %s WHEN MATCHED THEN UPDATE SET %s %s",
		shift, h.oneOf("", "WHEN MATCHED AND n.w % 4 = 0 THEN DELETE"), h.assignments(),
		h.oneOf("", "WHEN NOT MATCHED THEN INSERT (k, g, ts, v) VALUES (n.k, 'new', "+h.timestamp("n.w")+", n.w)"))
}

func (h *history) transaction() {
	h.add(step{scand: "BEGIN", duckDB: []string{"BEGIN"}, isOpen: true})
	for range 1 + h.IntN(4) {
		h.both(h.change())
	}
	h.both(h.oneOf("COMMIT", "COMMIT", "ROLLBACK"))
}

// alterColumn uses few names, so that one comes back after it was dropped.
func (h *history) alterColumn() {
	name := fmt.Sprint("x", h.IntN(4))
	at := slices.IndexFunc(h.extras, func(c extraColumn) bool { return c.name == name })
	other := fmt.Sprint("x", h.IntN(4))
	switch n := h.IntN(4); {
	case at < 0:
		h.extras = append(h.extras, extraColumn{name: name})
		h.both(fmt.Sprintf("ALTER TABLE e ADD COLUMN %s %s %s", name, widths[0], h.oneOf("", fmt.Sprint("DEFAULT ", h.IntN(99)))))
	case n == 0 && !slices.ContainsFunc(h.extras, func(c extraColumn) bool { return c.name == other }):
		h.extras[at].name = other
		h.both(fmt.Sprintf("ALTER TABLE e RENAME COLUMN %s TO %s", name, other))
	case n == 1 && h.extras[at].level+1 < len(widths):
		h.extras[at].level++
		h.both(fmt.Sprintf("ALTER TABLE e ALTER COLUMN %s TYPE %s", name, widths[h.extras[at].level]))
	case n == 2:
		h.both(fmt.Sprintf("ALTER TABLE e ALTER COLUMN %s SET DEFAULT %d", name, h.IntN(99)))
	default:
		h.extras = slices.Delete(h.extras, at, at+1)
		h.both("ALTER TABLE e DROP COLUMN " + name)
	}
}

const summaryQuery = "SELECT date_trunc('minute', ts) AS minute, g, count(*) AS n, sum(v) AS total, min(v) AS least, max(k) AS last FROM e GROUP BY ALL"

func (h *history) toggleSummary() {
	h.summary = !h.summary
	if h.summary {
		h.onlyScand("CREATE MATERIALIZED VIEW IF NOT EXISTS m AS "+summaryQuery, "CREATE VIEW m AS "+summaryQuery)
	} else {
		h.onlyScand("DROP MATERIALIZED VIEW IF EXISTS m", "DROP VIEW m")
	}
}

func (h *history) toggleProjection() {
	h.projection = !h.projection
	if h.projection {
		h.onlyScand("CREATE PROJECTION IF NOT EXISTS p ON e (v, ts" + h.oneOf("", ", k") + ") ORDER BY v")
	} else {
		h.onlyScand("DROP PROJECTION IF EXISTS p ON e")
	}
}

func (h *history) setTTL() {
	h.ttlDays = historyDays - 3 + h.IntN(6)
	h.onlyScand(fmt.Sprintf("ALTER TABLE e SET TTL ts + INTERVAL %d DAY", h.ttlDays), "SELECT 1")
}

// replaceTable puts a copy with fewer rows in the table's place, at once or by renaming.
func (h *history) replaceTable() {
	if h.summary {
		h.toggleSummary()
	}
	query := fmt.Sprintf("SELECT k, g, ts, v FROM e WHERE k %% 5 <> %d UNION ALL %s", h.IntN(5), h.load(1+h.rows/10))
	forget := func() {
		h.extras = nil
		h.ttlDays = 0
		h.projection = false
	}
	if h.IntN(2) == 0 {
		forget()
		h.create("CREATE OR REPLACE TABLE", "e", query)
		return
	}
	h.create("CREATE TABLE", "next", query)
	h.isAway = true
	h.both("ALTER TABLE e RENAME TO former")
	h.isAway = false
	forget()
	h.both("ALTER TABLE next RENAME TO e")
	h.both("DROP TABLE former")
}

// probes returns one query of all the columns, and two that a shortcut of the scan or of the planner may answer.
func (h *history) probes() []string {
	sums := []string{"count(*)", "sum(k)", "count(v)", "sum(v % 1000 * (k % 100))", "sum(epoch_ms(ts) // 60000 % 1000 * (k % 10))"}
	for _, c := range h.extras {
		sums = append(sums, fmt.Sprintf("count(%s), sum(%[1]s * (k %% 10))::BIGINT", c.name))
	}
	shortcuts := []string{
		"SELECT count(*), min(k), max(k), min(v), max(v), count(g) FROM e",
		"SELECT k, v FROM e ORDER BY k DESC, v LIMIT 3",
		"SELECT v FROM e ORDER BY v LIMIT 3",
		fmt.Sprintf("SELECT count(*), sum(v) FROM e WHERE v < %d", h.IntN(1000003)),
		fmt.Sprintf("SELECT count(*), max(k) FROM e WHERE ts >= %s AND ts < %[1]s + INTERVAL 1 DAY", h.day()),
		"SELECT date_trunc('day', ts), count(*), sum(v), min(v) FROM e GROUP BY 1 ORDER BY 1",
		fmt.Sprintf("SELECT g, count(*), max(k) FROM e WHERE ts >= %s - INTERVAL %d SECOND GROUP BY g ORDER BY g", h.startLiteral(), h.IntN(historyDays*86400)),
		"SELECT count(*), sum(e.v), sum(s.w) FROM e JOIN s USING (k)",
	}
	if h.summary {
		shortcuts = append(shortcuts, "SELECT count(*), sum(n), sum(total), sum(least), sum(last) FROM m")
	}
	return []string{"SELECT g, " + strings.Join(sums, ", ") + " FROM e GROUP BY g ORDER BY g", h.oneOf(shortcuts...), h.oneOf(shortcuts...)}
}
