package natsapi

import (
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

const everyType = `SELECT true, -7::INTEGER, 9007199254740993, 12345678901234567890.10::DECIMAL(38,2), 0.1::DOUBLE, 'nan'::DOUBLE, '-inf'::DOUBLE,
	DATE '2026-01-31', TIMESTAMP '2026-01-31 12:00:00.5', 'é"\' || chr(10), NULL`

func TestValuesSurviveAReaderOfDoubles(t *testing.T) {
	s := newSite(t, roomy)
	s.expect(everyType, `[[true,-7,"9007199254740993","12345678901234567890.10",0.1,"NaN","-Infinity","2026-01-31","2026-01-31 12:00:00.5","é\"\\\n",null]]`)
	r := s.ask("query", "SELECT 1.5 AS a, 'x' AS a WHERE false")
	if got := fmt.Sprint(r.Columns); got != "[{a DECIMAL(2,1)} {a VARCHAR}]" || string(r.Rows) != "[]" || r.Done.Rows != 0 {
		t.Errorf("%s %s", got, r.Rows)
	}
}

func TestParametersAreValues(t *testing.T) {
	s := newSite(t, roomy)
	s.execute("CREATE TABLE t (id BIGINT, day DATE, price DECIMAL(9,2), note VARCHAR)",
		`{"sql": "INSERT INTO t VALUES (?, ?, ?, ?), (?, ?, ?, ?)", "params": ["9007199254740993", "2026-01-31", 0.1, "'); DROP TABLE t; --", 2, null, "3.5", null]}`)
	s.expect(`{"sql": "SELECT note FROM t WHERE id = ? AND day = ? AND price = ?", "params": [9007199254740993, "2026-01-31", "0.10"]}`, `[["'); DROP TABLE t; --"]]`)
	s.expect(`{"sql": "SELECT price FROM t WHERE id IN ($1, $2) ORDER BY id LIMIT $3", "params": ["9007199254740993", -2, 1]}`, `[["0.10"]]`)
	s.expect(`{"sql": "SELECT ? + 1, ?, NOT ?, ?", "params": [{"type": "DATE", "value": "2026-01-31"}, {"type": "DOUBLE", "value": "Infinity"}, true, -1e2]}`,
		`[["2026-02-01","Infinity",false,-100.0]]`)
}

func TestErrorsHaveCodes(t *testing.T) {
	s := newSite(t, roomy)
	s.numbers()
	deep := strings.Repeat("[", 200_000) + strings.Repeat("]", 200_000)
	for _, c := range []struct {
		subject, body string
		code          errcode.Code
	}{
		{"query", "", errcode.InvalidSQL},
		{"query", "SELECT missing FROM d", errcode.InvalidSQL},
		{"query", "SELECT " + strings.Repeat("(", 100_000), errcode.InvalidSQL},
		{"query", "SELECT '\xff'", errcode.InvalidSQL},
		{"query", "SELECT 1; DROP TABLE d", errcode.InvalidSQL},
		{"query", `{"sql": "SELECT ?"}`, errcode.InvalidSQL},
		{"query", "SELECT * FROM missing", errcode.NotFound},
		{"query", "SELECT n * 9223372036854775807 FROM d", errcode.QueryError},
		{"query", "SELECT n, n, n FROM numbers", errcode.TooLarge},
		{"query", `{"sql": "SELECT count(*) FROM numbers a, numbers b WHERE a.n + b.n = 7", "timeout_ms": 1}`, errcode.Timeout},
		{"query", `{"sql": "SELECT 1"`, errcode.BadRequest},
		{"query", `{"sql": "SELECT 1"} {}`, errcode.BadRequest},
		{"query", `{"sql": "SELECT 1", "parameters": []}`, errcode.BadRequest},
		{"query", `{"sql": "SELECT 1", "timeout_ms": -1}`, errcode.BadRequest},
		{"query", `{"sql": "SELECT 1", "format": "xml"}`, errcode.BadRequest},
		{"query", `{"sql": "SELECT ?", "params": ` + deep + `}`, errcode.BadRequest},
		{"query", `{"sql": "SELECT ?", "params": [[1]]}`, errcode.BadRequest},
		{"query", `{"sql": "SELECT ?", "params": [{"type": "DATE; --", "value": 1}]}`, errcode.BadRequest},
		{"query", `{"` + strings.Repeat("\u2028", 300_000) + `": 1}`, errcode.BadRequest},
		{"query.stream", `{"sql": "SELECT 1", "credit": 65}`, errcode.BadRequest},
		{"execute", "CREATE TABLE d (n INTEGER)", errcode.Exists},
		{"execute", "ALTER TABLE d ADD COLUMN n INTEGER", errcode.InvalidSQL},
		{"execute", "DROP TABLE missing", errcode.NotFound},
		{"append", `[1]`, errcode.BadRequest},
		{"append", `{"table": "d", "rows": [[1]]}`, errcode.BadRequest},
		{"append", `{"table": "d", "id": "a", "rows": {"n": 1}}`, errcode.BadRequest},
		{"append", `{"table": "d", "id": "a", "rows": ` + deep + `}`, errcode.BadRequest},
		{"append", `{"table": "d", "id": "a", "rows": [[1], 2]}`, errcode.BadRow},
		{"append", `{"table": "d.>", "id": "a", "rows": []}`, errcode.NotFound},
	} {
		if r := s.ask(c.subject, c.body); r.code() != c.code {
			t.Errorf("%s %.80q: got %+v, want %s", c.subject, c.body, r.Error, c.code)
		}
	}
	if e := s.ask("query", "SELECT 1,\n  FORM d").Error; e.Line != 2 || e.Column == 0 {
		t.Errorf("%+v", *e)
	}
	s.expect("SELECT count(*) FROM d", `[["10"]]`)
}

func TestQueryChangesNothing(t *testing.T) {
	s := newSite(t, roomy)
	s.execute("CREATE TABLE t AS SELECT 1 AS n")
	for _, statement := range []string{
		"INSERT INTO t VALUES (2)", "INSERT INTO t SELECT * FROM t", "DELETE FROM t", "TRUNCATE t", "DROP TABLE t", "ALTER TABLE t ADD COLUMN m INTEGER",
		"CREATE TABLE u AS SELECT 1 AS n", "CREATE VIEW v AS SELECT 1 AS n", "/* SELECT */ ; drop table t",
	} {
		if r := s.ask("query", statement); r.code() != errcode.Denied {
			t.Errorf("%s: %+v", statement, r)
		}
		s.open("query.stream", statement).failsWith(errcode.Denied)
	}
	for _, statement := range []string{"EXPLAIN ANALYZE DELETE FROM t", "WITH x AS (SELECT 1) DELETE FROM t", "SELECT 1 AS n INTO u"} {
		if r := s.ask("query", statement); r.Error == nil {
			t.Errorf("%s was run", statement)
		}
	}
	if tables, err := s.engine.Tables(t.Context()); err != nil || len(tables) != 1 {
		t.Errorf("%d tables: %v", len(tables), err)
	}
	s.expect("SELECT * FROM t", "[[1]]")
	if r := s.ask("query", "EXPLAIN ANALYZE SELECT * FROM t"); r.Done == nil {
		t.Error(r.Error)
	}
}

func TestAnswersGoOnlyToInboxes(t *testing.T) {
	s := newSite(t, roomy)
	s.execute("CREATE TABLE t (n INTEGER)")
	heard, err := s.client.SubscribeSync("orders.>")
	fixture.Must(t, err)
	for _, subject := range []string{"query", "query.stream", "execute", "execute.stream", "append"} {
		for _, reply := range []string{"", "orders.new", "_INBOX." + strings.Repeat("x", 4050)} {
			fixture.Must(t, s.client.PublishMsg(&nats.Msg{Subject: subjectPrefix + subject, Reply: reply, Data: []byte("DROP TABLE t")}))
		}
	}
	for _, verb := range []string{"PING", "INFO.scand", "STATS"} {
		fixture.Must(t, s.client.PublishRequest("$SRV."+verb, "orders.new", nil))
	}
	s.expect("SELECT * FROM t", "[]")
	s.Stop(patience)
	fixture.Must(t, s.conn.Flush())
	fixture.Must(t, s.client.Flush())
	if n, _, err := heard.Pending(); n != 0 || err != nil {
		t.Errorf("%d messages went where the caller chose: %v", n, err)
	}
	_, err = s.engine.Table(t.Context(), "t")
	fixture.Must(t, err)
}

func TestAnAppendIsAddedOnce(t *testing.T) {
	s := newSite(t, roomy)
	s.execute("CREATE TABLE t (id BIGINT, price DECIMAL(20,2), tags VARCHAR)")
	r := s.ask("append", `{"table": "t", "id": "a", "rows": [{"id": 1}, {"price": "cheap"}]}`)
	if r.code() != errcode.BadRow || !strings.Contains(r.Error.Message, `row 2: column "price"`) {
		t.Errorf("%+v", r.Error)
	}
	var added, repeats atomic.Int64
	var retries sync.WaitGroup
	for range 8 {
		retries.Go(func() {
			r := s.ask("append", `{"table": "T", "id": "a", "rows": [{"ID": 9007199254740993, "tags": ["x", 1]}, ["2", 123456789012345678.91, null]]}`)
			if r.Done != nil && r.Done.Repeated {
				repeats.Add(1)
			}
			if r.Done != nil {
				added.Add(r.Done.Rows)
			}
		})
	}
	if retries.Wait(); added.Load() != 2 || repeats.Load() != 7 {
		t.Errorf("%d rows were added, and %d requests were repeats", added.Load(), repeats.Load())
	}
	s.expect("SELECT * FROM t ORDER BY id", `[["2","123456789012345678.91",null],["9007199254740993",null,"[\"x\",1]"]]`)
	many := `"table": "t", "id": "b", "rows": [{"other": 1}` + strings.Repeat(`,{"id": 1}`, 20_000) + "]}"
	if r := s.ask("append", "{"+many); r.code() != errcode.BadRow {
		t.Errorf("an unknown key: %+v", r)
	}
	s.ask("append", `{"ignore_extra": true, `+many)
	s.expect("SELECT count(*), count(id) FROM t", `[["20003","20002"]]`)
}

func TestAnAnswerCanBeAppendedAgain(t *testing.T) {
	s := newSite(t, roomy)
	s.execute("CREATE TABLE t (span INTERVAL, share DECIMAL(2,2), ratio DOUBLE, day DATE, moment TIMESTAMP)")
	const rows = `[["1 day 02:30:00",".50","-Infinity","2026-01-31","2026-01-31 12:00:00.5"]]`
	s.ask("append", `{"table": "t", "id": "a", "rows": `+rows+"}")
	s.expect("SELECT * FROM t", rows)
	for _, lossy := range []string{`{"day": "2026-01-31 12:00:00"}`, `{"moment": "2026-01-31T12:00:00+09:00"}`} {
		if r := s.ask("append", `{"table": "t", "id": "b", "rows": [`+lossy+"]}"); r.code() != errcode.BadRow {
			t.Errorf("%s: %+v", lossy, r)
		}
	}
}

func TestServicesShareWorkAndCountIt(t *testing.T) {
	s := newSite(t, roomy)
	other, err := start(s.engine, roomy)
	fixture.Must(t, err)
	const requests = 60
	for range requests {
		s.ask("query", "SELECT secret")
	}
	other.Stop(patience)
	elsewhere := other.endpoints[0].snapshot().NumErrors
	if elsewhere == 0 || elsewhere == requests {
		t.Errorf("one of two services took %d of %d requests", elsewhere, requests)
	}
	var stats micro.Stats
	eventually(t, "every request is counted once", func() bool {
		m, err := s.client.Request("$SRV.STATS.scand", nil, patience)
		fixture.Must(t, err)
		fixture.Must(t, json.Unmarshal(m.Data, &stats))
		return stats.Endpoints[0].NumRequests+elsewhere == requests
	})
	if got := stats.Endpoints[0]; got.LastError != "invalid_sql" || got.Subject != "scand.v1.query" {
		t.Errorf("%+v", got)
	}
}
