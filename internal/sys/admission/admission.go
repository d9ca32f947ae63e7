// Package admission is the line in which fragments wait on a node, and requests in the
// service. It keeps the order, and knows which running work is stalled on its reader. The
// line's owner judges what there is room for.
package admission

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

const (
	// MaxWaiting is how many may wait in a line.
	MaxWaiting = 256
	// StallLimit is how long work may be stalled before it is ended for the sake of other work.
	StallLimit = 10 * time.Second
	// stalledAfter is how long work waits for its reader before it no longer counts as computing.
	stalledAfter = 100 * time.Millisecond
	// reviewEvery is how often a line is judged again, since room also comes with time.
	reviewEvery = 25 * time.Millisecond
)

// The errors say nothing of the work, so the owner words its own.
var (
	ErrFull    = errors.New("the line is full")
	ErrEvicted = errors.New("the query was ended, since its rows had not been read for " + StallLimit.String() + " and others needed its memory")
)

// Verdict is what becomes of waiting work.
type Verdict int

// Evict is Wait, where the end of stalled work would help.
const (
	Start Verdict = iota
	Wait
	Evict
)

// Judge decides on work that is first in line or may pass, and takes what the work needs
// if it starts. The line is locked meanwhile.
type Judge[T any] func(work T, isFirst bool, running []*Ticket[T]) Verdict

// Line starts work in order of arrival. It is safe for concurrent use.
type Line[T any] struct {
	judge Judge[T]
	free  func(T)

	mu               sync.Mutex
	running, waiting []*Ticket[T]
	reviewing        bool
}

// NewLine returns an empty line. It calls free, unless nil, for started work that leaves.
func NewLine[T any](judge Judge[T], free func(T)) *Line[T] { return &Line[T]{judge: judge, free: free} }

// Ticket is a place in line, and then among the running.
type Ticket[T any] struct {
	Work    T
	line    *Line[T]
	started chan struct{}
	evict   func(error)

	// Guarded by line.mu.
	since            time.Time // when it started
	mayPass, evicted bool

	mu      sync.Mutex
	blocked int       // calls of Awaiting
	moved   time.Time // when the first of them began, or the last one ended
}

// Enter puts work in line, or returns ErrFull. The caller must leave. Work that has an
// evict function can be told by it to end.
func (l *Line[T]) Enter(work T, evict func(error)) (*Ticket[T], error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.waiting) >= MaxWaiting {
		return nil, ErrFull
	}
	t := &Ticket[T]{Work: work, line: l, started: make(chan struct{}), evict: evict}
	l.waiting = append(l.waiting, t)
	l.advance()
	return t, nil
}

// Inspect shows the work that runs and counts that which waits. The line is locked meanwhile.
func (l *Line[T]) Inspect(look func(running []*Ticket[T], waiting int)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	look(l.running, len(l.waiting))
}

// advance needs l.mu.
func (l *Line[T]) advance() {
	for at := 0; at < len(l.waiting); {
		t := l.waiting[at]
		if at > 0 && !t.mayPass {
			at++
			continue
		}
		switch verdict := l.judge(t.Work, at == 0, l.running); {
		case verdict == Start:
			l.waiting, l.running, t.since = slices.Delete(l.waiting, at, at+1), append(l.running, t), time.Now()
			close(t.started)
		case at > 0:
			at = len(l.waiting) // those that pass keep their order too
		case verdict == Evict:
			l.evictOne()
			at++
		default:
			at++
		}
	}
	if len(l.waiting) > 0 && !l.reviewing {
		l.reviewing = true
		time.AfterFunc(reviewEvery, l.review)
	}
}

func (l *Line[T]) review() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.reviewing = false
	l.advance()
}

// evictOne waits for the last to have left, which may be enough.
func (l *Line[T]) evictOne() {
	if slices.ContainsFunc(l.running, func(t *Ticket[T]) bool { return t.evicted }) {
		return
	}
	if at := slices.IndexFunc(l.running, func(t *Ticket[T]) bool { return t.evict != nil && t.blockedFor() > StallLimit }); at >= 0 {
		l.running[at].evicted = true
		l.running[at].evict(ErrEvicted)
	}
}

// HasStarted reports whether Wait would return at once.
func (t *Ticket[T]) HasStarted() bool {
	select {
	case <-t.started:
		return true
	default:
		return false
	}
}

// LetPass has the work judged without waiting for those ahead of it. It first edits the
// work, with the line locked.
func (t *Ticket[T]) LetPass(edit func()) {
	t.line.mu.Lock()
	defer t.line.mu.Unlock()
	edit()
	t.mayPass = true
	t.line.advance()
}

// Wait returns when the work may start, or ctx has ended.
func (t *Ticket[T]) Wait(ctx context.Context) error {
	select {
	case <-t.started:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Leave ends the wait or the work.
func (t *Ticket[T]) Leave() {
	l := t.line
	l.mu.Lock()
	defer l.mu.Unlock()
	isThis := func(other *Ticket[T]) bool { return other == t }
	if l.free != nil && slices.Contains(l.running, t) {
		l.free(t.Work)
	}
	l.running, l.waiting = slices.DeleteFunc(l.running, isThis), slices.DeleteFunc(l.waiting, isThis)
	l.advance()
}

// Awaiting runs an exchange with the reader, which may never come to it. Several
// goroutines may be in one at once.
func (t *Ticket[T]) Awaiting(exchange func() error) error {
	t.block(1)
	defer t.block(-1)
	return exchange()
}

func (t *Ticket[T]) block(calls int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.blocked == 0 || calls < 0 {
		t.moved = time.Now()
	}
	t.blocked += calls
}

func (t *Ticket[T]) blockedFor() time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.blocked == 0 {
		return 0
	}
	return time.Since(t.moved)
}

// IsStalled reports whether running work has been waiting for its reader for a while.
func (t *Ticket[T]) IsStalled() bool { return t.blockedFor() >= stalledAfter }

// Age returns how long the work has run. It is for a Judge.
func (t *Ticket[T]) Age() time.Duration { return time.Since(t.since) }
