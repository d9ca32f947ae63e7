package server

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/query/runner"
	"github.com/scand-db/scand/internal/sys/errkind"
)

const (
	// maxLoan is the most that a thread that groups may borrow on top.
	maxLoan = 1 << 30
	// maxWaiting is how many may wait in line.
	maxWaiting = 256
	// shortAtOnce is how many short fragments may pass the line, on one thread each and
	// in memory that is kept for them.
	shortAtOnce = 2

	// A fragment whose frontend has taken nothing for idleAfterBlocked is not counted as
	// computing. After stallLimit it is ended if another needs its memory.
	idleAfterBlocked = 100 * time.Millisecond
	stallLimit       = 10 * time.Second
)

var errStalled = fmt.Errorf("the query was ended, since its rows had not been read for %v and others needed its memory", stallLimit)

// budget admits fragments against the node's memory and threads, in order.
type budget struct {
	threads    int
	perThread  int64
	forJoins   int64 // the most that one fragment may take for build sides
	reserve    int64 // is never lent
	shortLanes chan struct{}

	mu      sync.Mutex
	free    int64
	running []*waiter
	waiting []*waiter
	totals  Counters
}

// waiter is a fragment's place in line, and then its hold on memory.
type waiter struct {
	size     int64
	admitted chan struct{}
	evict    func(error)  // may be nil
	blocked  atomic.Int64 // since when it has waited for its frontend, in Unix nanoseconds, or 0
	evicted  bool
	lane     *fastLane // nil unless it has passed the line
}

func newBudget(memory int64, threads int) *budget {
	lanes := min(shortAtOnce, memory/(4*runner.MinThreadMemory))
	memory -= lanes * runner.MinThreadMemory
	b := &budget{shortLanes: make(chan struct{}, lanes)}
	b.threads, b.perThread = runner.FitThreads(memory, threads)
	b.free = max(memory, b.perThread)
	b.forJoins = max(0, memory-int64(b.threads)*b.perThread) / 2
	b.reserve = b.free - b.forJoins
	return b
}

// grant is what one fragment has been given.
type grant struct {
	runner.Resources
	release func()
	waiter  *waiter
}

// awaiting runs an exchange with the frontend, which may never come to it.
func (s grant) awaiting(exchange func() error) error {
	s.waiter.blocked.CompareAndSwap(0, time.Now().UnixNano())
	defer s.waiter.blocked.Store(0)
	return exchange()
}

// demand is what a fragment asks for.
type demand struct {
	joins  int64 // bytes of build sides
	groups bool
	// isShort is asked only if the fragment has to wait. Both may be nil.
	isShort func() bool
	evict   func(error)
	lane    *fastLane // needed with isShort
}

// acquire waits for a fragment's turn.
func (b *budget) acquire(ctx context.Context, d demand) (grant, error) {
	if d.joins < 0 || d.joins > b.forJoins {
		return grant{}, fmt.Errorf("build sides of %d bytes are over the limit of %d", d.joins, b.forJoins)
	}
	t := &waiter{size: int64(b.threads)*b.perThread + d.joins, admitted: make(chan struct{}), evict: d.evict}
	waits, err := b.enter(t)
	if err != nil {
		return grant{}, err
	}
	var lanes chan struct{}
	if waits && d.joins <= runner.MinThreadMemory/4 && d.isShort != nil && d.isShort() {
		lanes = b.shortLanes
	}
	for {
		select {
		case <-t.admitted:
			s := grant{Resources: runner.ResourcesOf(b.threads, b.perThread)}
			if d.groups {
				s.ReduceSize += int(b.growGrant(t) / int64(b.threads) / 2)
			}
			s.waiter, s.release = t, func() { b.leave(t) }
			return s, nil
		case lanes <- struct{}{}:
			return b.pass(t, d.lane), nil
		case <-time.After(idleAfterBlocked):
			b.review()
			if lanes != nil {
				b.reclaimLanes()
			}
		case <-ctx.Done():
			b.leave(t)
			return grant{}, ctx.Err()
		}
	}
}

// growGrant adds to a running fragment's hold, so that its groups need not be flushed. Loans
// leave over half of the memory free, which is room for a fragment with the largest joins.
func (b *budget) growGrant(t *waiter) int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	spare := b.free - b.reserve
	if spare <= 0 || len(b.waiting) > 0 {
		return 0
	}
	loan := min(spare/2, int64(b.threads)*maxLoan)
	t.size, b.free = t.size+loan, b.free-loan
	return loan
}

func (b *budget) enter(t *waiter) (waits bool, _ error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.waiting) >= maxWaiting {
		b.totals.Refused++
		return false, errkind.Busy.Errorf("it is busy, with %d fragments waiting; try again later", maxWaiting)
	}
	b.waiting = append(b.waiting, t)
	b.totals.Accepted++
	b.admit()
	return len(b.waiting) > 0, nil
}

// pass moves a fragment that has taken a short lane out of the line.
func (b *budget) pass(t *waiter, l *fastLane) grant {
	b.leave(t)
	b.mu.Lock()
	defer b.mu.Unlock()
	t.size, t.lane, b.running = 0, l, append(b.running, t)
	l.entered = time.Now()
	s := grant{Resources: runner.ResourcesOf(1, runner.MinThreadMemory*3/4)}
	s.waiter, s.release = t, func() {
		b.leave(t)
		<-b.shortLanes
	}
	return s
}

func (b *budget) leave(t *waiter) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if at := slices.Index(b.running, t); at >= 0 {
		b.running, b.free = slices.Delete(b.running, at, at+1), b.free+t.size
	} else if at := slices.Index(b.waiting, t); at >= 0 {
		b.waiting = slices.Delete(b.waiting, at, at+1)
	}
	b.admit()
}

func (t *waiter) blockedFor() time.Duration {
	if since := t.blocked.Load(); since != 0 {
		return time.Since(time.Unix(0, since))
	}
	return 0
}

// admit starts the first in line, as long as there is room. The caller holds b.mu.
func (b *budget) admit() {
	computing := 0
	for _, t := range b.running {
		if t.size > 0 && t.blockedFor() < idleAfterBlocked {
			computing++
		}
	}
	for ; len(b.waiting) > 0 && b.waiting[0].size <= b.free && computing < runner.FragmentsAtOnce; computing++ {
		t := b.waiting[0]
		b.waiting, b.running, b.free = b.waiting[1:], append(b.running, t), b.free-t.size
		close(t.admitted)
	}
}

// review ends one stalled fragment at a time while the first in line lacks memory.
func (b *budget) review() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.admit()
	if len(b.waiting) == 0 || b.waiting[0].size <= b.free || slices.ContainsFunc(b.running, func(t *waiter) bool { return t.evicted }) {
		return
	}
	if at := slices.IndexFunc(b.running, func(t *waiter) bool { return t.evict != nil && t.blockedFor() > stallLimit }); at >= 0 {
		b.running[at].evicted = true
		b.running[at].evict(errStalled)
		b.totals.Evicted++
	}
}

// count edits the totals.
func (b *budget) count(edit func(*Counters)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	edit(&b.totals)
}

func (b *budget) counters() Counters {
	b.mu.Lock()
	defer b.mu.Unlock()
	c := b.totals
	c.Running, c.Waiting = int64(len(b.running)), int64(len(b.waiting))
	for _, t := range b.running {
		c.MemoryInUse += t.size
	}
	return c
}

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
