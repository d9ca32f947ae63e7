// Package exec runs the operations of one pipeline on all workers, on a node or on the
// frontend. A source pushes batches in, and each passes through the operators on the worker
// that brought it, up to one that blocks. When the source has ended, each blocking operator
// in turn becomes the source of those after it. The package knows nothing of NATS or of SQL.
package exec

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/hashagg"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/invariant"
	"github.com/scand-db/scand/internal/sys/safely"
)

// maxOperations is far above what a plan has.
const maxOperations = 4096

// ErrEnough is how a sink says that the result is complete, and its source can stop.
var ErrEnough = errors.New("enough rows")

// Config is a pipeline's operations and what they work with.
type Config struct {
	Inputs     []types.Type
	Operations []fragment.Operation
	// Partial says that the first operation aggregates, and that nodes have begun on it.
	Partial bool
	// LocalFinalAgg, with Partial, is what nodes do with the groups that they finish. Those come
	// as the last stream, and leave out the first operation and one for each of its own.
	LocalFinalAgg *fragment.Fragment
	// Ordered says that the order in which Merge is given rows matters.
	Ordered bool
	Space   spill.Config
	// Exchange, unless nil, shuffles the rows of each aggregate and window, and of each join
	// that has an Input, among the nodes that run the same pipeline.
	Exchange spill.Exchange
	Out      operator.Sink
}

// Pipeline is operations at work.
type Pipeline struct {
	Config
	ctx     context.Context
	began   time.Time // the time since costs half as much to read as the time of day
	stages  []*stage
	streams [][]types.Type
	outputs []types.Type
	first   *hashagg.Aggregator // the first stage, if it aggregates
	bypass  int                 // the stage at which the last stream enters
	workers []worker
	// satisfied is how many stages there are up to the last that wants no more rows. What
	// those hold is incomplete, and must not be computed with.
	satisfied atomic.Int64
	// failure is the first error of a stage, which another worker's ErrEnough must not hide.
	failure atomic.Pointer[error]
}

// worker is what belongs to one worker's number.
type worker struct {
	claimed sync.Mutex // by a call of Merge
	stream  int        // of the batch at hand
	weights []int64
	meters  []meter // of each stage, and last of Out
}

// meter counts what entered a stage, and its time with that of the stages after it.
type meter struct{ rows, nanos int64 }

// New checks the operations and returns a pipeline, which the caller must close. It fails
// soon after ctx ends.
func New(ctx context.Context, c Config) (*Pipeline, error) {
	if len(c.Operations) > maxOperations {
		return nil, errors.New("the fragment has too many operations")
	}
	p := &Pipeline{Config: c, ctx: ctx, began: time.Now(), streams: [][]types.Type{c.Inputs}, outputs: c.Inputs, workers: make([]worker, c.Space.Workers.Count())}
	for i := range p.workers {
		// The spare capacity keeps the workers' meters in different cache lines.
		p.workers[i].meters = make([]meter, len(c.Operations)+1, len(c.Operations)+9)
	}
	for i := range c.Operations {
		s, err := p.newStage(i)
		if err != nil {
			p.Close()
			return nil, err
		}
		p.stages, p.outputs = append(p.stages, s), s.outputs
	}
	if c.Partial {
		p.streams = p.first.StreamTypes()
	}
	if c.LocalFinalAgg != nil {
		p.streams, p.bypass = append(slices.Clip(p.streams), c.LocalFinalAgg.OutputTypes()), 1+len(c.LocalFinalAgg.Operations)
	}
	return p, nil
}

// StreamTypes returns the column types of each stream that Merge takes.
func (p *Pipeline) StreamTypes() [][]types.Type { return p.streams }

// OutputTypes returns the column types of the rows that leave.
func (p *Pipeline) OutputTypes() []types.Type { return p.outputs }

// Join returns the join that is operation i. It needs its build side before any rows come.
func (p *Pipeline) Join(i int) *Join { return p.stages[i].join }

// Add takes rows from a source that has all the workers to itself. weights, unless nil,
// says how many equal rows each stands for, and needs a pipeline that begins by aggregating.
func (p *Pipeline) Add(worker int, batch *vector.Batch, weights []int64) error {
	p.workers[worker].weights = weights
	return p.feed(0, worker, batch)
}

// Weights returns those of the batch that a worker is adding.
func (p *Pipeline) Weights(worker int) []int64 { return p.workers[worker].weights }

// Merge takes rows as stream 0, or a stream of partial groups, from one of several sources
// that run at once. It is called in a turn, and finds a free worker.
func (p *Pipeline) Merge(stream int, batch *vector.Batch) error {
	worker := p.claim()
	w := &p.workers[worker]
	defer w.claimed.Unlock()
	w.stream = stream
	if p.bypass == 0 || stream < len(p.streams)-1 {
		return p.feed(0, worker, batch)
	}
	before := w.meters[p.bypass].nanos
	err := p.feed(p.bypass, worker, batch)
	for i := range p.bypass {
		w.meters[i].nanos += w.meters[p.bypass].nanos - before
	}
	return err
}

// Union runs n sources that call Merge, all at once unless the pipeline is ordered. They
// stop when it has enough rows.
func (p *Pipeline) Union(ctx context.Context, n int, source func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	if p.Ordered {
		group.SetLimit(1)
	}
	for i := 0; i < n && ctx.Err() == nil; i++ {
		group.Go(func() error {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			err := safely.Run(func() error { return source(ctx, i) })
			if err == nil && p.satisfied.Load() > 0 {
				return ErrEnough
			}
			return err
		})
	}
	stopped := context.Cause(ctx)
	err := group.Wait()
	return cmp.Or(err, stopped)
}

func (p *Pipeline) claim() (worker int) {
	for worker := range p.workers {
		if (worker == 0 || !p.Ordered) && p.workers[worker].claimed.TryLock() {
			return worker
		}
	}
	_ = p.Space.Workers.Blocking(func() error { // it has no error but this function's
		p.workers[0].claimed.Lock()
		return nil
	})
	return 0
}

func (p *Pipeline) feed(i, worker int, batch *vector.Batch) error {
	if err := p.Space.Workers.Yield(p.ctx); err != nil || batch.Rows == 0 {
		return err
	}
	if invariant.Enabled {
		invariant.Check(batch.IsRectangular(), "a column of an operator's input is not as long as its batch")
	}
	add := p.Out
	if i < len(p.stages) {
		add = p.stages[i].add
	}
	start := time.Since(p.began)
	err := add(worker, batch)
	m := &p.workers[worker].meters[i]
	m.rows += int64(batch.Rows)
	m.nanos += int64(time.Since(p.began) - start)
	if errors.Is(err, ErrEnough) {
		p.satisfy(int64(i + 1))
	} else if err != nil {
		p.fail(err)
	}
	return err
}

func (p *Pipeline) fail(err error) { p.failure.CompareAndSwap(nil, &err) }

func (p *Pipeline) satisfy(stage int64) {
	for {
		old := p.satisfied.Load()
		if old >= stage || p.satisfied.CompareAndSwap(old, stage) {
			return
		}
	}
}

// Finish follows the last row. It hands out the rows that were held back, and frees each
// stage in turn. It is called outside any turn.
func (p *Pipeline) Finish() error {
	for i, s := range p.stages {
		if s.blocking == nil {
			continue
		}
		if p.failure.Load() == nil && int64(i) >= p.satisfied.Load() {
			if err := p.finish(i); err != nil && !errors.Is(err, ErrEnough) {
				return err
			}
		}
		s.blocking.Close()
	}
	if failure := p.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

// finish charges the stage for the time that its busiest worker did not spend after it.
func (p *Pipeline) finish(i int) error {
	before := make([]int64, len(p.workers))
	for w := range p.workers {
		before[w] = p.workers[w].meters[i+1].nanos
	}
	start := time.Now()
	err := p.stages[i].blocking.Finish(p.ctx, p.next(i))
	var total, most int64
	for w := range p.workers {
		after := p.workers[w].meters[i+1].nanos - before[w]
		total, most = total+after, max(most, after)
	}
	p.stages[i].finishNanos = int64(time.Since(start)) - most + total
	return err
}

func (p *Pipeline) next(i int) operator.Sink {
	return func(worker int, batch *vector.Batch) error { return p.feed(i+1, worker, batch) }
}

// Close frees the pipeline's memory and files.
func (p *Pipeline) Close() {
	for _, s := range p.stages {
		if s.blocking != nil {
			s.blocking.Close()
		}
	}
}

// Steps returns the rows, the bytes spilled and the time of each operation, and last of Out.
func (p *Pipeline) Steps() []fragment.Step {
	steps := make([]fragment.Step, len(p.stages)+1)
	for w := range p.workers {
		for i, m := range p.workers[w].meters {
			steps[i].RowsIn += m.rows
			steps[i].Nanos += m.nanos
		}
	}
	for i, s := range p.stages {
		steps[i].Name, steps[i].RowsOut = s.name, steps[i+1].RowsIn
		steps[i].Nanos = max(0, steps[i].Nanos+s.finishNanos-steps[i+1].Nanos)
		if s.blocking != nil {
			steps[i].Bytes = s.blocking.Spilled()
		}
	}
	return steps
}
