// Package natsapi offers an engine to any NATS client, as docs/reference/protocol.md describes.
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
	"github.com/scand-db/scand/internal/sys/safely"
)

const (
	subjectPrefix = "scand.v1."
	// appendSlots is how many appends run at once. They have slots of their own, so that
	// slow readers do not hold writers up.
	appendSlots = 4
)

// Options are the limits of a service.
type Options struct {
	// Concurrency is how many statements run at once, besides those that have proved long
	// or whose clients have stalled. All share the engine's memory.
	Concurrency int
	// Timeout bounds a request, with its wait for a slot.
	Timeout time.Duration
	// Stall is how long the client of a stream may be silent.
	Stall time.Duration
}

// Service is a running service.
type Service struct {
	Options
	engine              *engine.Engine
	conn                *nats.Conn
	statements, appends *gate
	unacked             *inflight.Budget // of all streams
	endpoints           []*endpoint

	subscriptions []*nats.Subscription
	ctx           context.Context
	cancel        context.CancelCauseFunc
	running       sync.WaitGroup // the subscriptions, and the requests that they have admitted
}

// Start subscribes to the service's subjects.
func Start(e *engine.Engine, o Options) (*Service, error) {
	s := &Service{Options: o, engine: e, conn: e.Conn(), statements: newStatementGate(o.Concurrency, e.Memory), appends: newGate(appendSlots, appendSlots)}
	s.unacked = inflight.NewBudget(maxUnacked)
	s.ctx, s.cancel = context.WithCancelCause(context.Background())
	s.endpoints = []*endpoint{
		{subject: "query", gate: s.statements, serve: reading.answer},
		{subject: "query.stream", gate: s.statements, serve: reading.stream},
		{subject: "execute", gate: s.statements, serve: writing.answer},
		{subject: "execute.stream", gate: s.statements, serve: writing.stream},
		{subject: "append", gate: s.appends, serve: appendRows},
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
	ctx, cancel := context.WithCancelCause(s.ctx)
	place, leave, err := e.gate.enter(m.Size(), cancel)
	if err != nil {
		cancel(nil)
		e.count(start, s.refuse(m, errcode.Of(s.ctx, err)))
		return
	}
	s.running.Go(func() {
		defer leave()
		r := &request{Service: s, message: m, ticket: place, ctx: ctx, cancel: cancel}
		defer r.cancel(nil)
		defer r.limit(s.Timeout).Stop()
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
