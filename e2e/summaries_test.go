package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/engine"
)

var summaryRounds = flag.Int("summary-rounds", 1, "multiplies the random queries and changes of the tests of summaries")

// twins is a table t that gets summaries, and a table plain with the same rows and none. A statement
// names either as $T. The answers of plain are the oracle.
type twins struct {
	t      *testing.T
	engine *engine.Engine
	random *rand.Rand
	zone   string // of the session; empty for none
	// moments is the times that the rows gather around.
	moments []time.Time
	lastID  int
}

// clockChanges has changes of clocks in the zones of the tests, the turn of a year, and a time of odd offsets.
var clockChanges = []time.Time{
	time.Date(2024, 3, 31, 1, 0, 0, 0, time.UTC), time.Date(2024, 10, 27, 1, 0, 0, 0, time.UTC), time.Date(2024, 11, 3, 6, 0, 0, 0, time.UTC),
	time.Date(2024, 9, 28, 14, 0, 0, 0, time.UTC), time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(1890, 6, 1, 0, 0, 0, 0, time.UTC),
}

func newTwins(t *testing.T, e *engine.Engine, options string) *twins {
	w := &twins{t: t, engine: e, random: rand.New(rand.NewPCG(uint64(*summaryRounds), 16)), moments: clockChanges}
	w.both("CREATE TABLE $T (id INTEGER, ts TIMESTAMP, tz TIMESTAMPTZ, day DATE, host VARCHAR, status INTEGER, millis INTEGER, ratio DOUBLE) " + options)
	return w
}

func (w *twins) run(text string) string {
	w.t.Helper()
	if w.zone != "" {
		text = "SET TimeZone = '" + w.zone + "'; " + text
	}
	o, err := execute(w.t.Context(), w.engine, text, "csv")
	if err != nil {
		w.t.Fatalf("%.600s: %v", text, err)
	}
	return o.result
}

func (w *twins) both(text string) {
	w.t.Helper()
	w.run(strings.ReplaceAll(text, "$T", "t"))
	w.run(strings.ReplaceAll(text, "$T", "plain"))
}

func (w *twins) pick(choices ...string) string { return choices[w.random.IntN(len(choices))] }

// moment is often on the start of some unit, or next to one.
func (w *twins) moment() string {
	spread := []time.Duration{3 * time.Hour, 6 * 24 * time.Hour, 90 * 24 * time.Hour}[w.random.IntN(3)]
	at := w.moments[w.random.IntN(len(w.moments))].Add(time.Duration(w.random.Int64N(int64(2*spread))) - spread)
	at = at.Truncate([]time.Duration{time.Microsecond, time.Minute, time.Hour, 24 * time.Hour}[w.random.IntN(4)])
	if w.random.IntN(8) == 0 {
		at = at.Add(-time.Microsecond)
	}
	return at.Format("2006-01-02 15:04:05.999999")
}

func (w *twins) rows(n int) string {
	rows := make([]string, n)
	for i := range rows {
		at := w.moment()
		times := fmt.Sprintf("'%s', '%[1]s+00', '%.10[1]s'", at)
		if w.random.IntN(40) == 0 {
			times = "NULL, NULL, NULL"
		}
		w.lastID++
		rows[i] = fmt.Sprintf("(%d, %s, %s, %s, %s, %s)", w.lastID, times, w.pick("'a'", "'b'", "'c'", "'d'", "NULL"), w.pick("200", "200", "404", "500", "NULL"),
			w.pick("NULL", "7", fmt.Sprint(w.random.IntN(100))), w.pick("0.0", "0.5", "-1.25", "NULL"))
	}
	return strings.Join(rows, ", ")
}

func (w *twins) insert(n int) { w.both("INSERT INTO $T VALUES " + w.rows(n)) }

// What a plan reads.
const (
	fromTable   = "the table"
	fromSummary = "a summary"
	fromBoth    = "a summary and a table"
)

// agree compares the answers to a query, and returns what it read of t.
func (w *twins) agree(query string) string {
	w.t.Helper()
	own := strings.ReplaceAll(query, "$T", "t") + " ORDER BY ALL"
	got, want := w.run(own), w.run(strings.ReplaceAll(query, "$T", "plain")+" ORDER BY ALL")
	if _, rows, _ := strings.Cut(got, "\n"); !strings.HasSuffix(want, "\n"+rows) || strings.Count(got, "\n") != strings.Count(want, "\n") {
		w.t.Errorf("in zone %q, %s:\ngot\n%.1500s\nwant\n%.1500s", w.zone, own, got, want)
	}
	plan := w.run("EXPLAIN " + own)
	switch summaries := strings.Count(plan, "materialized view "); {
	case summaries == 0:
		return fromTable
	case summaries < strings.Count(plan, ",scan,"):
		return fromBoth
	}
	return fromSummary
}

func (w *twins) expect(reads string, queries ...string) {
	w.t.Helper()
	for _, query := range queries {
		if got := w.agree(query); got != reads {
			w.t.Errorf("in zone %q, %s reads %s, want %s", w.zone, query, got, reads)
		}
	}
}

func (w *twins) summary() *catalog.Table {
	t, err := w.engine.Table(w.t.Context(), "t")
	must(w.t, err)
	return t.SummaryNamed("v")
}

const everyState = `count(*), count(millis), sum(millis), sum(ratio), min(millis), max(host), max(tz), bit_xor(millis), bool_or(millis > 50),
	round(stddev(millis), 6), round(kurtosis(millis), 4), round(corr(millis, id), 6), approx_count_distinct(millis), approx_top_k(millis, 2), max(millis, 3)`

func TestSummaryAnswersWhatFollowsFromIt(t *testing.T) {
	t.Parallel()
	w := newTwins(t, embeddedSite(t).engine(), "")
	w.insert(300)
	w.run("CREATE MATERIALIZED VIEW v AS SELECT date_trunc('minute', ts), host, status, ratio, approx_quantile(millis, 0.5), " + everyState + " FROM t GROUP BY ALL")
	w.insert(300)
	w.expect(fromSummary,
		"SELECT host, "+everyState+" FROM $T GROUP BY 1",
		"SELECT round(avg(millis), 9), round(var_pop(millis), 6), round(skewness(millis), 6), round(regr_slope(millis, id), 6), approx_quantile(millis, 1) FROM $T",
		"SELECT upper(host), status // 100, count(*) FROM $T WHERE status IN (200, 500) OR host IS NULL GROUP BY ALL HAVING sum(millis) > 10",
		"SELECT host, status, grouping(host, status), sum(millis), count(*) FROM $T GROUP BY CUBE (host, status)",
		"SELECT count(*), sum(millis), approx_count_distinct(millis) FROM $T WHERE host = 'none'",
		"SELECT DISTINCT host FROM $T",
		"SELECT floor(extract(epoch FROM ts) / 60) * 60, floor(epoch(ts) / 7200), count(*) FROM $T GROUP BY ALL",
		"SELECT ratio, count(DISTINCT host), min(status), sum(status), count(status), approx_count_distinct(host), string_agg(DISTINCT host) FROM $T WHERE ratio >= 0 GROUP BY 1",
		"SELECT count(*) FILTER (status = 500), count_if(status = 404), sum(CASE WHEN status = 200 THEN millis ELSE 0 END), approx_count_distinct(millis) FILTER (host = 'a') FROM $T",
		"SELECT count(*) FILTER (ts >= '2024-10-27 01:00:00') FROM $T",
		"SELECT ts::DATE, extract(dow FROM ts), hour(ts), time_bucket(INTERVAL 5 MINUTE, ts), date_trunc('quarter', ts), count(*) FROM $T GROUP BY ALL",
		"SELECT count(*) FROM $T WHERE ts >= '2024-03-31' AND ts < '2024-10-27 01:07:00' AND year(ts) = 2024",
		"SELECT * FROM (SELECT host, count(*) AS n FROM $T GROUP BY 1) WHERE n > (SELECT count(*) / 5 FROM $T)",
		"WITH late AS (SELECT upper(host) AS name, millis FROM $T WHERE status > 200) SELECT name, min(millis) FROM late GROUP BY 1",
	)
	w.expect(fromBoth,
		"SELECT host, count(DISTINCT status), "+everyState+" FROM $T WHERE ts BETWEEN '2024-03-31 00:10:30' AND '2024-10-27 01:00:00' GROUP BY ROLLUP (host)",
		"SELECT count(*), round(avg(millis), 9) FROM $T WHERE ts > '2030-01-01 00:00:01'",
	)
	w.run("CREATE TABLE rack AS SELECT * FROM (VALUES ('a', 1), ('a', 2), ('b', 1), ('z', 3)) AS rack (name, place)")
	w.expect(fromBoth,
		"SELECT place, date_trunc('day', ts), count(*), round(avg(millis), 9) FROM $T JOIN rack ON host = name GROUP BY ALL",
		"SELECT place, status, count(*), min(millis) FROM $T LEFT JOIN rack ON host = name WHERE ts > '2024-10-27 00:00:05' GROUP BY ROLLUP (1, 2)",
		"SELECT count(*) FROM $T WHERE host IN (SELECT name FROM rack)",
	)
	w.expect(fromTable,
		"SELECT name, count(*) FROM $T JOIN rack ON millis = place GROUP BY 1",
		"SELECT host, sum(place) FROM $T JOIN rack ON host = name GROUP BY 1",
		"SELECT date_trunc('second', ts), count(*) FROM $T GROUP BY 1",
		"SELECT floor(epoch(ts) / 90), count(*) FROM $T GROUP BY 1",
		"SELECT floor(epoch(ts) / 60.5), count(*) FROM $T GROUP BY 1",
		"SELECT floor(epoch(ts) / -60), count(*) FROM $T GROUP BY 1",
		"SELECT time_bucket(INTERVAL 90 SECOND, ts), count(*) FROM $T GROUP BY 1",
		"SELECT time_bucket(INTERVAL 1 HOUR, ts, TIMESTAMP '2000-01-01 00:00:30'), count(*) FROM $T GROUP BY 1",
		"SELECT count(*) FROM $T WHERE ts >= '2024-03-31 01:00:10' AND ts < '2024-03-31 01:00:50'",
		"SELECT count(*) FILTER (ts >= '2024-10-27 01:00:01') FROM $T",
		"SELECT count(*) FROM $T WHERE millis > 5",
		"SELECT max(millis) FROM $T",
		"SELECT median(status), list(status) FROM $T",
		"SELECT bit_xor(status) FROM $T",
		"SELECT arg_max(host, status) FROM $T",
		"SELECT signbit(ratio), count(*) FROM $T GROUP BY 1",
	)
}

func TestSummaryWithAFilterOrACategory(t *testing.T) {
	t.Parallel()
	w := newTwins(t, embeddedSite(t).engine(), "")
	w.insert(200)
	w.run("CREATE CATEGORY place (region VARCHAR, rack INTEGER, host VARCHAR) AS VALUES ('north', 1, 'a'), ('north', 1, 'b'), ('north', 2, 'c'), ('south', 3, 'e')")
	w.run("CREATE MATERIALIZED VIEW failures AS SELECT status, count(DISTINCT millis), count(*) FROM t WHERE status >= 400 AND host IN ('a', 'b') GROUP BY 1")
	w.run("CREATE MATERIALIZED VIEW racks AS SELECT level, sum(millis) FROM t GROUP BY CATEGORY(host TO place.rack) AS level")
	w.expect(fromSummary,
		"SELECT count(DISTINCT millis) FROM $T WHERE host IN ('a', 'b') AND status >= 400",
		"SELECT count(*) FROM $T WHERE host IN ('b', 'a') AND status = 500",
		"SELECT count(*) FROM $T WHERE host IN ('a', 'b') AND status > 404",
		"SELECT level, sum(millis) FROM $T GROUP BY CATEGORY(host TO place.region) AS level",
	)
	w.expect(fromTable,
		"SELECT count(DISTINCT millis) FROM $T WHERE host IN ('a', 'b')",
		"SELECT count(*) FROM $T WHERE host IN ('a', 'b') AND status >= 200",
		"SELECT count(*) FROM $T WHERE host = 'a' AND status >= 400",
		"SELECT count(*) FROM $T WHERE host IN ('a', 'b', 'c') AND status >= 400",
		"SELECT level, sum(millis) FROM $T GROUP BY CATEGORY(host TO place.host) AS level",
	)
	w.run("DROP CATEGORY place; CREATE CATEGORY place (region VARCHAR, rack INTEGER, host VARCHAR) AS VALUES ('north', 1, 'a'), ('north', 1, 'b'), ('south', 3, 'd')")
	byRack := "SELECT level, sum(millis) FROM $T GROUP BY CATEGORY(host TO place.rack) AS level"
	w.expect(fromTable, byRack)
	w.run("REFRESH MATERIALIZED VIEW racks")
	w.expect(fromSummary, byRack)
	w.run("CREATE CATEGORY many (tens BIGINT, code BIGINT) AS SELECT range // 10, range FROM range(5000)")
	byTens := "SELECT level, max(id) FROM $T GROUP BY CATEGORY(millis TO many.tens) AS level"
	w.run("CREATE MATERIALIZED VIEW tens AS " + strings.ReplaceAll(byTens, "$T", "t"))
	w.expect(fromSummary, byTens)
}

func TestSummaryInTimeZones(t *testing.T) {
	t.Parallel()
	w := newTwins(t, embeddedSite(t).engine(), "")
	w.insert(300)
	w.zone = "Europe/Berlin"
	w.run("CREATE MATERIALIZED VIEW daily AS SELECT date_trunc('day', tz) AS day, count(*) AS n FROM t GROUP BY 1")
	w.expect(fromSummary,
		"SELECT date_trunc('month', tz), tz::DATE, count(*) FROM $T GROUP BY ALL",
		"SELECT count(*) FROM $T WHERE tz >= '2024-06-01' AND tz < '2025-01-01'",
	)
	w.expect(fromBoth, "SELECT count(*) FROM $T WHERE tz >= '2024-03-31' AND tz < '2024-10-27 02:30:00'")
	inBerlin := w.run("SELECT epoch(day), n FROM daily ORDER BY 1")
	w.zone = ""
	w.expect(fromTable, "SELECT tz::DATE, count(*) FROM $T GROUP BY 1")
	w.expect(fromSummary, "SELECT time_bucket(INTERVAL 1 MONTH, tz, 'Europe/Berlin'), (tz AT TIME ZONE 'Europe/Berlin')::DATE, count(*) FROM $T GROUP BY ALL")
	if got := w.run("SELECT epoch(day), n FROM daily ORDER BY 1"); got != inBerlin {
		t.Errorf("the view has other days in UTC:\n%s\nthan in its own zone:\n%s", got, inBerlin)
	}
	w.run("CREATE MATERIALIZED VIEW hourly AS SELECT date_trunc('hour', tz), sum(millis) FROM t GROUP BY 1")
	w.zone = "America/New_York"
	w.expect(fromSummary, "SELECT date_trunc('day', tz), sum(millis) FROM $T WHERE tz >= '2024-01-01' GROUP BY 1")
	w.expect(fromBoth, "SELECT date_trunc('day', tz), sum(millis) FROM $T GROUP BY 1") // its clocks once had an odd offset
	w.zone = "Asia/Kolkata"
	w.expect(fromSummary, "SELECT floor(extract(epoch FROM tz) / 3600) * 3600, sum(millis) FROM $T GROUP BY 1")
	w.expect(fromTable, "SELECT date_trunc('day', tz), sum(millis) FROM $T GROUP BY 1")
}

var summaryZones = []string{"", "Europe/Berlin", "America/New_York", "Asia/Kolkata", "Pacific/Chatham"}

func (w *twins) bucket(column string) string {
	choices := []string{
		"date_trunc('minute', $)", "date_trunc('hour', $)", "date_trunc('day', $)", "date_trunc('week', $)", "date_trunc('month', $)", "date_trunc('year', $)",
		"$::DATE", "time_bucket(INTERVAL 15 MINUTE, $)", "time_bucket(INTERVAL 6 HOUR, $)", "time_bucket(INTERVAL 2 DAY, $)", "time_bucket(INTERVAL 3 MONTH, $)",
		"year($)", "week($)", "hour($)", "dayofweek($)",
	}
	if column == "tz" {
		choices = append(choices, "time_bucket(INTERVAL 1 HOUR, $, 'Asia/Kolkata')", "time_bucket(INTERVAL 1 DAY, $, 'Europe/Berlin')")
	}
	return strings.ReplaceAll(w.pick(choices...), "$", column)
}

func (w *twins) timeQuery(column string) string {
	where := "true"
	for _, ops := range [][]string{{">", ">="}, {"<", "<="}} {
		if moment := w.moment(); w.random.IntN(2) == 0 {
			where += fmt.Sprintf(" AND %s %s %s '%s'", column, w.pick(ops...), w.pick("TIMESTAMP", "TIMESTAMP", "TIMESTAMPTZ"), moment)
		}
	}
	return fmt.Sprintf("SELECT %s, count(*), sum(millis), approx_count_distinct(id) FROM $T WHERE %s GROUP BY 1", w.pick(w.bucket(column), w.bucket(column), "host"), where)
}

func TestRandomBucketsAndRanges(t *testing.T) {
	t.Parallel()
	w := newTwins(t, embeddedSite(t).engine(), "")
	w.insert(600)
	reads := map[string]int{}
	for range 12 * *summaryRounds {
		column := w.pick("ts", "tz", "tz", "day")
		w.zone = w.pick(summaryZones...)
		view := fmt.Sprintf("CREATE MATERIALIZED VIEW v AS SELECT %s, host, sum(millis), approx_count_distinct(id) FROM t GROUP BY ALL", w.bucket(column))
		t.Log(w.zone, view)
		w.run(view)
		if plan := w.run("EXPLAIN SELECT * FROM v"); !strings.Contains(plan, "materialized view v") {
			t.Errorf("the view is not read from its summary:\n%s", plan)
		}
		for range 10 {
			w.zone = w.pick(w.zone, w.zone, w.pick(summaryZones...))
			reads[w.agree(w.timeQuery(column))]++
		}
		w.run("DROP MATERIALIZED VIEW v")
	}
	if len(reads) < 3 {
		t.Errorf("the queries read only %v", reads)
	}
}

func (w *twins) change() {
	switch w.random.IntN(7) {
	case 0:
		w.both(fmt.Sprintf("DELETE FROM $T WHERE id %% 37 = %d", w.random.IntN(37)))
	case 1:
		w.both(fmt.Sprintf("DELETE FROM $T WHERE id = %d OR millis = 99", w.random.IntN(w.lastID)))
	case 2:
		w.both(fmt.Sprintf("UPDATE $T SET millis = millis + 1, host = %s WHERE id %% 23 = %d", w.pick("'a'", "NULL", "host"), w.random.IntN(23)))
	case 3:
		w.both(fmt.Sprintf("MERGE INTO $T USING (SELECT range::INTEGER AS n FROM range(%d, %d)) ON id = n WHEN MATCHED THEN UPDATE SET status = 500 WHEN NOT MATCHED THEN INSERT (id) VALUES (n)", w.lastID-3, w.lastID+1))
	case 4:
		w.both(fmt.Sprintf("BEGIN; INSERT INTO $T VALUES %s; DELETE FROM $T WHERE id %% 11 = 3; %s", w.rows(5), w.pick("COMMIT", "ROLLBACK")))
	case 5:
		must(w.t, compactAll(w.t.Context(), w.engine))
	default:
		w.insert(30)
	}
}

func TestSummariesFollowChanges(t *testing.T) {
	t.Parallel()
	for _, setRows := range []int{0, 16} { // with which a change marks rows, and does not rewrite their extents
		w := newTwins(t, embeddedSite(t).engineWith(engine.Options{Memory: 256 << 20, SetRows: setRows}), "")
		w.insert(200)
		w.zone = "Europe/Berlin"
		queries := []string{
			"SELECT date_trunc('day', tz), host, " + everyState + " FROM $T GROUP BY ALL",
			"SELECT ratio, count(DISTINCT millis), max(id) FROM $T WHERE status >= 400 GROUP BY 1",
			"SELECT min(id), sum(id) FROM $T",
		}
		for i, query := range queries {
			w.run(fmt.Sprintf("CREATE MATERIALIZED VIEW v%d AS %s", i, strings.ReplaceAll(query, "$T", "t")))
		}
		for range 10 * *summaryRounds {
			w.change()
			w.expect(fromSummary, queries...)
		}
	}
}

func TestCompactionMergesGroups(t *testing.T) {
	t.Parallel()
	w := newTwins(t, embeddedSite(t).engine(), "")
	query := "SELECT host, " + everyState + " FROM $T GROUP BY 1"
	w.run("CREATE MATERIALIZED VIEW v AS " + strings.ReplaceAll(query, "$T", "t"))
	const loads, hosts = 20, 5
	for range loads {
		w.insert(40)
	}
	if rows, _ := w.summary().Totals(); rows > loads*hosts/2 {
		t.Errorf("after %d loads the node has left the summary %d rows", loads, rows)
	}
	w.expect(fromSummary, query)
	must(t, compactAll(t.Context(), w.engine))
	if rows, _ := w.summary().Totals(); rows != hosts {
		t.Errorf("the compacted summary has %d rows, want %d", rows, hosts)
	}
	w.expect(fromSummary, query)
}

func TestSummaryIsBuiltBesideLoads(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	w := newTwins(t, c.engine(), "WITH (replicas = 2)")
	var loads sync.WaitGroup
	for range 3 {
		statements := ""
		for range 4 {
			rows := w.rows(20)
			statements += "INSERT INTO t VALUES " + rows + "; INSERT INTO plain VALUES " + rows + ";"
		}
		loads.Go(func() {
			if _, err := execute(t.Context(), w.engine, statements, "csv"); err != nil {
				t.Error(err)
			}
		})
	}
	eventually(t, "a load has committed", func() bool { return w.run("SELECT count(*) AS n FROM t") != "n\n0\n" })
	query := "SELECT host, " + everyState + " FROM $T GROUP BY 1"
	w.run("CREATE MATERIALIZED VIEW v AS " + strings.ReplaceAll(query, "$T", "t"))
	loads.Wait()
	w.both("DELETE FROM $T WHERE id % 9 = 0")
	w.expect(fromSummary, query)
	for _, e := range w.summary().Extents {
		if len(e.Nodes) != 2 {
			t.Errorf("an extent of the summary is on %v", e.Nodes)
		}
	}
}

func TestSummaryCountsNoExpiredRow(t *testing.T) {
	t.Parallel()
	w := newTwins(t, embeddedSite(t).engine(), "TTL ts + INTERVAL 2 DAY")
	// The horizon moves during the test, so no row lies within a quarter of an hour of it.
	const rows = `INSERT INTO $T (id, ts, host, millis) SELECT range, TIMESTAMP '%s' - to_minutes(30 * range + 15), 'h' || range %% 3, range FROM range(%d, %d)`
	now := time.Now().UTC().Format(time.DateTime)
	w.both(fmt.Sprintf(rows, now, 0, 120))
	w.both("INSERT INTO $T (id, host) VALUES (-1, 'never')")
	query := "SELECT host, count(*), sum(millis), approx_count_distinct(id) FROM $T GROUP BY 1"
	w.run("CREATE MATERIALIZED VIEW v AS " + strings.ReplaceAll(query, "$T", "t"))
	w.both(fmt.Sprintf(rows, now, 120, 200))
	check := func(reads string, alive int) {
		t.Helper()
		w.expect(reads, query)
		if got, want := w.run("SELECT sum(n) AS n FROM v AS renamed (host, n)"), fmt.Sprintf("n\n%d\n", alive+1); got != want {
			t.Errorf("the view counts %q, want %q", got, want)
		}
	}
	check(fromBoth, 96)
	w.expect(fromSummary, "SELECT count(*) FROM $T WHERE ts >= date_trunc('hour', now()) - INTERVAL 1 DAY")
	must(t, compactAll(t.Context(), w.engine))
	check(fromBoth, 96)
	if rows, _ := w.summary().Totals(); rows > 96+3 {
		t.Errorf("the summary keeps %d rows, where 96 are alive", rows)
	}
	w.both("ALTER TABLE $T SET TTL ts + INTERVAL 1 DAY")
	check(fromBoth, 48)
	w.both("ALTER TABLE $T SET TTL ts + INTERVAL 30 DAY")
	must(t, compactAll(t.Context(), w.engine))
	check(fromSummary, 48)
}
