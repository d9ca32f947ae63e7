package transport

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/cluster/natsconn/permission"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/safely"
)

// maxStreams is how many streams a node has open before it refuses more.
const maxStreams = 512

// Handler serves one stream. Its context ends when the other side aborts or is
// gone, and the error that it returns is sent there.
type Handler func(ctx context.Context, s *Stream) error

// Listener serves the operations of a node.
type Listener struct {
	conn     *nats.Conn
	prefix   string
	handlers map[string]Handler
	sub      *nats.Subscription
	ctx      context.Context
	cancel   context.CancelCauseFunc
	held     atomic.Int64 // bytes of messages, in all streams

	mu       sync.Mutex
	streams  int
	draining bool
	running  sync.WaitGroup
}

// Listen serves operations, by name, on the subjects of a node.
func Listen(conn *nats.Conn, node string, handlers map[string]Handler) (*Listener, error) {
	prefix, err := nodeSubject(node)
	if err != nil {
		return nil, err
	}
	l := &Listener{conn: conn, prefix: prefix, handlers: handlers}
	l.ctx, l.cancel = context.WithCancelCause(context.Background())
	if l.sub, err = conn.Subscribe(prefix+"*", l.open); err != nil {
		return nil, err
	}
	if err := conn.Flush(); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

var errShutdown = errkind.Unavailable.Errorf("it is shutting down")

// Drain refuses new streams, and waits for the open ones until ctx ends.
func (l *Listener) Drain(ctx context.Context) {
	_ = l.sub.Unsubscribe() // callers then find the node down at once
	l.mu.Lock()
	l.draining = true
	l.mu.Unlock()
	done := make(chan struct{})
	go func() {
		l.running.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-ctx.Done():
	}
}

// Close aborts the open streams and waits for their handlers.
func (l *Listener) Close() {
	_ = l.sub.Unsubscribe() // fails only if the connection has closed, which does as well
	l.mu.Lock()
	l.cancel(errShutdown)
	l.mu.Unlock()
	l.running.Wait()
}

func (l *Listener) open(m *nats.Msg) {
	if !permission.IsInbox(m.Reply) {
		return
	}
	if err := l.admit(m); err != nil {
		refuse(m, err)
	}
}

func (l *Listener) admit(m *nats.Msg) error {
	var f frame
	if err := msgpack.Unmarshal(m.Data, &f); err != nil {
		return err
	}
	op := strings.TrimPrefix(m.Subject, l.prefix)
	handler := l.handlers[op]
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.draining || l.ctx.Err() != nil:
		return errShutdown
	case handler == nil || f.Kind != kindOpen:
		return fmt.Errorf("this release cannot open the operation %.40q", op)
	case l.streams == maxStreams:
		return errkind.Busy.Errorf("it is busy with %d requests; try again later", maxStreams)
	}
	s := &Stream{conn: l.conn, name: "the frontend", own: l.prefix + "stream." + rand.Text(), peer: m.Reply, met: true, allowed: f.Credit}
	s.out.granted = offeredRoom(m.Header)
	s.offersPacks = m.Header.Get(packsHeader) != ""
	s.held = &holding{node: &l.held}
	if len(f.Data) > 0 && len(f.Data) <= maxCarried {
		s.request, s.received, s.consumed = f.Data, 1, 1
	}
	if err := s.start(l.ctx, frame{Kind: kindPulse}); err != nil {
		return err
	}
	l.streams++
	l.running.Go(func() { l.serve(s, handler) })
	return nil
}

func (l *Listener) serve(s *Stream, handler Handler) {
	err := safely.Run(func() error { return handler(s.ctx, s) })
	if errors.Is(err, context.Canceled) && s.ctx.Err() != nil {
		err = context.Cause(s.ctx)
	}
	s.held.release()
	s.finish(err)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.streams--
}
