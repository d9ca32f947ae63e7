package sorter

import (
	"context"
	"sync"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/sched"
)

// lookAhead is how many buckets for each worker may be sorted before their turn to leave.
const lookAhead = 2

// relay hands out sorted buckets in order. The worker that sorts the next one to leave hands
// it out, and those after it that are ready. The others go on sorting.
type relay struct {
	mu     sync.Mutex
	moved  sync.Cond // next has grown, or a task has failed
	ready  []*sorted // a ring
	next   int
	failed bool
}

// emitInOrder sorts the buckets on all workers. The calls of emit never overlap.
func (d *division) emitInOrder(ctx context.Context, emit func(*vector.Batch) error) error {
	r := &relay{ready: make([]*sorted, min(lookAhead*d.workers.Count(), len(d.buckets)))}
	r.moved.L = &r.mu
	return d.workers.Run(ctx, len(d.buckets), func(_, i int) error {
		done := false
		defer func() {
			if !done {
				r.fail()
			}
		}()
		if !r.waitForRoom(d.workers, i) {
			return nil // the task that has failed has the error
		}
		for s := r.arrive(i, d.sort(d.buckets[i])); s != nil; s = r.advance() {
			if err := d.emitPieces(ctx, s, emit); err != nil {
				return err
			}
			spares.Put(s)
		}
		done = true
		return nil
	})
}

func (d *division) emitPieces(ctx context.Context, s *sorted, emit func(*vector.Batch) error) error {
	for from := 0; from < s.rows.Rows; from += batchRows {
		if err := d.workers.Yield(ctx); err != nil {
			return err
		}
		var err error
		rows := s.rows.Slice(from, min(from+batchRows, s.rows.Rows))
		if s.mostBytes <= batchBytes {
			err = emit(rows)
		} else {
			err = rows.Pieces(batchBytes, func(piece *vector.Batch, _ int) error { return emit(piece) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// waitForRoom returns once the ring has a place for bucket i, or false if a task has failed.
func (r *relay) waitForRoom(workers *sched.Workers, i int) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for i >= r.next+len(r.ready) && !r.failed {
		_ = workers.Blocking(func() error {
			r.moved.Wait()
			return nil
		})
	}
	return !r.failed
}

// arrive puts bucket i in the ring, and returns the bucket that the caller must hand out, if any.
func (r *relay) arrive(i int, s *sorted) *sorted {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ready[i%len(r.ready)] = s
	if i != r.next {
		return nil
	}
	return s
}

// advance follows the handing out of a bucket, and returns the next if it is ready.
func (r *relay) advance() *sorted {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ready[r.next%len(r.ready)] = nil
	r.next++
	r.moved.Broadcast()
	return r.ready[r.next%len(r.ready)]
}

func (r *relay) fail() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.failed = true
	r.moved.Broadcast()
}
