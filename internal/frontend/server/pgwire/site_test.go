package pgwire

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

const (
	// patience bounds every wait. Only a test that fails takes this long.
	patience   = time.Minute
	siteMemory = 128 << 20
	// endless has one row after a very long time, and torrent very many at once.
	endless = "SELECT max(range % 7) FROM range(10000000000000)"
	torrent = "SELECT range FROM range(10000000000000)"
)

// site is a server on an embedded node, with one slot for statements.
type site struct {
	*Server
	t      testing.TB
	engine *engine.Engine
}

func newSite(t testing.TB, o Options) *site {
	e, err := engine.Embed(t.Context(), t.TempDir(), engine.Options{Threads: 2, Memory: siteMemory, Log: slog.New(slog.DiscardHandler)})
	fixture.Must(t, err)
	t.Cleanup(e.Close)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	fixture.Must(t, err)
	o.Port, err = e.Access().OpenPort(t.Context(), access.PortOptions{Address: listener.Addr()})
	fixture.Must(t, err)
	s := &site{t: t, engine: e, Server: Start(listener, session.NewServer(e, session.ServerOptions{Concurrency: 1}), o)}
	t.Cleanup(func() { s.Stop(0) })
	return s
}

// dial takes settings in libpq's form, which override the usual ones.
func (s *site) dial(settings string) (*pgx.Conn, error) {
	port := s.listener.Addr().(*net.TCPAddr).Port
	conn, err := pgx.Connect(s.t.Context(), fmt.Sprintf("host=127.0.0.1 port=%d user=ada sslmode=disable %s", port, settings))
	if err == nil {
		s.t.Cleanup(func() { _ = conn.Close(context.Background()) })
	}
	return conn, err
}

func (s *site) connect(statements ...string) *pgx.Conn {
	s.t.Helper()
	conn, err := s.dial("")
	fixture.Must(s.t, err)
	s.execute(conn, statements...)
	return conn
}

func (s *site) execute(conn *pgx.Conn, statements ...string) {
	s.t.Helper()
	for _, statement := range statements {
		_, err := conn.Exec(s.t.Context(), statement)
		fixture.Must(s.t, err)
	}
}

func (s *site) number(conn *pgx.Conn, query string, values ...any) (n int64) {
	s.t.Helper()
	fixture.Must(s.t, conn.QueryRow(s.t.Context(), query, values...).Scan(&n))
	return n
}

func (s *site) expectState(err error, want sqlState) {
	s.t.Helper()
	if e, ok := errors.AsType[*pgconn.PgError](err); !ok || e.Code != string(want) {
		s.t.Errorf("got %v, want SQLSTATE %s", err, want)
	}
}

func (s *site) eventually(what string, holds func() bool) {
	s.t.Helper()
	for start := time.Now(); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Since(start) > patience {
			s.t.Fatalf("still waiting until %s", what)
		}
	}
}

// awaitRunning waits until a text runs so many times.
func (s *site) awaitRunning(observer *pgx.Conn, text string, count int64) {
	s.t.Helper()
	s.eventually(fmt.Sprint(count, " run ", text), func() bool {
		return s.number(observer, "SELECT count(*) FROM system.queries WHERE query = $1 AND state = 'running'", text) == count
	})
}

// inBackground returns a function that waits for the outcome of a statement.
func (s *site) inBackground(conn *pgx.Conn, text string) func() error {
	outcome := make(chan error, 1)
	go func() { outcome <- conn.PgConn().Exec(s.t.Context(), text).Close() }()
	return func() error { return <-outcome }
}

func (s *site) reserved() int64 {
	now, _ := s.engine.Pool().Used()
	return now
}
