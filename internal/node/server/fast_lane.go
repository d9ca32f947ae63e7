package server

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/cluster/rpc"
)

// laneTime is how long a fragment may keep a short lane from another that wants it.
// What a fragment reads says little of a join or of a costly expression.
const laneTime = time.Second

var errNotShort = errors.New("the fragment has proved long")

// fastLane is a fragment's stay in a short lane. It can be sent back to the line until it
// has given a result.
type fastLane struct {
	entered time.Time // zero if it has waited its turn
	stop    context.CancelCauseFunc
	builds  []*rpc.Result // received in the lane
	replay  []*rpc.Result // received in an earlier one

	mu              sync.Mutex
	kept, reclaimed bool
}

// newLane returns a context that ends with errNotShort if the lane is reclaimed.
func newLane(ctx context.Context) (context.Context, *fastLane) {
	ctx, stop := context.WithCancelCause(ctx)
	return ctx, &fastLane{stop: stop}
}

func (l *fastLane) receiving(receive func() (*rpc.Result, error)) func() (*rpc.Result, error) {
	return func() (r *rpc.Result, err error) {
		if len(l.replay) > 0 {
			r, l.replay = l.replay[0], l.replay[1:]
			return r, nil
		}
		if r, err = receive(); err == nil && !l.entered.IsZero() {
			l.builds = append(l.builds, r)
		}
		return r, err
	}
}

// keep is called before each result.
func (l *fastLane) keep() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.reclaimed {
		return errNotShort
	}
	l.kept = true
	return nil
}

func (l *fastLane) reclaim() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.kept && time.Since(l.entered) > laneTime {
		l.reclaimed = true
		l.stop(errNotShort)
	}
}

// reclaimLanes sends back the fragments that have overstayed.
func (b *budget) reclaimLanes() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, t := range b.running {
		if t.lane != nil {
			t.lane.reclaim()
		}
	}
}
