package server

import (
	"context"
	"sync"

	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/transport"
)

var errDraining = errkind.Unavailable.Errorf("it is shutting down")

// gate counts the work that a drain lets finish, and refuses more once one has begun.
type gate struct {
	mu     sync.Mutex
	closed bool
	inside sync.WaitGroup
}

func (g *gate) guard(handle transport.Handler) transport.Handler {
	return func(ctx context.Context, s *transport.Stream) error {
		g.mu.Lock()
		if g.closed {
			g.mu.Unlock()
			return errDraining
		}
		g.inside.Add(1)
		g.mu.Unlock()
		defer g.inside.Done()
		return handle(ctx, s)
	}
}

// Drain refuses new work, and waits for the work under way until ctx ends. A query that
// holds extents here has more scans to come, so reads are served until the last such
// query has ended.
func (n *Node) Drain(ctx context.Context) {
	n.stop()
	n.gate.mu.Lock()
	n.gate.closed = true
	n.gate.mu.Unlock()
	empty := make(chan struct{})
	go func() {
		n.gate.inside.Wait()
		close(empty)
	}()
	select {
	case <-empty:
	case <-ctx.Done():
	}
	n.listener.Drain(ctx)
}
