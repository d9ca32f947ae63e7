package replica

import (
	"sync"
	"time"
)

// Statuses remembers the nodes' last answers to a writer, so that small inserts need not each ask
// them all. A nil one remembers nothing.
type Statuses struct {
	mu     sync.Mutex
	states []NodeState
	polled time.Time
}

// recent returns nil if the answers are too old.
func (s *Statuses) recent() []NodeState {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.polled) > membersTTL {
		return nil
	}
	return s.states
}

func (s *Statuses) keep(states []NodeState) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.states = states
	s.polled = time.Now()
}
