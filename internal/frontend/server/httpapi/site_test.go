package httpapi

import (
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// site is a server on an embedded node, and a client of it.
type site struct {
	*Server
	t       testing.TB
	address string
}

func newSite(t testing.TB, stall time.Duration) *site {
	e, err := engine.Embed(t.Context(), t.TempDir(), engine.Options{Threads: 2, Memory: 256 << 20, SpillDir: t.TempDir(), Log: slog.New(slog.DiscardHandler)})
	fixture.Must(t, err)
	t.Cleanup(e.Close)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	fixture.Must(t, err)
	port, err := e.Access().OpenPort(t.Context(), access.PortOptions{Address: listener.Addr()})
	fixture.Must(t, err)
	sessions := session.NewServer(e, session.ServerOptions{Concurrency: 2})
	s := &site{Server: Start(listener, sessions, Options{Port: port, Stall: stall}), t: t, address: listener.Addr().String()}
	t.Cleanup(func() { s.Stop(0) })
	return s
}

// open posts a body, with the names and values of headers in turn.
func (s *site) open(target, body string, headers ...string) *http.Response {
	s.t.Helper()
	r, err := http.NewRequestWithContext(s.t.Context(), http.MethodPost, "http://"+s.address+target, strings.NewReader(body))
	fixture.Must(s.t, err)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	if host := r.Header.Get("Host"); host != "" {
		r.Host = host
	}
	response, err := http.DefaultClient.Do(r)
	fixture.Must(s.t, err)
	return response
}

// answer is a response as a client reads it. The last three are there if it is JSON.
type answer struct {
	status int
	header http.Header
	body   string
	broken error

	Rows json.RawMessage
	Done struct {
		Rows                int64
		Repeated, Truncated bool
		Nodes               []engine.NodeTraffic
	}
	Error errcode.Error
}

func read(response *http.Response) answer {
	defer response.Body.Close()
	body, broken := io.ReadAll(response.Body)
	a := answer{status: response.StatusCode, header: response.Header, body: string(body), broken: broken}
	_ = json.Unmarshal(body, &a) // other formats leave the fields empty
	return a
}

func (s *site) post(target, body string, headers ...string) answer {
	s.t.Helper()
	return read(s.open(target, body, headers...))
}

// rows runs a statement that must succeed.
func (s *site) rows(statement string, headers ...string) string {
	s.t.Helper()
	a := s.post("/v1/query", statement, headers...)
	if a.status != http.StatusOK || a.broken != nil {
		s.t.Fatalf("%s: %d %s %v", statement, a.status, a.body, a.broken)
	}
	return strings.ReplaceAll(string(a.Rows), "\n", "")
}

func (s *site) expect(statement, rows string, headers ...string) {
	s.t.Helper()
	if got := s.rows(statement, headers...); got != rows {
		s.t.Errorf("%s:\ngot  %s\nwant %s", statement, got, rows)
	}
}

// await repeats a statement until it has some rows.
func (s *site) await(statement, rows string) {
	s.t.Helper()
	for deadline := time.Now().Add(time.Minute); s.rows(statement) != rows; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("%s: got %s, want %s", statement, s.rows(statement), rows)
		}
	}
}
