package session

import (
	"context"
	"time"

	"github.com/scand-db/scand/internal/frontend/errcode"
)

// Lane is a line in which requests wait.
type Lane int

// What takes no time to speak of, such as SET or KILL, is Immediate and waits for nothing.
const (
	Statements Lane = iota
	Appends
	Immediate
)

// Turn is a request's place in a lane, and then among those that run. A session takes one
// for each statement, unless the statement runs under the context of one.
type Turn struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	ticket *ticket // nil if there is no line
	leave  func()
	timers []*time.Timer
}

type turnKey struct{}

// Admit puts a request of so many bytes in line, or refuses it at once. The caller must leave.
func (s *Server) Admit(ctx context.Context, lane Lane, size int) (*Turn, error) {
	t := &Turn{leave: func() {}}
	t.ctx, t.cancel = context.WithCancelCause(context.WithValue(ctx, turnKey{}, t))
	if g := s.gates[lane]; g != nil {
		var err error
		if t.ticket, t.leave, err = g.enter(size, t.cancel); err != nil {
			t.cancel(err)
			return nil, err
		}
	}
	t.Limit(s.options.Timeout, "the request took longer than")
	return t, nil
}

// Context ends when the request is cancelled, evicted or out of time.
func (t *Turn) Context() context.Context { return t.ctx }

// Cancel ends the request. It may be called from any goroutine.
func (t *Turn) Cancel(cause error) { t.cancel(cause) }

// Limit ends the request after some time, unless that is 0, with a message that the time completes.
func (t *Turn) Limit(d time.Duration, message string) {
	if d > 0 {
		t.timers = append(t.timers, time.AfterFunc(d, func() { t.cancel(errcode.New(errcode.Timeout, "%s %s", message, d)) }))
	}
}

// Wait returns when the request may start, or has ended.
func (t *Turn) Wait() error {
	if t.ticket == nil {
		return context.Cause(t.ctx)
	}
	return t.ticket.Wait(t.ctx)
}

// Awaiting runs an exchange with the client. A request that is held up in one gives way to others.
func (t *Turn) Awaiting(exchange func() error) error {
	if t.ticket == nil {
		return exchange()
	}
	return t.ticket.Awaiting(exchange)
}

// Leave ends the wait or the work.
func (t *Turn) Leave() {
	for _, timer := range t.timers {
		timer.Stop()
	}
	t.cancel(nil)
	t.leave()
}
