package extentwriter

import (
	"sync"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/layout"
)

type thread struct {
	encoder layout.Encoder
	batch   *vector.Batch
}

// threads bounds a writer's work in flight by its grant, in threads and in bytes.
type threads struct {
	grant *grant

	mu      sync.Mutex
	changed sync.Cond
	idle    []*thread
	busy    int
	bytes   int // of the rows in busy threads, and of results that wait to be collected
}

func newThreads(g *grant) *threads {
	t := &threads{grant: g}
	t.changed.L = &t.mu
	return t
}

// take waits until rows of so many bytes can be worked on, and returns a thread that has
// been used before, or nil. Rows that are too large for the grant are worked on alone.
func (t *threads) take(bytes int) *thread {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.grant.shape.Load()
	for t.busy >= s.threads || t.bytes > 0 && t.bytes+bytes > 2*s.threads*s.setBytes {
		t.changed.Wait()
	}
	t.busy++
	t.bytes += bytes
	if len(t.idle) == 0 {
		return nil
	}
	last := t.idle[len(t.idle)-1]
	t.idle[len(t.idle)-1] = nil
	t.idle = t.idle[:len(t.idle)-1]
	return last
}

// give takes a thread back, without its buffers if long rows have stretched them.
func (t *threads) give(used *thread) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if used.batch.Footprint() <= 3*t.grant.setBytes() {
		t.idle = append(t.idle, used)
	}
	t.busy--
	t.changed.Broadcast()
}

// count corrects the bytes in flight.
func (t *threads) count(change int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.bytes += change
	t.changed.Broadcast()
}

// drain waits until nothing is in flight, and drops the threads' buffers.
func (t *threads) drain() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for t.busy > 0 || t.bytes > 0 {
		t.changed.Wait()
	}
	t.idle = nil
}
