// Package exec runs the frontend's steps of a pipeline, spilling to disk what does
// not fit in memory. It knows nothing of NATS.
package exec

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/query/window"
	"github.com/scand-db/scand/internal/sys/invariant"
)

// ErrEnough is how Add says that the result is complete, and its source can stop.
var ErrEnough = errors.New("enough rows")

// Config is a pipeline's steps and what they work with.
type Config struct {
	Inputs []types.Type
	// Partial says that the first step aggregates, and that nodes have begun on it.
	Partial bool
	// LocalFinalAgg, with Partial, is what nodes do with the groups that they finish. Those come
	// as the last stream, and leave out the first step and one for each of its operations.
	LocalFinalAgg *fragment.Fragment
	Steps         []plan.Step
	Builds        []*spill.Rows // by step: the build side of each join
	Space         spill.Config  // for each of the consumers that MemoryConsumers counts
	Out           operator.Emit
}

// memoryConsumer is something that keeps rows, and may have files.
type memoryConsumer interface {
	Spilled() int64
	Close()
}

// stage is a step at work. It passes rows on at once, or when it finishes.
type stage struct {
	add       operator.Emit
	finish    func() error // may be nil
	consumers []memoryConsumer
	outputs   []types.Type
}

// Pipeline is steps at work, for one goroutine at a time.
type Pipeline struct {
	ctx     context.Context
	streams [][]types.Type
	stream  int // of the batch being added
	bypass  int // the stage at which the last stream enters
	stages  []*stage
	out     operator.Emit
	meters  []fragment.Step // of each stage, and last of out
}

// MemoryConsumers returns how many shares of memory a step needs. A join's are for its
// build side as it arrives, and for its table.
func MemoryConsumers(step plan.Step) int {
	switch s := step.(type) {
	case plan.Join:
		return 2
	case plan.Aggregate:
		return len(s.Sets)
	case plan.Sort, plan.Window:
		return 1
	default:
		return 0
	}
}

// New returns a pipeline, which the caller must close. It fails soon after ctx ends.
func New(ctx context.Context, c Config) (*Pipeline, error) {
	p := &Pipeline{ctx: ctx, out: c.Out, streams: [][]types.Type{c.Inputs}, meters: make([]fragment.Step, len(c.Steps)+1)}
	columns := c.Inputs
	for i := range c.Steps {
		s := &stage{outputs: columns}
		p.stages = append(p.stages, s)
		if err := p.prepare(s, c, i, func(b *vector.Batch) error { return p.feed(i+1, b) }); err != nil {
			p.Close()
			return nil, err
		}
		columns = s.outputs
	}
	if c.LocalFinalAgg != nil {
		p.streams, p.bypass = append(slices.Clip(p.streams), c.LocalFinalAgg.OutputTypes()), 1+len(c.LocalFinalAgg.Operations)
	}
	return p, nil
}

// prepare sets up the stage of step i, whose outputs are at first its inputs.
func (p *Pipeline) prepare(s *stage, c Config, i int, next operator.Emit) (err error) {
	switch step := c.Steps[i].(type) {
	case plan.Filter:
		s.add, err = operator.Filter(step.Condition, s.outputs, next)
	case plan.Project:
		s.add, s.outputs, err = operator.Project(step.Outputs, s.outputs, next)
	case plan.Join:
		err = s.join(p.ctx, &step.Join, c.Builds[i], c.Space, next)
	case plan.Aggregate:
		err = p.aggregate(s, step, c.Partial && i == 0, c.Space, next)
	case plan.Window:
		err = s.window(step.Spec, c.Space, next)
	case plan.Sort:
		err = s.sort(step, c.Space, next)
	case plan.Limit:
		s.add = limit(step, next)
	default:
		err = fmt.Errorf("cannot run a %T", step)
	}
	return err
}

// minWindowMemory is allowed whatever its share, since a window cannot spill.
const minWindowMemory = 4 << 20

func (s *stage) window(spec window.Spec, space spill.Config, next operator.Emit) error {
	w, err := window.New(spec, s.outputs, max(space.Memory, minWindowMemory), next)
	if err == nil {
		s.add, s.finish, s.outputs = w.Add, w.Finish, w.OutputTypes()
	}
	return err
}

func (s *stage) sort(step plan.Sort, space spill.Config, next operator.Emit) error {
	sorter, err := spill.NewSorter(space, s.outputs, step.Keys, step.Limit)
	if err == nil {
		s.add, s.finish, s.consumers = sorter.Add, func() error { return sorter.Finish(next) }, []memoryConsumer{sorter}
	}
	return err
}

func limit(l plan.Limit, next operator.Emit) operator.Emit {
	return func(batch *vector.Batch) error {
		from, to := min(l.Offset, int64(batch.Rows)), int64(batch.Rows)
		l.Offset -= from
		if l.Count != fragment.NoLimit {
			to = from + min(to-from, l.Count)
			l.Count -= to - from
		}
		if err := next(batch.Slice(int(from), int(to))); err != nil || l.Count != 0 {
			return err
		}
		return ErrEnough
	}
}

// StreamTypes returns the column types of each stream that Add takes.
func (p *Pipeline) StreamTypes() [][]types.Type { return p.streams }

// Add takes rows as stream 0, or a stream of partial groups.
func (p *Pipeline) Add(stream int, batch *vector.Batch) error {
	p.stream = stream
	if stream == len(p.streams)-1 && p.bypass > 0 {
		start := time.Now()
		err := p.feed(p.bypass, batch)
		p.meters[p.bypass-1].Nanos += int64(time.Since(start)) // the clock takes it for the caller
		if errors.Is(err, ErrEnough) {
			p.stages[0].finish = nil // its groups will stay incomplete, and must not be computed with
		}
		return err
	}
	return p.feed(0, batch)
}

func (p *Pipeline) feed(i int, batch *vector.Batch) error {
	if err := context.Cause(p.ctx); err != nil || batch.Rows == 0 {
		return err
	}
	if invariant.Enabled {
		invariant.Check(batch.IsRectangular(), "a column of a step's input is not as long as its batch")
	}
	p.meters[i].RowsIn += int64(batch.Rows)
	defer p.clock(i, time.Now())
	if i == len(p.stages) {
		return p.out(batch)
	}
	return p.stages[i].add(batch)
}

// clock charges a stage for the time since start, and credits the one that called it.
func (p *Pipeline) clock(i int, start time.Time) {
	nanos := int64(time.Since(start))
	p.meters[i].Nanos += nanos
	if i > 0 {
		p.meters[i-1].Nanos -= nanos
	}
}

// Finish hands out the rows that were held back, and frees each stage in turn.
func (p *Pipeline) Finish() error {
	for i, s := range p.stages {
		if s.finish == nil {
			continue
		}
		start := time.Now()
		if err := s.finish(); err != nil && !errors.Is(err, ErrEnough) {
			return err
		}
		p.meters[i].Nanos += int64(time.Since(start))
		p.meters[i].Bytes = s.close()
	}
	return nil
}

func (s *stage) close() (spilled int64) {
	for _, h := range s.consumers {
		spilled += h.Spilled()
		h.Close()
	}
	s.add, s.finish, s.consumers = nil, nil, nil
	return spilled
}

// Close frees the pipeline's files.
func (p *Pipeline) Close() {
	for _, s := range p.stages {
		s.close()
	}
}

// Steps returns the rows, the bytes spilled and the time of each step.
func (p *Pipeline) Steps() []fragment.Step {
	steps := p.meters[:len(p.stages)]
	for i := range steps {
		steps[i].RowsOut = p.meters[i+1].RowsIn
	}
	return steps
}
