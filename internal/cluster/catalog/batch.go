package catalog

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

// Writers that each ran their own compare-and-set would mostly spoil one another's. So the leases
// and commits that one process has for a record wait in a queue, and those that have come during
// one write share the next, with its check and its save. Nothing waits for a batch to fill.

const (
	// maxBatch is the most jobs in a batch, and maxBatchCommits the most commits among them: a batch
	// whose answer is lost must find itself among the recent commits, though another has followed.
	maxBatch        = 128
	maxBatchCommits = recentCommits / 2
	// cancelGrace is how long a writer that was cancelled still waits for its lease, in order to end it.
	cancelGrace = time.Second
)

// job is a change in a queue.
type job struct {
	change
	ctx      context.Context
	deadline time.Time
	// request, unless it is nil, describes the change to a delegate.
	request *Request
	// onDoubt is called if a delegate has left it open whether it makes the change.
	onDoubt func()

	done  chan struct{}
	stamp Stamp // of its commit; a lease's has only the folder
}

func newJob(ctx context.Context, ch change) *job {
	return &job{change: ch, ctx: ctx, deadline: time.Now().Add(updateTimeout), done: make(chan struct{})}
}

// finish wakes the writer.
func (j *job) finish() {
	switch {
	case j.record == nil:
	case j.commit == "":
		j.stamp = Stamp{Folder: j.record.Folder}
	default:
		j.stamp = j.record.stampOf(j.commit)
	}
	close(j.done)
}

func (j *job) await() error {
	select {
	case <-j.done:
		return j.err
	case <-j.ctx.Done():
	}
	select {
	case <-j.done:
		return j.err
	case <-time.After(cancelGrace):
		return context.Cause(j.ctx)
	}
}

// queues has the jobs of a process, by the keys of their records.
type queues struct {
	delegate Delegate // may be nil

	mu sync.Mutex
	// waiting has an entry for as long as a goroutine works through that queue.
	waiting map[string][]*job
	// guests counts the batches of other processes that are being served.
	guests map[string]int
}

// submit makes a change together with others.
func (c *Catalog) submit(key string, j *job) error {
	c.enqueue(key, j)
	return j.await()
}

func (c *Catalog) enqueue(key string, jobs ...*job) {
	q := &c.queues
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.waiting == nil {
		q.waiting = map[string][]*job{}
	}
	earlier, isRunning := q.waiting[key]
	q.waiting[key] = append(earlier, jobs...)
	if isRunning {
		return
	}
	go func() {
		for batch := q.next(key); batch != nil; batch = q.next(key) {
			c.runBatch(key, batch)
		}
	}()
}

// next takes a batch out of a queue, or ends the queue and returns nil.
func (q *queues) next(key string) (batch []*job) {
	q.mu.Lock()
	defer q.mu.Unlock()
	var left []*job
	commits := 0
	for _, j := range q.waiting[key] {
		if j.commit != "" {
			commits++
		}
		switch {
		case j.ctx.Err() != nil:
			j.err = context.Cause(j.ctx)
			j.finish()
		case time.Now().After(j.deadline):
			j.err = errUpdateTimeout
			j.finish()
		case len(batch) == maxBatch || j.commit != "" && commits > maxBatchCommits:
			left = append(left, j)
		default:
			batch = append(batch, j)
		}
	}
	q.waiting[key] = left
	if batch == nil {
		delete(q.waiting, key)
	}
	return batch
}

// runBatch finishes some jobs.
func (c *Catalog) runBatch(key string, batch []*job) {
	ctx := context.WithoutCancel(batch[0].ctx)
	u := updater{catalog: c, key: key, pending: changesOf(batch)}
	h := handover{updater: &u, jobs: batch}
	err := retryOnConflict(ctx, h.attempt)
	if u.isRefused && len(u.pending) > 1 { // one edit may have made the record too large
		err = u.attemptEach(ctx)
	}
	u.abandon(err)
	var toSave []*job
	for _, j := range batch {
		if j.awaitsSave() {
			toSave = append(toSave, j)
		} else {
			j.finish()
		}
	}
	c.saveChanges(ctx, changesOf(toSave))
	for _, j := range toSave {
		j.finish()
	}
}

// attemptEach gives each change a write of its own, as far as time allows.
func (u *updater) attemptEach(ctx context.Context) error {
	return retryOnConflict(ctx, func(ctx context.Context) error {
		for len(u.pending) > 0 {
			one := updater{catalog: u.catalog, key: u.key, pending: slices.Clone(u.pending[:1])}
			err := one.attempt(ctx)
			if errors.Is(err, errRevision) && len(one.pending) > 0 {
				return err
			}
			one.abandon(err)
			u.pending = u.pending[1:]
		}
		return nil
	})
}

func changesOf(jobs []*job) []*change {
	changes := make([]*change, len(jobs))
	for i, j := range jobs {
		changes[i] = &j.change
	}
	return changes
}
