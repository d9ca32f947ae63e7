// Package pgwire serves PostgreSQL's protocol, version 3.0, on top of package session. It
// knows nothing of plans or of storage.
//
// A connection has one goroutine, which alone touches its socket. Each statement runs in a
// goroutine of its own, and hands its rows over a piece at a time. So a statement can be
// ended while its client is stalled, and a portal is suspended by not asking for more.
package pgwire

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// The defaults of Options.
const (
	DefaultMaxConnections = 2000
	defaultLoginTimeout   = 30 * time.Second
)

const (
	// maxMessage holds the longest statement, and what a message has around it.
	maxMessage = sql.MaxStatementBytes + 1<<20
	// maxLoginMessage is PostgreSQL's limit on a startup message.
	maxLoginMessage = 10_000
	// maxStatements is far beyond the caches of drivers, which keep up to 512 or so.
	maxStatements = 10_000
	// maxPortals counts cursors too.
	maxPortals = 256
	// maxStrangers is how many connections may be logging in. Their sockets cost little.
	maxStrangers = 1024
	// A session's settings start with these. A transaction holds its files for an hour.
	idleLimit              = "8h"
	idleInTransactionLimit = "1h"
	// stallLimit is how long a client may leave a message half sent, or its results unread.
	stallLimit = 10 * time.Minute
	// acceptPause follows a failure to accept, as for lack of file descriptors.
	acceptPause = 100 * time.Millisecond
)

// Options are the settings of a server. A limit that is zero has its default.
type Options struct {
	// Port decides who may log in.
	Port *access.Port
	// TLS, unless nil, is required of every client.
	TLS            *tls.Config
	MaxConnections int
	LoginTimeout   time.Duration
}

// Server answers the connections of one listener.
type Server struct {
	options  Options
	sessions *session.Server
	listener net.Listener
	ctx      context.Context
	abort    context.CancelCauseFunc
	stopping atomic.Bool
	serving  sync.WaitGroup

	mu       sync.Mutex
	conns    map[uint32]*conn // by their IDs
	loggedIn int
}

// Start serves a listener until Stop, which closes it.
func Start(listener net.Listener, sessions *session.Server, o Options) *Server {
	o.MaxConnections = cmp.Or(o.MaxConnections, DefaultMaxConnections)
	o.LoginTimeout = cmp.Or(o.LoginTimeout, defaultLoginTimeout)
	s := &Server{options: o, sessions: sessions, listener: listener, conns: map[uint32]*conn{}}
	s.ctx, s.abort = context.WithCancelCause(context.Background())
	s.serving.Go(s.accept)
	return s
}

// Stop closes the idle connections at once, and the others when they are idle or the time is up.
func (s *Server) Stop(grace time.Duration) {
	s.stopping.Store(true)
	_ = s.listener.Close() // nothing is left to do if that fails
	s.each(func(c *conn) {
		if c.idle.Load() {
			_ = c.socket.SetReadDeadline(time.Now()) // which fails only if it is closed
		}
	})
	late := time.AfterFunc(grace, func() {
		s.abort(errShutdown)
		s.each(func(c *conn) { _ = c.socket.Close() })
	})
	s.serving.Wait()
	late.Stop()
	s.abort(errShutdown)
}

func (s *Server) each(visit func(*conn)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.conns {
		visit(c)
	}
}

func (s *Server) accept() {
	for {
		socket, err := s.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			s.sessions.Engine().Log.Warn("cannot accept a PostgreSQL connection", "error", err)
			time.Sleep(acceptPause)
			continue
		}
		c := newConn(s, socket)
		if !s.register(c) {
			_ = socket.Close() // there is no room even to say why
			continue
		}
		s.serving.Go(func() {
			defer s.unregister(c)
			c.serve()
		})
	}
}

func (s *Server) register(c *conn) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.conns)-s.loggedIn >= maxStrangers || s.stopping.Load() {
		return false
	}
	for c.id == 0 || s.conns[c.id] != nil {
		c.id = uint32(session.NewPID())
	}
	_, _ = rand.Read(c.secret[:]) // which never fails
	s.conns[c.id] = c
	return true
}

// admit counts a connection that has logged in.
func (s *Server) admit(c *conn) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.loggedIn >= s.options.MaxConnections {
		return fatal(tooManyConnections, "this frontend has its %d connections already", s.options.MaxConnections)
	}
	s.loggedIn++
	c.admitted = true
	return nil
}

func (s *Server) unregister(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.conns, c.id)
	if c.admitted {
		s.loggedIn--
	}
}

// cancel ends the statement that a connection is waiting for, if the request has its secret.
func (s *Server) cancel(request *pgproto3.CancelRequest) {
	s.mu.Lock()
	c := s.conns[request.ProcessID]
	s.mu.Unlock()
	if c == nil || subtle.ConstantTimeCompare(c.secret[:], request.SecretKey) != 1 {
		return
	}
	if e := c.current.Load(); e != nil {
		e.cancel(errCancelled)
	}
}
