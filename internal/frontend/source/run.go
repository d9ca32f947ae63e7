package source

import (
	"cmp"
	"context"
	"iter"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/internal/sys/sched"
)

const (
	// The splits that run at once need one in so many of the pool's bytes, unless one alone needs more.
	splitsShare = 8
	// maxEarly bounds the bytes of rows that a thread keeps while those before them are being read.
	maxEarly = 16 << 20
)

// Reader reads a source on all of a statement's threads, filters its rows and computes outputs.
type Reader struct {
	Source Source
	// Columns are those of the source that Filter and Outputs use, in their order.
	Columns []fragment.Column
	Filter  *expr.Expr // may be nil
	Outputs []*expr.Expr
	// Ordered has all rows leave in their order, as those of worker 0.
	Ordered bool
	Pool    *memory.Pool
	Workers *sched.Workers
	Stats   Stats
}

// Run gives out the rows, until that returns an error.
func (r *Reader) Run(ctx context.Context, out operator.Sink) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	scan := &Scan{Conjuncts: conjunctsOf(r.Filter), Pool: r.Pool, Stats: &r.Stats}
	for _, c := range r.Columns {
		scan.Positions = append(scan.Positions, c.Position)
		scan.Columns = append(scan.Columns, types.Column{Name: r.Source.Columns()[c.Position].Name, Type: c.Type})
	}
	next, end := iter.Pull2(r.Source.Splits(ctx, scan))
	defer end()
	line := &queue{next: next, limit: max(1, r.Pool.Limit()/splitsShare)}
	line.room = semaphore.NewWeighted(line.limit)
	err := r.Workers.Run(ctx, r.Workers.Count(), func(worker, _ int) error {
		t := &thread{Reader: r, ctx: ctx, worker: worker, out: out, memory: r.Pool.Reserve("rows that wait for those before them")}
		defer t.memory.Release()
		// The others may be waiting for this thread's rows, so a panic must stop them too.
		if err := safely.Run(func() error { return t.run(line, types.OfColumns(scan.Columns)) }); err != nil {
			stop(err)
		}
		return nil
	})
	return cmp.Or(err, context.Cause(ctx))
}

func conjunctsOf(filter *expr.Expr) (conjuncts []*expr.Expr) {
	if filter == nil {
		return nil
	}
	if filter.Op != expr.And {
		return []*expr.Expr{filter}
	}
	for _, arg := range filter.Args {
		conjuncts = append(conjuncts, conjunctsOf(arg)...)
	}
	return conjuncts
}

// queue hands out splits in their order.
type queue struct {
	room  *semaphore.Weighted
	limit int64

	mu   sync.Mutex
	next func() (Split, error, bool)
	last chan struct{} // the done of the split before
}

// task is a split, or the error in its place.
type task struct {
	Split
	err  error
	room int64 // that it has of the queue's
	// before is closed once the rows of all earlier splits have left, and done once its own have.
	// before is nil when that is known to be so.
	before, done chan struct{}
}

// take returns the next task, or nil.
func (q *queue) take(ctx context.Context, workers *sched.Workers) *task {
	_ = workers.Blocking(func() error { // it has no error but this function's
		q.mu.Lock()
		return nil
	})
	defer q.mu.Unlock()
	split, err, ok := q.next()
	if !ok {
		return nil
	}
	t := &task{Split: split, err: err, room: min(split.Memory, q.limit), before: q.last, done: make(chan struct{})}
	q.last = t.done
	if workers.Blocking(func() error { return q.room.Acquire(ctx, t.room) }) != nil {
		t.room = 0
	}
	return t
}

// thread is one worker's part of a Reader's run.
type thread struct {
	*Reader
	ctx    context.Context
	worker int
	out    operator.Sink
	task   *task
	early  []*vector.Batch
	memory *memory.Reservation // of early
}

func (t *thread) run(line *queue, inputs []types.Type) error {
	emit, _, err := operator.Project(t.ctx, t.Outputs, inputs, t.give)
	if err == nil && t.Filter != nil {
		emit, err = operator.Filter(t.ctx, t.Filter, inputs, emit)
	}
	if err != nil {
		return err
	}
	for t.ctx.Err() == nil {
		t.task = line.take(t.ctx, t.Workers)
		if t.task == nil {
			break
		}
		if err := t.read(emit); err != nil {
			return err
		}
		line.room.Release(t.task.room)
		close(t.task.done)
	}
	return nil
}

func (t *thread) read(emit operator.Emit) error {
	err := t.task.err
	if err == nil {
		err = safely.Run(func() error {
			return t.task.Read(t.ctx, func(batch *vector.Batch) error { return t.inPieces(batch, emit) })
		})
	}
	if t.Ordered && t.task.before != nil {
		// An error waits too, since the rows before it may be all that the query needs.
		return cmp.Or(t.catchUp(), err)
	}
	return err
}

func (t *thread) inPieces(batch *vector.Batch, emit operator.Emit) error {
	t.Stats.RowsRead.Add(int64(batch.Rows))
	for from := 0; from < batch.Rows; from += vector.Size {
		piece := batch
		if batch.Rows > vector.Size {
			piece = batch.Slice(from, min(from+vector.Size, batch.Rows))
		}
		if err := t.Workers.Yield(t.ctx); err != nil {
			return err
		}
		if err := emit(piece); err != nil {
			return err
		}
	}
	return nil
}

func (t *thread) give(batch *vector.Batch) error {
	t.Stats.RowsKept.Add(int64(batch.Rows))
	if !t.Ordered {
		return t.out(t.worker, batch)
	}
	if t.task.before != nil {
		if t.keep(batch) {
			return nil
		}
		if err := t.catchUp(); err != nil {
			return err
		}
	}
	return t.out(0, batch)
}

// keep holds a batch back if it is early and there is room.
func (t *thread) keep(batch *vector.Batch) bool {
	select {
	case <-t.task.before:
		return false
	default:
	}
	const overhead = 256 // of a batch and of each column
	size := t.memory.Size() + int64(batch.Size()+overhead*(1+len(batch.Columns)))
	if size > min(maxEarly, t.Pool.Limit()/splitsShare/int64(t.Workers.Count())) || !t.memory.TryResize(size) {
		return false
	}
	t.early = append(t.early, batch.Clone())
	return true
}

// catchUp waits for the rows of earlier splits, and gives those that were held back.
func (t *thread) catchUp() error {
	early, before := t.early, t.task.before
	t.early, t.task.before = nil, nil
	defer t.memory.Release()
	err := t.Workers.Blocking(func() error {
		select {
		case <-before:
		case <-t.ctx.Done():
		}
		return context.Cause(t.ctx)
	})
	for i := 0; i < len(early) && err == nil; i++ {
		err = t.out(0, early[i])
	}
	return err
}
