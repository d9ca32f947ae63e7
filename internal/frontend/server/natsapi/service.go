// Package natsapi offers statements to any NATS client, as docs/reference/protocol.md describes.
// It knows no users: the NATS server decides who may publish on which subject, and
// the subject decides what a request may do.
package natsapi

import (
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/scand-db/scand/internal/cluster/inflight"
	"github.com/scand-db/scand/internal/cluster/natsconn/permission"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/sys/safely"
)

const (
	subjectPrefix = "scand.v1."
	// maxRequest is the largest payload that NATS recommends allowing.
	maxRequest = 8 << 20
)

// Options are the limits of a service.
type Options struct {
	// Stall is how long the client of a stream may be silent.
	Stall time.Duration
}

// Service is a running service.
type Service struct {
	Options
	engine    *engine.Engine
	conn      *nats.Conn
	sessions  *session.Server
	unacked   *inflight.Budget // of all streams
	endpoints []*endpoint

	subscriptions []*nats.Subscription
	ctx           context.Context
	cancel        context.CancelCauseFunc
	running       sync.WaitGroup // the subscriptions, and the requests that they have admitted
}

// Start subscribes to the service's subjects.
func Start(sessions *session.Server, o Options) (*Service, error) {
	s := &Service{Options: o, sessions: sessions, engine: sessions.Engine(), conn: sessions.Engine().Conn()}
	s.unacked = inflight.NewBudget(maxUnacked)
	s.ctx, s.cancel = context.WithCancelCause(context.Background())
	s.endpoints = []*endpoint{
		{subject: "query", lane: session.Statements, serve: reading.answer},
		{subject: "query.stream", lane: session.Statements, serve: reading.stream},
		{subject: "execute", lane: session.Statements, serve: writing.answer},
		{subject: "execute.stream", lane: session.Statements, serve: writing.stream},
		{subject: "append", lane: session.Appends, serve: appendRows},
	}
	if err := s.subscribeAll(); err != nil {
		s.Stop(0)
		return nil, err
	}
	return s, nil
}

func (s *Service) subscribeAll() error {
	for _, e := range s.endpoints {
		if err := s.subscribe(subjectPrefix+e.subject, micro.DefaultQueueGroup, func(m *nats.Msg) { s.admit(e, m) }); err != nil {
			return err
		}
	}
	if err := s.advertise(); err != nil {
		return err
	}
	if err := s.conn.Flush(); err != nil {
		return err
	}
	return s.conn.LastError() // which is how the server refuses a subscription
}

func (s *Service) subscribe(subject, queue string, handle nats.MsgHandler) error {
	sub, err := s.conn.QueueSubscribe(subject, queue, func(m *nats.Msg) {
		if permission.IsInbox(m.Reply) {
			handle(m)
		}
	})
	if err == nil {
		s.subscriptions = append(s.subscriptions, sub)
		s.running.Add(1)
		sub.SetClosedHandler(func(string) { s.running.Done() })
	}
	return err
}

// admit gives a request a goroutine, if there is room for it to wait.
func (s *Service) admit(e *endpoint, m *nats.Msg) {
	start := time.Now()
	if m.Size() > maxRequest {
		e.count(start, s.refuse(m, errcode.Of(s.ctx, errcode.New(errcode.TooLarge, "a request has at most %d MiB", maxRequest>>20))))
		return
	}
	turn, err := s.sessions.Admit(s.ctx, e.lane, m.Size())
	if err != nil {
		e.count(start, s.refuse(m, errcode.Of(s.ctx, err)))
		return
	}
	s.running.Go(func() {
		defer turn.Leave()
		r := &request{Service: s, message: m, turn: turn, ctx: turn.Context()}
		var code errcode.Code
		if err := safely.Run(func() error { return e.serve(r) }); err != nil {
			code = s.refuse(m, errcode.Of(r.ctx, err))
		}
		e.count(start, code)
	})
}

// Stop takes no more requests, gives those that it has some time to finish, and then
// fails the rest.
func (s *Service) Stop(grace time.Duration) {
	for _, sub := range s.subscriptions {
		_ = sub.Drain() // fails only if the connection has closed, which ends it too
	}
	stopping := errcode.New(errcode.Unavailable, "the service is shutting down")
	defer time.AfterFunc(grace, func() {
		s.cancel(stopping)
		for _, sub := range s.subscriptions {
			_ = sub.Unsubscribe() // one is left only if the server cannot be reached
		}
	}).Stop()
	s.running.Wait()
	s.cancel(stopping)
}
