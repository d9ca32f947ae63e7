// Package sched shares a process's threads among its statements. A goroutine computes
// while it has a turn, and there are as many turns as threads. Statements that have had
// little time go first, and the others take turns in a ring.
//
// Turns are counted, not owned. A goroutine that waits for the network or for a client lends
// its turn out with [Workers.Blocking]. If no turn changes hands for a while, the holders
// are taken to be blocked, and one more is handed out: so a missed loan costs time, and
// never a deadlock.
package sched

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/sys/safely"
)

const (
	// slice is how long a statement computes before it lets others that wait go first.
	slice = 5 * time.Millisecond
	// youngTime is the time on a thread up to which a statement passes older ones.
	youngTime = 50 * time.Millisecond
	// Every so many turns go to the first in line whatever its age, so that none starves.
	oldestEvery = 4
	// stuckAfter is how long all turns may stay with their holders while others wait.
	stuckAfter = 100 * time.Millisecond
)

// Scheduler hands out turns. It is safe for concurrent use.
type Scheduler struct {
	threads int
	queued  atomic.Int64 // len(waiting), to be read without the lock

	mu       sync.Mutex
	free     int // negative while lent turns have come back and are not yet given up
	waiting  []*waiter
	handoffs int64
}

type waiter struct {
	of      *Workers
	granted chan struct{}
}

// New returns a scheduler for so many threads.
func New(threads int) *Scheduler { return &Scheduler{threads: max(1, threads), free: max(1, threads)} }

// Workers is one statement's use of the threads. Workers are numbered from zero, and
// state that belongs to a number is used by one goroutine at a time.
type Workers struct {
	scheduler *Scheduler // nil if the work runs on the caller's turn
	count     int
	yielded   atomic.Int64 // when it last did, in Unix nanoseconds

	// Guarded by scheduler.mu.
	turns int
	since time.Time // the last change of turns
	spent time.Duration
}

// Workers starts a statement on up to so many threads.
func (s *Scheduler) Workers(count int) *Workers {
	return &Workers{scheduler: s, count: max(1, min(count, s.threads))}
}

// Serial returns one worker that takes no turns. It is for work inside a task.
func Serial() *Workers { return &Workers{count: 1} }

type workersKey struct{}

// WithWorkers returns a context for work that runs in w's turns. Code deep inside that work
// finds w there, to yield.
func WithWorkers(ctx context.Context, w *Workers) context.Context {
	return context.WithValue(ctx, workersKey{}, w)
}

// WorkersOf returns the workers of a context, or else Serial.
func WorkersOf(ctx context.Context) *Workers {
	if w, _ := ctx.Value(workersKey{}).(*Workers); w != nil {
		return w
	}
	return Serial()
}

// Count returns the number of workers.
func (w *Workers) Count() int { return w.count }

// Run does the tasks from zero up to n, starting them in order, on all workers. The first
// error ends it. A single task runs as worker 0.
func (w *Workers) Run(ctx context.Context, n int, do func(worker, task int) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var next atomic.Int64
	work := func(worker int) {
		for int(next.Load()) < n && ctx.Err() == nil {
			err := w.Turn(ctx, func() error {
				task := int(next.Add(1)) - 1
				if task >= n {
					return nil
				}
				return do(worker, task)
			})
			if err != nil {
				cancel(err)
			}
		}
	}
	var others sync.WaitGroup
	for worker := 1; worker < min(n, w.count); worker++ {
		others.Go(func() { work(worker) })
	}
	work(0)
	others.Wait()
	return context.Cause(ctx)
}

// Turn waits for a turn, and computes in it. A panic becomes an error.
func (w *Workers) Turn(ctx context.Context, compute func() error) error {
	if w.scheduler != nil {
		w.acquire(ctx)
		defer w.release()
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return safely.Run(compute)
}

// Blocking lends the caller's turn out while it waits for something else than a thread.
func (w *Workers) Blocking(wait func() error) error {
	s := w.scheduler
	if s == nil {
		return wait()
	}
	w.release()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		w.take(1)
	}()
	return wait()
}

// Yield lets others that wait go first, once in a while, and reports whether ctx has ended.
// A long task calls it between batches.
func (w *Workers) Yield(ctx context.Context) error {
	if s := w.scheduler; s != nil && s.queued.Load() > 0 {
		now := time.Now().UnixNano()
		if now-w.yielded.Load() > int64(slice) {
			w.yielded.Store(now)
			w.release()
			w.acquire(ctx)
		}
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return nil
}

// acquire returns with a turn. It stops waiting for a free one when ctx ends.
func (w *Workers) acquire(ctx context.Context) {
	s := w.scheduler
	s.mu.Lock()
	if s.free > 0 {
		w.take(1)
		s.mu.Unlock()
		return
	}
	me, seen := &waiter{of: w, granted: make(chan struct{})}, s.handoffs
	s.waiting = append(s.waiting, me)
	s.queued.Add(1)
	s.mu.Unlock()
	stuck := time.NewTicker(stuckAfter)
	defer stuck.Stop()
	for {
		select {
		case <-me.granted:
			return
		case <-stuck.C:
		case <-ctx.Done():
		}
		s.mu.Lock()
		if at := slices.Index(s.waiting, me); at >= 0 && ctx.Err() != nil {
			s.grant(at)
		} else if at >= 0 && s.handoffs == seen {
			s.grant(s.next())
		}
		seen = s.handoffs
		s.mu.Unlock()
	}
}

func (w *Workers) release() {
	s := w.scheduler
	s.mu.Lock()
	defer s.mu.Unlock()
	w.take(-1)
	for s.free > 0 && len(s.waiting) > 0 {
		s.grant(s.next())
	}
}

// The functions below need scheduler.mu.

func (w *Workers) take(turns int) {
	now := time.Now()
	if w.turns > 0 {
		w.spent += time.Duration(w.turns) * now.Sub(w.since)
	}
	w.since = now
	w.turns += turns
	w.scheduler.free -= turns
}

// next returns the position of the waiter whose turn it is.
func (s *Scheduler) next() int {
	if s.handoffs%oldestEvery == 0 {
		return 0
	}
	return max(0, slices.IndexFunc(s.waiting, func(w *waiter) bool { return w.of.spent < youngTime }))
}

func (s *Scheduler) grant(at int) {
	w := s.waiting[at]
	s.waiting = slices.Delete(s.waiting, at, at+1)
	s.queued.Add(-1)
	s.handoffs++
	w.of.take(1)
	close(w.granted)
}
