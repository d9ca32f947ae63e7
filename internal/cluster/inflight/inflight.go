// Package inflight shares out the bytes that many streams may have on their way over one
// connection. It knows nothing of how they are sent or acknowledged.
//
// No stream waits for another. Each may hold two thirds of what the others leave, as the
// queues of a network switch do under dynamic thresholds. A lone stream thus gets most of
// the budget, busy streams settle at equal shares, and some is always left for a newcomer.
package inflight

import "sync"

// Budget is the bytes that may be on their way.
type Budget struct {
	size int64

	mu   sync.Mutex
	held int64
}

// NewBudget returns a budget of so many bytes.
func NewBudget(size int64) *Budget { return &Budget{size: size} }

// Share is one stream's part of a budget. Its methods may be called from any goroutine.
type Share struct {
	budget *Budget
	held   int64 // guarded by budget.mu
}

// NewShare returns a share that holds nothing.
func (b *Budget) NewShare() *Share { return &Share{budget: b} }

// Limit returns the most that the share should hold now.
func (s *Share) Limit() int64 {
	s.budget.mu.Lock()
	defer s.budget.mu.Unlock()
	others := s.budget.held - s.held
	return max(0, s.budget.size-others) * 2 / 3
}

// Hold sets what the share holds. That may pass its limit, since a stream must always be
// able to send something.
func (s *Share) Hold(bytes int64) {
	s.budget.mu.Lock()
	defer s.budget.mu.Unlock()
	s.budget.held += bytes - s.held
	s.held = bytes
}
