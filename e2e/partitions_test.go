package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/engine"
)

// agingSite runs statements on one engine.
type agingSite struct {
	t *testing.T
	*engine.Engine
}

func (s agingSite) run(format string, args ...any) string {
	s.t.Helper()
	return answerOf(s.t, s.Engine, format, args...)
}

func (s agingSite) expect(query, want string) {
	s.t.Helper()
	if got := s.run("%s", query); got != want {
		s.t.Errorf("%s: got %q, want %q", query, got, want)
	}
}

func (s agingSite) table(name string) *catalog.Table {
	t, err := s.Table(s.t.Context(), name)
	must(s.t, err)
	return t
}

func (s agingSite) storedRows(name string) (rows int64) {
	for _, e := range s.table(name).AllExtents() {
		rows += e.Rows
	}
	return rows
}

// randomCondition is on instants around 7 November 2010, when St. John's set its clocks back across midnight.
func randomCondition(r *rand.Rand, depth int) string {
	if depth > 0 && r.IntN(2) == 0 {
		return fmt.Sprintf("(%s %s %s)", randomCondition(r, depth-1), []string{"AND", "OR", "AND NOT"}[r.IntN(3)], randomCondition(r, depth-1))
	}
	day := time.Date(2010, 11, 4+r.IntN(7), 0, 0, 0, 0, time.UTC)
	date, moment := day.Format("'2006-01-02'"), day.Add(time.Duration(r.IntN(8))*30*time.Minute).Format("'2006-01-02 15:04'")
	op := []string{"=", "=", "<>", "<", "<=", ">", ">="}[r.IntN(7)]
	conditions := []string{
		"ts " + op + moment, "ts::DATE " + op + date, "ts::TIMESTAMP " + op + moment, "date_trunc('day', ts) " + op + date,
		"date_trunc('hour', ts) " + op + moment, "time_bucket(INTERVAL 2 HOUR, ts) " + op + moment, "ts + INTERVAL 90 MINUTE " + op + moment,
		"ts IN (" + date + "," + moment + ")", "ts IS NULL", "ts IS NOT NULL", "ts::DATE IS NULL", fmt.Sprintf("hour(ts) %s %d", op, r.IntN(24)),
		fmt.Sprintf("n %s %d", op, r.IntN(300)), fmt.Sprintf("n %% 4 %s %d", op, r.IntN(4)), fmt.Sprintf("n - 7 %s %d", op, r.IntN(300)),
	}
	return conditions[r.IntN(len(conditions))]
}

func TestPruningChangesNoAnswer(t *testing.T) {
	t.Parallel()
	s := agingSite{t, embeddedSite(t).engine()}
	s.run("CREATE TABLE plain AS SELECT n, CASE WHEN n %% 50 > 0 THEN TIMESTAMPTZ '2010-11-04 00:00:00+00' + n * INTERVAL 30 MINUTE END AS ts FROM range(300) r(n)")
	keys := []string{"date_trunc('day', ts)", "time_bucket(INTERVAL 3 HOUR, ts, TIMESTAMPTZ '2010-01-01 02:30:00+00')", "n % 4"}
	for i, key := range keys {
		s.run("CREATE TABLE t%d PARTITION BY (%s) AS FROM plain", i, key)
	}
	r := rand.New(rand.NewPCG(1, 2))
	for range 150 {
		zone, condition, table := []string{"UTC", "America/St_Johns"}[r.IntN(2)], randomCondition(r, 2), r.IntN(len(keys))
		const query = "SET TimeZone = '%s'; SELECT count(*), sum(n) FROM %s WHERE %s"
		if got, want := s.run(query, zone, fmt.Sprint("t", table), condition), s.run(query, zone, "plain", condition); got != want {
			t.Errorf("by %s in %s, %s: got %s, want %s", keys[table], zone, condition, got, want)
		}
	}
}

// The files of the other days are gone, so any request about one would fail.
func TestAQueryOnOneDayTouchesNoOther(t *testing.T) {
	t.Parallel()
	place := embeddedSite(t)
	place.frontend("query", `CREATE TABLE t PARTITION BY (ts::DATE) AS
		SELECT TIMESTAMP '2020-01-01' + n % 5 * INTERVAL 1 DAY + n // 5 * INTERVAL 1 SECOND AS ts, n, repeat(md5(n::VARCHAR), 4) AS note FROM range(100000) r(n);
		CREATE PROJECTION by_n ON t (n) ORDER BY (n);
		CREATE TABLE few AS SELECT * FROM range(10) r(n)`).succeeds()
	first := agingSite{t, place.engine()}
	for _, e := range first.table("t").AllExtents() {
		if day := engine.PartitionKey(first.table("t"), e).Text; day != "2020-01-03" {
			at := slices.IndexFunc(extentFiles(place.place), func(path string) bool { return strings.Contains(path, e.ID) })
			must(t, os.Truncate(extentFiles(place.place)[at], 0))
		}
	}
	for _, day := range []string{"ts >= '2020-01-03' AND ts < '2020-01-04'", "date_trunc('day', ts) = '2020-01-03'", "ts::DATE IN ('2020-01-03')"} {
		first.expect("SELECT count(*) FROM t WHERE "+day, "20000")
		first.expect("SELECT count(*) FROM t WHERE n = 7 AND "+day, "1")
		first.expect("SELECT sum(length(note)) FROM t JOIN few USING (n) WHERE "+day, "256")
		first.expect("SELECT n, length(note) FROM (SELECT * FROM t WHERE "+day+" ORDER BY n DESC LIMIT 1)", "99997,128")
	}
	expectWords(t, first.run("EXPLAIN SELECT note FROM t WHERE ts::DATE = '2020-01-03'"), "PARTITION BY (ts::DATE), 1 of 5 partitions, 1 of 5 extents")
	if _, err := execute(t.Context(), first.Engine, "SELECT sum(length(note)) FROM t", "csv"); err == nil {
		t.Error("the other days could be read")
	}
}

func TestRowsExpireAndTheirSpaceComesBackUnasked(t *testing.T) {
	t.Parallel()
	host := newNode(t, "host").up(t, "--listen", "127.0.0.1:0")
	s := agingSite{t, site{t, "--server", host.url}.engine()}
	s.run(`CREATE TABLE t (ts TIMESTAMP, n BIGINT) PARTITION BY (n %% 2) TTL ts + INTERVAL 1 SECOND;
		CREATE PROJECTION by_n ON t (n) ORDER BY (n);
		INSERT INTO t SELECT CASE WHEN n = 1 THEN TIMESTAMP '2900-01-01' ELSE now() + n * INTERVAL 1 MILLISECOND END, n FROM range(200) r(n)`)
	eventually(t, "only one row is left", func() bool {
		s.expect("SELECT count(*) FROM t WHERE ts + INTERVAL 1 SECOND <= now()", "0")
		return s.run("SELECT count(*) FROM t") == "1"
	})
	eventually(t, "the even partition is dropped", func() bool { return len(s.table("t").AllExtents()) == 2 })
	awaitNoGarbage(t, s.Engine, host.disks)
	s.expect("SELECT n FROM t WHERE n < 100", "1")
}

func TestExpiredRowsStayExpiredAndAreNotCounted(t *testing.T) {
	t.Parallel()
	place := embeddedSite(t)
	place.frontend("query", `CREATE TABLE t AS SELECT now() - n * INTERVAL 1 MINUTE AS "the time", n FROM range(10000) r(n);
		ALTER TABLE t SET TTL "the time" + INTERVAL '9990 minutes'`).succeeds()
	expectWords(t, place.frontend("tables").succeeds(), "t,2,9990,")
	expectWords(t, place.frontend("describe", "t", "--sql").succeeds(), `TTL "the time" + INTERVAL '6 days 22:30:00'; -- 9,990 rows`)

	s := agingSite{t, place.engine()}
	if rows := s.storedRows("t"); rows != 10000 {
		t.Fatalf("%d rows are stored before any compaction", rows)
	}
	// As if the statement were killed after its commit.
	must(t, s.Cluster().Catalog.SetTTL(t.Context(), s.table("t"), nil))
	s.expect("SELECT count(*) FROM t", "9990")
	if _, err := execute(t.Context(), s.Engine, "INSERT INTO t VALUES ('2001-01-01', -1)", "csv"); err == nil || !strings.Contains(err.Error(), "former TTL") {
		t.Errorf("a row that would be hidden gave %v", err)
	}
	s.run("CREATE TABLE other (n INTEGER); INSERT INTO t VALUES ('2001-01-01', -1)")
	s.expect("SELECT count(*), min(n), max(n) FROM t", "9991,-1,9989")

	s.run(`ALTER TABLE t ORDER BY (n); ALTER TABLE t SET TTL "the time" + INTERVAL 100 HOUR; CREATE PROJECTION p ON t (n) ORDER BY (n DESC)`)
	must(t, compactAll(t.Context(), s.Engine))
	if rows := s.storedRows("t"); rows != 2*6000 {
		t.Errorf("%d rows are stored after a compaction", rows)
	}
}

func TestMergesKeepPartitionsApart(t *testing.T) {
	t.Parallel()
	s := agingSite{t, embeddedSite(t).engine()}
	s.run("CREATE TABLE t (n BIGINT) PARTITION BY (n %% 3); CREATE PROJECTION p ON t (n) ORDER BY (n)")
	for i := range 4 {
		s.run("INSERT INTO t SELECT * FROM range(%d, %d)", 10*i, 10*i+10)
	}
	must(t, compactAll(t.Context(), s.Engine))
	var got []string
	for _, e := range s.table("t").AllExtents() {
		got = append(got, fmt.Sprintf("%d: %d from %d to %d", e.Partition.Int.Lo, e.Rows, e.Bounds[0].Min.Int.Lo, e.Bounds[0].Max.Int.Lo))
	}
	if want := slices.Repeat([]string{"0: 14 from 0 to 39", "1: 13 from 1 to 37", "2: 13 from 2 to 38"}, 2); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestPartitionsAndTheTTLFollowOtherStatements(t *testing.T) {
	t.Parallel()
	place, backup := embeddedSite(t), t.TempDir()
	place.frontend("query", `CREATE TABLE t (gone INTEGER, ts DATE, v VARCHAR) PARTITION BY (date_trunc('month', ts)) TTL ts + INTERVAL 1 DAY;
		INSERT INTO t VALUES (0, '2900-01-01', '1'), (0, '2900-02-01', '2'), (0, '2001-01-01', '3');
		ALTER TABLE t DROP COLUMN gone; ALTER TABLE t RENAME COLUMN ts TO "when"`).succeeds()
	place.frontend("query", `ALTER TABLE t DROP COLUMN "when"`).fails("PARTITION BY uses it")
	place.frontend("query", `ALTER TABLE t ALTER COLUMN "when" TYPE TIMESTAMP`).fails("PARTITION BY uses it")
	place.frontend("query", `CREATE MATERIALIZED VIEW total AS SELECT count(*) AS n FROM t; UPDATE t SET "when" = '2900-03-01' WHERE v = '2'`).succeeds()
	place.frontend("backup", backup).succeeds()

	restored := embeddedSite(t)
	restored.frontend("restore", backup).succeeds()
	expectWords(t, restored.frontend("describe", "t", "--sql").succeeds(), `PARTITION BY (date_trunc('month', "when")) TTL "when" + INTERVAL '1 day'; -- 2 rows`)
	s := agingSite{t, restored.engine()}
	s.expect("SELECT partition_key FROM system.extents WHERE table_name = 't' AND projection IS NULL ORDER BY 1", "2900-01-01 00:00:00\n2900-03-01 00:00:00")
	s.run(`UPDATE t SET "when" = '2001-01-01' WHERE v = '1'; BEGIN; ALTER TABLE t REMOVE TTL; COMMIT`)
	s.expect("SELECT v, n FROM t, total", "2,1")
}

func TestAnExpiredRowFailsNoQuery(t *testing.T) {
	t.Parallel()
	s := agingSite{t, embeddedSite(t).engine()}
	s.run(`CREATE TABLE t TTL ts AS SELECT CASE WHEN n %% 9000 = 0 THEN now() - INTERVAL 1 MINUTE ELSE now() + n * INTERVAL 1 HOUR END AS ts,
		CASE WHEN n %% 9000 = 0 THEN 'x' ELSE '1' END AS v FROM range(20000) r(n)`)
	s.expect("SELECT count(*) FROM t WHERE v::INTEGER = 1", "19997")
	s.expect("SELECT sum(v::INTEGER) FROM t", "19997")
}

func TestAnExpiredRowFailsNoChangeOfAColumn(t *testing.T) {
	t.Parallel()
	s := agingSite{t, embeddedSite(t).engine()}
	for _, change := range []string{"v TYPE INTEGER", "n SET NOT NULL"} {
		s.run(`CREATE OR REPLACE TABLE t (ts TIMESTAMPTZ, n INTEGER, v VARCHAR) TTL ts;
			INSERT INTO t VALUES (NULL, 1, '2'), (now() - INTERVAL 1 MINUTE, NULL, 'x'); ALTER TABLE t ALTER %s`, change)
		s.expect("SELECT n, v FROM t", "1,2")
	}
}
