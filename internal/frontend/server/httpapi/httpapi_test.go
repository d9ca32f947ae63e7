package httpapi

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/parquet-go/parquet-go"

	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// endless has a result that no test reads to its end.
const endless = "SELECT * FROM range(1000000000000)"

func TestQueries(t *testing.T) {
	t.Parallel()
	s := newSite(t, time.Hour)
	s.rows("CREATE TABLE t AS SELECT range::INTEGER AS n, 'é,' || range AS s FROM range(3)")
	for _, c := range []struct{ options, body, want string }{
		{"format=csv&param=1", "FROM t WHERE n > $1", "n,s\n2,\"é,2\"\n"},
		{"format=csv", "FROM t WHERE false", "n,s\n"},
		{"format=jsonl", `{"sql": "FROM t WHERE n = ?", "params": [1]}`, `{"n":1,"s":"é,1"}` + "\n"},
		{"format=csv&param=%27%3B+DROP+TABLE+t", "SELECT ? AS p", "p\n'; DROP TABLE t\n"},
		{"format=csv&time_zone=Asia/Tokyo", "SELECT TIMESTAMPTZ '2026-01-01 00:00:00Z' AS t", "t\n2026-01-01 09:00:00+09\n"},
	} {
		if a := s.post("/v1/query?"+c.options, c.body); a.body != c.want || a.broken != nil {
			t.Errorf("%s: got %q, want %q", c.body, a.body, c.want)
		}
	}
	if a := s.post("/v1/query?limit=2", endless); a.Done.Rows != 2 || !a.Done.Truncated || string(a.Rows) != "[\n[\"0\"],\n[\"1\"]\n]" {
		t.Errorf("beyond the limit: %s", a.body)
	}
	a := s.post("/v1/query?limit=3", "FROM t")
	if nodes := a.Done.Nodes; a.Done.Truncated || len(nodes) != 1 || nodes[0].RowsScanned != 3 || nodes[0].BytesSent == 0 {
		t.Errorf("at the limit: %s", a.body)
	}
	if a := s.post("/v1/query?format=csv", "SELECT '2026-01-01 00:00:00+02'::TIMESTAMP"); !strings.Contains(a.header.Get("Scand-Warning"), "offset was dropped") {
		t.Errorf("no warning in %v", a.header)
	}
}

func TestErrorsHaveStatuses(t *testing.T) {
	t.Parallel()
	s := newSite(t, time.Hour)
	s.rows("CREATE TABLE t (n INTEGER)")
	for _, c := range []struct {
		target, body string
		status       int
		code         errcode.Code
	}{
		{"/v1/query", "", 400, errcode.InvalidSQL},
		{"/v1/query", "SELECT 1; SELECT 2", 400, errcode.InvalidSQL},
		{"/v1/query", "SELECT ?", 400, errcode.InvalidSQL},
		{"/v1/query", "FROM missing", 404, errcode.NotFound},
		{"/v1/query", "CREATE TABLE t (n INTEGER)", 409, errcode.Exists},
		{"/v1/query", "BEGIN", 400, errcode.BadRequest},
		{"/v1/query", "CREATE TEMP TABLE u (n INTEGER)", 400, errcode.BadRequest},
		{"/v1/query", "SET TimeZone = 'UTC'", 400, errcode.BadRequest},
		{"/v1/query", "FROM read_csv('rows.csv')", 403, errcode.Denied},
		{"/v1/query", `{"sql": "SELECT 1", "other": 1}`, 400, errcode.BadRequest},
		{"/v1/query?format=csv", "SELECT (range || 'x')::INTEGER FROM range(3)", 400, errcode.QueryError},
		{"/v1/query?format=arrow", "SELECT TIME '24:00:00'", 400, errcode.QueryError},
		{"/v1/query?format=xml", "SELECT 1", 400, errcode.BadRequest},
		{"/v1/query?fromat=csv", "SELECT 1", 400, errcode.BadRequest},
		{"/v1/query?format=csv&limit=1", "SELECT 1", 400, errcode.BadRequest},
		{"/v1/query?id=a%0Ab", "SELECT 1", 400, errcode.BadRequest},
		{"/v1/query?time_zone=Mars", "SELECT 1", 400, errcode.BadRequest},
		{"/v1/query?timeout_ms=1", "SELECT sum(range) FROM range(1000000000000)", 408, errcode.Timeout},
		{"/v2/query", "SELECT 1", 404, errcode.NotFound},
		{"/v1/tables/t/rows", "n\n1\nx\n", 400, errcode.BadRow},
		{"/v1/tables/t/rows", "PK\x03\x04", 400, errcode.BadRequest},
		{"/v1/tables/t/rows", "\x1f\x8b\x08", 400, errcode.BadRequest},
		{"/v1/tables/t/rows?rejects=bad.csv", "n\n1\n", 400, errcode.BadRequest},
		{"/v1/tables/t/rows?skip=x", "n\n1\n", 400, errcode.BadRequest},
	} {
		if a := s.post(c.target, c.body); a.status != c.status || a.Error.Code != c.code || a.header.Get("Content-Type") != jsonType {
			t.Errorf("%s %q: got %d %s, want %d %s", c.target, c.body, a.status, a.body, c.status, c.code)
		}
	}
	if e := s.post("/v1/query", "SELECT 1,\n  missing").Error; e.Line != 2 || e.Column != 3 {
		t.Errorf("%+v", e)
	}
	for request, status := range map[string]int{
		"GET /v1/query HTTP/1.1\r\nHost: localhost\r\n\r\n":                                            405,
		"POST /v1/query HTTP/1.0\r\nHost: localhost\r\nContent-Length: 8\r\n\r\nSELECT 1":              505,
		"POST /v1/query HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000\r\n\r\nSELECT":          413,
		"POST /v1/query HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\nDROP TABLE t":         400,
		"POST /v1/tables/t/rows HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\nn\n1\n2\n":    400,
		"POST /v1/query HTTP/1.1\r\nHost: localhost\r\nX: " + strings.Repeat("x", 40<<10) + "\r\n\r\n": 431,
	} {
		if got := s.raw(request); got != status {
			t.Errorf("%.80q: got %d, want %d", request, got, status)
		}
	}
	s.expect("SELECT count(*) FROM t", `[["0"]]`)
}

// raw sends some bytes and no more, and returns the status, or 0 if there is no response.
func (s *site) raw(request string) int {
	conn, err := net.Dial("tcp", s.address)
	fixture.Must(s.t, err)
	defer conn.Close()
	fixture.Must(s.t, conn.SetDeadline(time.Now().Add(time.Minute)))
	_, _ = io.WriteString(conn, request) // the server may have answered already
	_ = conn.(*net.TCPConn).CloseWrite()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0
	}
	return response.StatusCode
}

// readers return an error unless a body is whole in their format.
var readers = map[string]func(body string) error{
	"json": func(body string) error { return json.Unmarshal([]byte(body), new(json.RawMessage)) },
	"jsonl": func(body string) error {
		return json.Unmarshal([]byte("["+strings.ReplaceAll(strings.TrimSpace(body), "\n", ",")+"]"), new(json.RawMessage))
	},
	"csv": func(body string) error {
		_, err := csv.NewReader(strings.NewReader(body)).ReadAll()
		return err
	},
	"parquet": func(body string) error {
		_, err := parquet.OpenFile(strings.NewReader(body), int64(len(body)))
		return err
	},
	"arrow": func(body string) error {
		r, err := ipc.NewReader(strings.NewReader(body))
		for err == nil && r.Next() {
			r.RecordBatch()
		}
		if err != nil {
			return err
		}
		return r.Err()
	},
}

func TestAResultThatIsCutOffNeverLooksWhole(t *testing.T) {
	t.Parallel()
	s := newSite(t, time.Hour)
	for name, reader := range readers {
		// These are more than a batch of Arrow, or than a row group of Parquet.
		rows := "SELECT md5(range::VARCHAR) || repeat('x', 200) AS s FROM range(8000)"
		if name == "parquet" {
			rows = strings.Replace(rows, "200", "2000", 1)
		}
		if a := s.post("/v1/query?format="+name, rows); a.broken != nil || reader(a.body) != nil {
			t.Errorf("%s, whole: %v, %v", name, a.broken, reader(a.body))
		}
		a := s.post("/v1/query?format="+name, rows+" UNION ALL SELECT (range || 'x')::INTEGER::VARCHAR FROM range(1)")
		if a.status != http.StatusOK || a.broken == nil || reader(a.body) == nil || !strings.Contains(a.body, "cut off: query_error") {
			t.Errorf("%s, cut off: %d, %v, %v", name, a.status, a.broken, reader(a.body))
		}
	}
}

func TestAStatementEndsWithItsClient(t *testing.T) {
	t.Parallel()
	s := newSite(t, time.Hour)
	killed := s.open("/v1/query?id=one", endless)
	s.expect("SELECT protocol, state FROM system.queries WHERE id = 'one'", `[["http","running"]]`)
	s.rows("KILL QUERY 'one'")
	s.await("SELECT error_code FROM system.query_log WHERE id = 'one'", `[["cancelled"]]`)
	if read(killed).broken == nil {
		t.Error("a killed statement's result looks whole")
	}
	fixture.Must(t, s.open("/v1/query?id=two", endless).Body.Close())
	s.await("SELECT state FROM system.query_log WHERE id = 'two'", `[["failed"]]`)

	impatient := newSite(t, 500*time.Millisecond)
	defer impatient.open("/v1/query?id=three", endless).Body.Close()
	impatient.await("SELECT state FROM system.query_log WHERE id = 'three'", `[["failed"]]`)
}

func TestAFileIsLoadedOnce(t *testing.T) {
	t.Parallel()
	s := newSite(t, time.Hour)
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	fmt.Fprint(w, "zip;price\n01234;1,5\n")
	fixture.Must(t, w.Close())
	const target = "/v1/tables/my%20sales%2F1/rows?type=price=DECIMAL(9,2)&decimal=,&header"
	for attempt, want := range []int64{1, 0} {
		a := s.post(target, zipped.String(), "Idempotency-Key", "a", "Content-Encoding", "gzip")
		if a.status != http.StatusOK || a.Done.Rows != want || a.Done.Repeated != (attempt > 0) {
			t.Errorf("attempt %d: %s", attempt, a.body)
		}
	}
	for _, format := range []string{"parquet", "jsonl"} {
		file := s.post("/v1/query?format="+format, `FROM "my sales/1"`).body
		if a := s.post("/v1/tables/my%20sales%2F1/rows", file); a.status != http.StatusOK {
			t.Errorf("%s: %s", format, a.body)
		}
	}
	s.expect(`SELECT zip, price, count(*) FROM "my sales/1" GROUP BY ALL`, `[["01234","1.50","4"]]`)
	if used := s.sessions.Engine().Space().Quota.Used(); used != 0 {
		t.Errorf("%d bytes of temporary files are left", used)
	}
}

func basic(user, password string) []string {
	return []string{"Authorization", "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))}
}

func TestWhoGetsIn(t *testing.T) {
	t.Parallel()
	s := newSite(t, time.Hour)
	check := func(status int, target, body string, headers ...string) answer {
		t.Helper()
		a := s.post(target, body, headers...)
		if a.status != status {
			t.Errorf("%s with %q: got %d %s, want %d", body, headers, a.status, a.body, status)
		}
		return a
	}
	check(200, "/v1/query", "SELECT 1", "Origin", "http://"+s.address)
	check(200, "/v1/query", "SELECT 1", "Host", "localhost:1")
	check(403, "/v1/query", "SELECT 1", "Origin", "https://example.com")
	check(403, "/v1/query", "SELECT 1", "Origin", "null")
	check(403, "/v1/query", "SELECT 1", "Host", "example.com", "Origin", "http://example.com")
	check(403, "/", "", "Host", "127.0.0.1.example.com")

	s.rows("CREATE TABLE t (n INTEGER)")
	s.rows("CREATE USER root SUPERUSER PASSWORD 'first secret'")
	root, guest := basic("root", "first secret"), basic("guest", "second secret")
	s.rows("CREATE USER guest PASSWORD 'second secret'", root...)
	if a := check(401, "/v1/query", "SELECT 1"); a.header.Get("WWW-Authenticate") == "" {
		t.Error("there is no challenge")
	}
	check(401, "/v1/query", "SELECT 1", basic("root", "wrong")...)
	check(200, "/v1/query", "SELECT 1", append(guest, "Host", "example.com")...)
	check(403, "/v1/query", "SELECT 1", append(root, "Origin", "https://example.com")...)
	check(403, "/v1/tables/t/rows", "n\n1\n", guest...)
	check(403, "/v1/tables/u/rows", "n\n1\n", guest...)
	check(403, "/v1/query", "FROM system.nodes", guest...)
	s.rows("GRANT INSERT ON t TO guest", root...)
	check(200, "/v1/tables/t/rows", "n\n1\n", guest...)

	defer s.open("/v1/query?id=of-root", endless, root...).Body.Close()
	defer s.open("/v1/query?id=of-guest", endless, guest...).Body.Close()
	const running = "SELECT id, user FROM system.queries WHERE id LIKE 'of-%' ORDER BY id"
	s.expect(running, `[["of-guest","guest"]]`, guest...)
	s.expect(running, `[["of-guest","guest"],["of-root","root"]]`, root...)
	check(404, "/v1/query", "KILL QUERY 'of-root'", guest...)
	check(200, "/v1/query", "KILL QUERY 'of-guest'", guest...)
	s.expect("SELECT DISTINCT user FROM system.query_log", `[["guest"]]`, guest...)
	check(409, "/v1/query", "CREATE USER guest PASSWORD 'third secret'", root...)
	if log := s.rows("FROM system.query_log", root...); strings.Contains(log, "secret") || !strings.Contains(log, "CREATE USER guest") {
		t.Errorf("the log is %s", log)
	}
}

func TestIdleConnectionsAreCountedAndCheap(t *testing.T) {
	t.Parallel()
	s := newSite(t, time.Hour)
	const connections = 1000
	for range connections {
		conn, err := net.Dial("tcp", s.address)
		fixture.Must(t, err)
		defer conn.Close()
	}
	s.expect("SELECT 1", "[[1]]")
	if held := s.connections.Size(); held < connections*connectionMemory || held > s.sessions.Engine().Memory/4 {
		t.Errorf("%d connections hold %d bytes", connections, held)
	}
}

// FuzzRequest needs each request to end in a result or in an error that is not the server's fault.
func FuzzRequest(f *testing.F) {
	f.Add(false, "format=arrow&param=1", "SELECT [{'a': $1}], MAP {1: n} FROM t")
	f.Add(false, "limit=0&time_zone=UTC&id=x", `{"sql": "SELECT ?", "params": [{"type": "DATE[]", "value": ["2026-01-31"]}]}`)
	f.Add(false, "%zz;", "\xff{")
	f.Add(true, "delimiter=tab&no-header&null=NA&skip=1", "title\n1\nNA\n")
	f.Add(true, "format=parquet", "PAR1\x15\x00PAR1")
	f.Add(true, "encoding=utf-16&ignore_extra", "\x28\xb5\x2f\xfd\x00")
	s := newSite(f, time.Hour)
	s.rows("CREATE TABLE t AS SELECT 1 AS n")
	f.Fuzz(func(t *testing.T, isLoad bool, options, body string) {
		target := "/v1/query?" + options + "&timeout_ms=2000"
		if isLoad {
			target = "/v1/tables/t/rows?" + options
		}
		r, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+s.address+target, strings.NewReader(body))
		if err != nil || strings.ContainsAny(options, " #") {
			t.Skip("this is no URL")
		}
		response, err := http.DefaultClient.Do(r)
		fixture.Must(t, err)
		if a := read(response); a.status >= 500 || a.status != http.StatusOK && a.Error.Code == "" && a.header.Get("Content-Type") == jsonType {
			t.Errorf("%d %s", a.status, a.body)
		}
	})
}
