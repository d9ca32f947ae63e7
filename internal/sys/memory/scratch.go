package memory

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/internal/sys/errkind"
)

const (
	// freeScratch is what a Holding may always have, so that short values never wait.
	freeScratch = 1 << 20
	// A statement keeps at most one part in keptShare of the pool for reuse.
	keptShare = 2
	// Scratch does not take the last part in spareShare of what operators may have.
	spareShare = 4
	// A loan is tried every loanRetry. It fails once one statement has had the overdraft
	// for loanPatience.
	loanRetry    = 20 * time.Millisecond
	loanPatience = 10 * time.Second
)

// Scratch is the memory that a statement's threads take for the values at hand, which can
// neither spill nor be known beforehand. Buffers that the pool has room for are kept for
// reuse. Others are borrowed, and go back as soon as their values have been passed on.
//
// One statement at a time has the overdraft, and may borrow more than the pool has left. It
// never waits, so statements that each hold a part of what they need cannot block one another.
type Scratch struct {
	mu             sync.Mutex
	kept, borrowed *Reservation
	overdrawn      bool
}

func newScratch(pool *Pool) *Scratch {
	const consumer = "reading or computing long values"
	return &Scratch{kept: pool.Reserve(consumer), borrowed: pool.Reserve(consumer)}
}

var unbounded = newScratch(NewPool(math.MaxInt64))

type scratchKey struct{}

// WithScratch returns a context for a statement or a fragment, and the function that frees
// all its scratch at the end.
func WithScratch(ctx context.Context, pool *Pool) (_ context.Context, release func()) {
	s := newScratch(pool)
	return context.WithValue(ctx, scratchKey{}, s), func() { s.giveBack(s.kept.Size(), s.borrowed.Size()) }
}

// ScratchOf returns the scratch of a context. If it has none, nothing is refused.
func ScratchOf(ctx context.Context) *Scratch {
	if s, ok := ctx.Value(scratchKey{}).(*Scratch); ok {
		return s
	}
	return unbounded
}

// Limit returns the size of the pool.
func (s *Scratch) Limit() int64 { return s.kept.pool.limit }

func (s *Scratch) keep(bytes int64, force bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	size := s.kept.Size() + bytes
	if !force && (size > s.Limit()/keptShare || !s.hasRoom(s.kept, size)) {
		return false
	}
	s.kept.Force(size)
	return true
}

func (s *Scratch) borrow(ctx context.Context, bytes int64) error {
	pool := s.borrowed.pool
	seen, deadline := pool.overdrafts.Load(), time.Now().Add(loanPatience)
	for granted := false; !s.tryBorrow(bytes, granted); {
		if now := pool.overdrafts.Load(); now != seen {
			seen, deadline = now, time.Now().Add(loanPatience)
		}
		if time.Now().After(deadline) {
			return errkind.Busy.Errorf("out of memory: %s needs %s, which other statements have kept for %v; try again, or raise --memory",
				s.borrowed.consumer, humanize.IBytes(uint64(bytes)), loanPatience)
		}
		select {
		case pool.overdraft <- struct{}{}:
			pool.overdrafts.Add(1)
			granted = true
		case <-time.After(loanRetry):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

// tryBorrow is told whether the caller has just been granted the pool's overdraft. Loans are
// optional requests, so that they cannot shut out the writer to which their values go.
func (s *Scratch) tryBorrow(bytes int64, granted bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	size := s.borrowed.Size() + bytes
	s.overdrawn = s.overdrawn || granted
	if !s.overdrawn && !s.hasRoom(s.borrowed, size) {
		return false
	}
	s.borrowed.Force(size)
	return true
}

// hasRoom leaves a part of the pool to the overdraft, and to the garbage of dropped buffers.
func (s *Scratch) hasRoom(r *Reservation, size int64) bool {
	return size <= r.Room()-s.Limit()/spareShare
}

func (s *Scratch) giveBack(kept, borrowed int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.kept.Force(max(0, s.kept.Size()-kept))
	s.borrowed.Force(max(0, s.borrowed.Size()-borrowed))
	if s.overdrawn && s.borrowed.Size() == 0 {
		s.overdrawn = false
		<-s.borrowed.pool.overdraft
	}
}

// Holding is one goroutine's part of a Scratch.
type Holding struct {
	of             *Scratch
	kept, borrowed int64
}

// NewHolding returns an empty holding.
func (s *Scratch) NewHolding() Holding { return Holding{of: s} }

// Size returns the bytes that h has.
func (h *Holding) Size() int64 { return h.kept + h.borrowed }

// HasBorrowed reports whether h must be released as soon as it can be.
func (h *Holding) HasBorrowed() bool { return h.borrowed > 0 }

// TryKeep adds bytes that may be held for as long as they are of use, unless the pool is short.
func (h *Holding) TryKeep(bytes int64) bool {
	ok := h.of.keep(bytes, h.kept+bytes <= freeScratch)
	if ok {
		h.kept += bytes
	}
	return ok
}

// Borrow adds bytes, and may wait for other statements to give theirs back.
func (h *Holding) Borrow(ctx context.Context, bytes int64) error {
	err := h.of.borrow(ctx, bytes)
	if err == nil {
		h.borrowed += bytes
	}
	return err
}

// Drop gives back some of the bytes that were kept.
func (h *Holding) Drop(bytes int64) {
	h.of.giveBack(bytes, 0)
	h.kept -= bytes
}

// Release gives everything back. The holding can be used again.
func (h *Holding) Release() {
	if h.Size() > 0 {
		h.of.giveBack(h.kept, h.borrowed)
		h.kept, h.borrowed = 0, 0
	}
}
