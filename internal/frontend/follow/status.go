package follow

import (
	"sync"
	"time"
)

// Status shows a running follower to other goroutines.
type Status struct {
	mu       sync.Mutex
	counters Counters
}

// Counters is what a follower has done since it started, and what it has yet to do.
type Counters struct {
	Messages, Rows, Rejected int64
	Failures                 int64 // that it has waited out
	Sequence                 int64 // of the table's position
	// Lag counts the messages that the stream is known to have, and the table has not.
	Lag int64
	// Oldest, unless it is zero, is no later than when the stream took the first of those.
	Oldest time.Time
}

// Counters returns them as they are now.
func (s *Status) Counters() Counters {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.counters
}

func (s *Status) update(change func(*Counters)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.counters)
}

// opened takes where a new consumer starts. Another follower may have caught up meanwhile.
func (s *Status) opened(sequence, pending int64) {
	s.update(func(c *Counters) {
		c.Sequence, c.Lag = sequence, pending
		if pending == 0 {
			c.Oldest = time.Time{}
		}
	})
}

// gathered takes how many more messages a batch has shown the stream to have, and when it took the batch's first.
func (s *Status) gathered(more int64, first time.Time) {
	s.update(func(c *Counters) {
		c.Lag += more
		if c.Oldest.IsZero() {
			c.Oldest = first
		}
	})
}

func (s *Status) committed(done committed) {
	s.update(func(c *Counters) {
		last := done.messages[len(done.messages)-1]
		c.Messages += int64(len(done.messages))
		c.Rows += done.rows
		c.Rejected += int64(len(done.rejects))
		c.Lag -= int64(len(done.messages))
		c.Sequence, c.Oldest = last.sequence, last.stored
		if c.Lag <= 0 {
			c.Oldest = time.Time{}
		}
	})
}
