package e2e

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

func TestFollowCreatesItsTableAndAddsColumns(t *testing.T) {
	s := hostedSite(t)
	f, db := newEventStream(t, s.dial()), agingSite{t, s.engine()}
	create := []string{"--create", "--max-columns", "7", "--storage", "PARTITION BY (ts::DATE)"}
	f.publish("events.a", "no JSON")
	expectWords(t, s.catchUp(create...).succeeds(), "0 rows added", "1 message set aside")
	f.publish("events.a", `{"ts": "2026-01-31T23:00:00-05:00", "n": 1, "ms": 2, "later": null}`, `{"ts": "2026-01-31T12:00:00Z", "ms": 0.5, "tags": ["a"]}`)
	expectWords(t, s.catchUp(create...).succeeds(), "2 rows added", "1 in all")
	f.publish("events.a", `{"n": "one", "never": 1}`, `{"N": 3, "it's \"new\"": true, "host": "a"}`, `{"n": 4, "over": 1, "limit": 2}`)
	expectWords(t, s.catchUp(create...).succeeds(), "1 row added", "3 in all")
	db.expect("SELECT string_agg(column_name || ' ' || column_type, ';') FROM (DESCRIBE t)",
		`"ts TIMESTAMP WITH TIME ZONE;n BIGINT;ms DOUBLE;tags JSON;it's ""new"" BOOLEAN;host VARCHAR"`)
	db.expect("SELECT ts, n, ms, host FROM t ORDER BY ts", "2026-01-31 12:00:00+00,,0.5,\n2026-02-01 04:00:00+00,1,2.0,\n,3,,a")
	db.expect("SELECT sequence FROM t_rejects WHERE reason LIKE '%--max-columns%'", "6")
	expectWords(t, s.frontend("describe", "t", "--sql").succeeds(), "PARTITION BY (ts::DATE)", "followed EVENTS up to sequence 6, with 3 messages set aside")
}

func TestFollowGathersKeysConvertsOffsetsAndUsesDefaults(t *testing.T) {
	s := hostedSite(t)
	f, db := newEventStream(t, s.dial()), agingSite{t, s.engine()}
	db.run("CREATE TABLE t (ts TIMESTAMP, level VARCHAR DEFAULT 'info', code VARCHAR, rest JSON) PARTITION BY (code::INTEGER)")
	f.publish("events.a", `{"ts": "2026-01-31T12:00:00+05:30", "a\n": {"b": [1]}, "rest": "x"}`, `{"code": "bad"}`, `{"ts": "2026-01-31 12:00:00", "level": "warn"}`)
	s.catchUp("--extra", "level").fails("--extra", "JSON")
	expectWords(t, s.catchUp("--extra", "rest").succeeds(), "2 rows added", "1 in all")
	db.expect("SELECT ts, level, replace(rest::VARCHAR, '\"', '') FROM t ORDER BY ts", `2026-01-31 06:30:00,info,"{a\n:{b:[1]},rest:x}"`+"\n2026-01-31 12:00:00,warn,")
	db.expect("SELECT sequence FROM t_rejects WHERE reason LIKE '%partitioned%'", "2")
}

func TestFollowSelectsAndUpserts(t *testing.T) {
	s := hostedSite(t)
	f, db := newEventStream(t, s.dial()), agingSite{t, s.engine()}
	db.run("CREATE TABLE names AS SELECT n AS id, 'user ' || n AS name FROM range(10) r(n)")
	flags := []string{"--create", "--key", "id", "--select", `SELECT (message->>'user')::BIGINT AS id, name, sequence AS last
		FROM messages LEFT JOIN names ON id = try_cast(message->>'user' AS BIGINT) WHERE subject <> 'events.noise'; `}
	s.catchUp("--create", "--select", "SELECT missing FROM messages").fails("--select", `"missing"`)
	s.catchUp("--select", "DROP TABLE names").fails("--select takes a query")
	f.publish("events.a", `{"user": 1}`, `{"user": "x"}`, `{"user": 2}`, "{", `{"user": 1}`, `{}`)
	f.publish("events.noise", `{"user": 3}`)
	expectWords(t, s.catchUp(flags...).succeeds(), "3 in all")
	db.run("ALTER TABLE t ADD COLUMN origin VARCHAR DEFAULT 'stream'")
	f.publish("events.a", `{"user": 2}`, `{"user": 11}`)
	s.catchUp(flags...).succeeds()
	db.expect("SELECT * FROM t ORDER BY id", "1,user 1,5,stream\n2,user 2,8,stream\n11,,9,stream")
	db.expect("SELECT sequence FROM t_rejects ORDER BY 1", "2\n4\n6")
}

func TestFollowRejectsWhatAViewCannotGroupAndOutlastsItsTable(t *testing.T) {
	s := hostedSite(t)
	f, db := newEventStream(t, s.dial()), agingSite{t, s.engine()}
	db.run("CREATE TABLE t (ts TIMESTAMP, n VARCHAR); CREATE MATERIALIZED VIEW total AS SELECT sum(n::INTEGER) FROM t")
	f.publish("events.a", `{"n": 1}`, `{"n": "two"}`, "{", `{"n": 4}`)
	expectWords(t, s.catchUp().succeeds(), "2 rows added", "2 in all")
	db.expect("SELECT sequence, reason LIKE '%materialized view%' FROM t_rejects ORDER BY 1", "2,true\n3,false")

	db.run("CREATE OR REPLACE TABLE t PARTITION BY (n) AS FROM t")
	f.publish("events.a", `{"n": 5, "ts": "2026-01-31T12:00:00+02:00"}`)
	s.catchUp("--select", "SELECT message->'ts' AS ts, message->>'n' AS n FROM messages").succeeds()
	db.expect("SELECT count(*), max(ts), (FROM total) FROM t", "3,2026-01-31 10:00:00,10")
}

func TestRacingFollowersLeaveNoAddedMessageToReplay(t *testing.T) {
	s := hostedSite(t)
	db := agingSite{t, s.engine()}
	db.run("CREATE TABLE t (n BIGINT)")
	stop := newEventStream(t, s.dial()).count()
	var followers []*process
	for range 3 {
		followers = append(followers, s.frontend("follow", "t", "EVENTS", "--every", "2ms").says("follows"))
	}
	for range 4 {
		for _, change := range []string{"n TO other", "other TO n"} {
			db.run("ALTER TABLE t RENAME %s", change)
			before := db.table("t").Positions["EVENTS"]
			eventually(t, "a follower goes on", func() bool { return db.table("t").Positions["EVENTS"] != before })
		}
	}
	sent := stop()
	for _, p := range followers {
		p.kill()
	}
	s.catchUp().succeeds()
	s.catchUp("--replay").succeeds()
	db.expect("SELECT count(*), count(DISTINCT n) FROM t", fmt.Sprintf("%[1]d,%[1]d", sent-sent/7))
}

func TestReplayAddsEachRejectOnce(t *testing.T) {
	s := hostedSite(t)
	f, db := newEventStream(t, s.dial()), agingSite{t, s.engine()}
	replay := func(flags ...string) string { return s.catchUp(append(flags, "--replay")...).succeeds() }
	db.run("CREATE TABLE t (n INTEGER)")
	f.publish("events.a", `{"n": 1, "a": 1}`, `{"n": 2}`, "\xff", `{"n": 4, "b": 1}`, `{"n": 5, "c": 1}`)
	s.catchUp().succeeds()
	db.run("ALTER TABLE t ADD COLUMN a INTEGER")
	expectWords(t, replay(), "1 row added; 3 messages left")

	// As if a replay were killed between its commit and the deleting of the rejects.
	table := db.table("t")
	txn, err := db.Cluster().Catalog.Begin(t.Context(), table)
	must(t, err)
	defer txn.End()
	at := table.Positions[catalog.ReplaySource]
	listed := catalog.Position{Sequence: at.Sequence + 1, Replayed: "EVENTS 4@" + db.run("SELECT epoch_us(stored) FROM t_rejects WHERE sequence = 4")}
	must(t, txn.Commit(t.Context(), catalog.VersionEdit{Key: catalog.IdempotencyKey{Source: catalog.ReplaySource, From: at, To: listed}}))
	db.run("INSERT INTO t (n) VALUES (4)")
	expectWords(t, replay("--add-columns"), "1 row added; 1 message left")
	db.expect("SELECT n FROM t ORDER BY n", "1\n2\n4\n5")
	db.expect("SELECT sequence FROM t_rejects", "3")
	db.expect("SELECT stream, sequence FROM system.followers WHERE table_name = 't'", "EVENTS,5")

	// A message that one run has set aside and a later one has added is not added again.
	f.publish("events.a", `{"n": 6, "d": 1}`)
	s.catchUp().succeeds()
	db.run("DROP TABLE t; CREATE TABLE t (n INTEGER)")
	s.catchUp("--ignore-extra").succeeds()
	expectWords(t, replay("--ignore-extra"), "0 rows added; 1 message left")
}

func TestAnUpsertingFollowerSurvivesKillsAndChangesOfItsTable(t *testing.T) {
	s := hostedSite(t)
	db := agingSite{t, s.engine()}
	db.run("CREATE TABLE t (first INTEGER, k BIGINT, n BIGINT, seen BIGINT)")
	// Each row counts the messages of its key, so one that is taken twice shows.
	flags := []string{"--key", "k", "--select", `SELECT m.k, max(m.n) AS n, count(*) + coalesce(any_value(t.seen), 0) AS seen
		FROM (SELECT sequence % 3 AS k, sequence AS n FROM messages) m LEFT JOIN t USING (k) GROUP BY m.k`}
	stop := newEventStream(t, s.dial()).count()
	random := rand.New(rand.NewPCG(1, 2))
	changes := []string{"DROP COLUMN first", "ADD COLUMN other VARCHAR", "ALTER COLUMN n TYPE DECIMAL(30,0)", "RENAME COLUMN other TO last"}
	for _, change := range changes {
		p := s.frontend(append([]string{"follow", "t", "EVENTS", "--every", "2ms"}, flags...)...).says("follows")
		db.run("ALTER TABLE t %s", change)
		before := db.table("t").Positions["EVENTS"]
		eventually(t, "the follower goes on", func() bool { return db.table("t").Positions["EVENTS"] != before })
		time.Sleep(time.Duration(random.Int64N(int64(15 * time.Millisecond))))
		p.kill()
	}
	n := stop()
	s.catchUp(flags...).succeeds()
	db.expect("SELECT count(*), sum(seen), max(n) FROM t", fmt.Sprintf("3,%d,%[1]d", n))
}

func TestFollowAStreamOfAnotherServerWithMetrics(t *testing.T) {
	s := hostedSite(t)
	other := site{t, "--server", newNode(t, "other").up(t, "--listen", "127.0.0.1:0").url}
	newEventStream(t, other.dial()).publish("events.a", `{"n": 1}`, "misfit", `{"n": 3}`)
	p := s.frontend("follow", "t", "EVENTS", "--create", "--every", "1ms", "--stream-server", other.place, "--metrics", "127.0.0.1:0")
	var page string
	const labels = `{stream="EVENTS",subject="",table="t"} `
	eventually(t, "all three messages are counted", func() bool {
		page = followerMetrics(t, p)
		return strings.Contains(page, "scand_follow_messages_total"+labels+"3")
	})
	expectWords(t, page, "scand_follow_lag_messages"+labels+"0", "scand_follow_lag_seconds"+labels+"0", "scand_follow_rejected_messages_total"+labels+"1")
	s.expect("SELECT sum(n) FROM t", "4")
}

func followerMetrics(t *testing.T, follower *process) string {
	address := regexp.MustCompile(`metrics on (\S+)`).FindStringSubmatch(follower.says("metrics on").stderr.String())[1]
	response, err := http.Get("http://" + address + "/metrics")
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	return string(body)
}
