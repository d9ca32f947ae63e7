// Package httpapi offers sessions over HTTP, as docs/reference/http.md describes. Each request
// logs in, and has a session of its own.
package httpapi

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/safely"
)

const (
	// Further connections wait to be accepted.
	maxConnections = 2048
	// connectionMemory is about what an idle connection holds, in buffers, stacks and TLS.
	connectionMemory = 48 << 10
	// maxHeader bounds a request's URL and headers together.
	maxHeader  = 32 << 10
	headerTime = 10 * time.Second
	idleTime   = 2 * time.Minute
)

// Options are those of a server.
type Options struct {
	// Port lets clients in.
	Port *access.Port
	TLS  *tls.Config // nil for plain HTTP
	// Stall is how long a client may neither send nor read while it should.
	Stall time.Duration
	// Console, unless nil, answers all paths outside the API. It needs no login.
	Console http.Handler
}

// Server is a running server.
type Server struct {
	Options
	sessions *session.Server
	http     http.Server
	cancel   context.CancelCauseFunc
	running  sync.WaitGroup // the listener, and the connections

	mu          sync.Mutex
	connections *memory.Reservation
}

// Start serves a listener's clients.
func Start(listener net.Listener, sessions *session.Server, o Options) *Server {
	e := sessions.Engine()
	s := &Server{Options: o, sessions: sessions, connections: e.Pool().Reserve("HTTP connections")}
	var ctx context.Context
	ctx, s.cancel = context.WithCancelCause(context.Background())
	s.http = http.Server{
		Handler: s.routes(), ReadHeaderTimeout: headerTime, IdleTimeout: idleTime, MaxHeaderBytes: maxHeader,
		BaseContext: func(net.Listener) context.Context { return ctx }, ConnState: s.count,
		ErrorLog: slog.NewLogLogger(e.Log.Handler(), slog.LevelInfo), // mostly of strangers' failed handshakes
	}
	listener = netutil.LimitListener(listener, maxConnections)
	if o.TLS != nil {
		listener = tls.NewListener(listener, o.TLS)
	}
	s.running.Go(func() {
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			e.Log.Error("serving HTTP failed", "error", err)
		}
	})
	return s
}

func (s *Server) count(_ net.Conn, state http.ConnState) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch state {
	case http.StateNew:
		s.running.Add(1)
		s.connections.Force(s.connections.Size() + connectionMemory)
	case http.StateClosed:
		s.connections.Force(s.connections.Size() - connectionMemory)
		s.running.Done()
	}
}

// Stop takes no more requests, gives those that it has some time to finish, and then fails the rest.
func (s *Server) Stop(grace time.Duration) {
	// lastWords lets the requests that are failed say so.
	const lastWords = time.Second
	stopping := errcode.New(errcode.Unavailable, "the server is shutting down")
	defer time.AfterFunc(grace, func() { s.cancel(stopping) }).Stop()
	ctx, cancel := context.WithTimeout(context.Background(), grace+lastWords)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close() // whose only error is that of closing the listener again
	}
	s.cancel(stopping)
	s.running.Wait()
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/v1/query", s.handler((*exchange).query))
	mux.Handle("/v1/tables/{name}/rows", s.handler((*exchange).load))
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		x := s.newExchange(w, r)
		switch err := x.checkSite(); {
		case err != nil:
			x.fail(err)
		case s.Console == nil || r.Method == http.MethodPost:
			x.fail(errcode.New(errcode.NotFound, "there is no such path; the API has POST /v1/query and POST /v1/tables/NAME/rows"))
		default:
			x.allowStall()
			s.Console.ServeHTTP(w, r)
		}
	})
	return mux
}

// handler logs a request in, and then has serve answer it, unless that returns an error to answer with.
func (s *Server) handler(serve func(*exchange, *session.Session) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		x := s.newExchange(w, r)
		if err := safely.Run(func() error { return x.inSession(serve) }); err != nil {
			x.fail(err)
		}
	})
}
