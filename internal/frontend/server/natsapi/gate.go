package natsapi

import (
	"context"
	"sync"

	"github.com/scand-db/scand/internal/frontend/errcode"
)

const (
	// maxRequest is the largest payload that NATS recommends allowing.
	maxRequest = 8 << 20
	// maxWaiting and maxHeld bound the requests that wait for a slot, and the bytes of
	// those with the running ones.
	maxWaiting = 256
	maxHeld    = 64 << 20
)

// gate bounds the requests that run, and those that wait to.
type gate struct {
	slots chan struct{}

	mu              sync.Mutex
	requests, bytes int
}

func newGate(slots int) *gate { return &gate{slots: make(chan struct{}, slots)} }

// enter counts a request in, or refuses it at once.
func (g *gate) enter(size int) (leave func(), _ error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case size > maxRequest:
		return nil, errcode.New(errcode.TooLarge, "a request has at most %d MiB", maxRequest>>20)
	case g.requests >= cap(g.slots)+maxWaiting || g.bytes+size > maxHeld:
		return nil, errcode.New(errcode.Busy, "the service is busy with %d requests; try again later", g.requests)
	}
	g.requests, g.bytes = g.requests+1, g.bytes+size
	return func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.requests, g.bytes = g.requests-1, g.bytes-size
	}, nil
}

// run does work once a slot is free.
func (g *gate) run(ctx context.Context, work func() error) error {
	select {
	case g.slots <- struct{}{}:
		defer func() { <-g.slots }()
		return work()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
