// Package finalize runs the frontend's steps of a query on what the nodes send:
// merging, filtering, projecting, sorting and limiting. It knows nothing of NATS.
package finalize

import (
	"errors"
	"fmt"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/plan"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

// ErrEnough is how Add says that the result is complete, and the nodes can stop.
var ErrEnough = errors.New("enough rows")

type emitter func(*vector.Batch) error

// stage is a step at work. It passes its rows to an emitter, at once or when it finishes.
type stage interface {
	add(batch *vector.Batch) error
	finish() error
}

// Pipeline is a query's steps, for one goroutine at a time.
type Pipeline struct {
	parts  [][]types.Type
	merge  *merge // the first stage, if the query groups
	stages []stage
	out    emitter
	meters []fragment.Step // of each stage, and last of out
	memory int64
	held   []func() int // the footprints of the stages that hold rows
}

// New returns the pipeline of a query. Its groups and sorted rows may take memory bytes.
func New(q *plan.Query, memory int64, out func(*vector.Batch) error) (*Pipeline, error) {
	p := &Pipeline{out: out, memory: memory, meters: make([]fragment.Step, len(q.Steps)+1)}
	var columns []types.Type
	if q.Fragment != nil {
		columns = q.Fragment.OutputTypes()
	}
	p.parts = [][]types.Type{columns}
	for i, step := range q.Steps {
		s, outputs, err := p.newStage(q.Fragment, step, columns, func(b *vector.Batch) error { return p.feed(i+1, b) })
		if err != nil {
			return nil, err
		}
		p.stages, columns = append(p.stages, s), outputs
	}
	return p, nil
}

func (p *Pipeline) newStage(f *fragment.Fragment, step plan.Step, inputs []types.Type, next emitter) (s stage, outputs []types.Type, err error) {
	switch step := step.(type) {
	case plan.Merge:
		if p.merge, err = newMerge(f, step, next); err != nil {
			return nil, nil, err
		}
		p.parts, p.held = p.merge.tables[0].PartTypes(), append(p.held, p.merge.footprint)
		return p.merge, p.merge.outputs, nil
	case plan.Filter:
		s, err = newFilter(step, inputs, next)
	case plan.Project:
		return newProject(step, inputs, next)
	case plan.Sort:
		sorter, err := newSort(step, inputs, next)
		if err != nil {
			return nil, nil, err
		}
		s, p.held = sorter, append(p.held, sorter.top.Footprint)
	case plan.Limit:
		s = &limit{skip: step.Offset, left: step.Count, next: next}
	}
	return s, inputs, err
}

// PartTypes returns the column types of each part that Add takes.
func (p *Pipeline) PartTypes() [][]types.Type { return p.parts }

// Add takes rows, or a part of partial groups, from a node.
func (p *Pipeline) Add(part int, batch *vector.Batch) error {
	if p.merge != nil {
		p.merge.part = part
	}
	return p.feed(0, batch)
}

func (p *Pipeline) feed(i int, batch *vector.Batch) error {
	if batch.Rows == 0 {
		return nil
	}
	p.meters[i].RowsIn += int64(batch.Rows)
	defer p.clock(i, time.Now())
	if i == len(p.stages) {
		return p.out(batch)
	}
	if err := p.stages[i].add(batch); err != nil {
		return err
	}
	return p.checkMemory()
}

// clock charges a stage for the time since start, and relieves the one that called it.
func (p *Pipeline) clock(i int, start time.Time) {
	nanos := int64(time.Since(start))
	if p.meters[i].Nanos += nanos; i > 0 {
		p.meters[i-1].Nanos -= nanos
	}
}

func (p *Pipeline) checkMemory() error {
	var used int64
	for _, footprint := range p.held {
		used += 2 * int64(footprint()) // slices grow by doubling
	}
	if used > p.memory {
		return fmt.Errorf("the query's groups or sorted rows need more than %s; raise --memory", humanize.IBytes(uint64(p.memory)))
	}
	return nil
}

// Finish hands out the rows that were held back.
func (p *Pipeline) Finish() error {
	for i, s := range p.stages {
		start := time.Now()
		err := s.finish()
		p.meters[i].Nanos += int64(time.Since(start))
		if err != nil && !errors.Is(err, ErrEnough) {
			return err
		}
	}
	return nil
}

// Steps returns the rows and the time of each of the query's steps.
func (p *Pipeline) Steps() []fragment.Step {
	steps := p.meters[:len(p.stages)]
	for i := range steps {
		steps[i].RowsOut = p.meters[i+1].RowsIn
	}
	return steps
}
