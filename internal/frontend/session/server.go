// Package session is what every way into scand shares: sessions that prepare, describe and
// run statements, the line in which statements wait, and the record of who runs what.
// The protocols, database/sql and the command line are adapters on it. It knows nothing of
// their messages, nor of how a user has logged in.
package session

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/frontend/engine"
)

// nameLength is the letters in a frontend's name, which is 40 random bits.
const nameLength = 8

// ServerOptions are the limits of a process. The zero value has none.
type ServerOptions struct {
	// Concurrency is how many statements run at once, besides those that have proved long
	// or whose clients have stalled. All share the engine's memory.
	Concurrency int
	// Timeout bounds a statement, with its wait for a slot.
	Timeout time.Duration
	// Slow is the time from which a statement is logged.
	Slow time.Duration
}

// Server has the sessions of a process. It is safe for concurrent use.
type Server struct {
	options ServerOptions
	engine  *engine.Engine
	name    string
	gates   map[Lane]*gate // empty if nothing waits
	history history
	peers   peers
}

// NewServer returns a server that has no sessions.
func NewServer(e *engine.Engine, o ServerOptions) *Server {
	s := &Server{options: o, engine: e, name: strings.ToLower(rand.Text()[:nameLength]), peers: peers{heard: map[string]time.Time{}}}
	if o.Concurrency > 0 {
		s.gates = map[Lane]*gate{Statements: newStatementGate(o.Concurrency, e.Memory), Appends: newGate(appendSlots, appendSlots)}
	}
	return s
}

// Engine returns the engine that runs the statements.
func (s *Server) Engine() *engine.Engine { return s.engine }
