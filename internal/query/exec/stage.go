package exec

import (
	"errors"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/hashagg"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/sorter"
	"github.com/scand-db/scand/internal/query/window"
)

// stage is an operation at work.
type stage struct {
	name     string
	add      operator.Sink
	outputs  []types.Type
	blocking operator.Blocking // nil if it holds nothing back
	join     *Join

	finishNanos int64
}

func blockingStage(name string, b operator.Blocking, outputs []types.Type) *stage {
	return &stage{name: name, add: b.Add, outputs: outputs, blocking: b}
}

// newStage returns the stage of operation i, which follows those that p has.
func (p *Pipeline) newStage(i int) (*stage, error) {
	o, inputs, next := p.Operations[i], p.outputs, p.next(i)
	switch {
	case !o.IsOfOneKind():
		return nil, errors.New("an operation must be of one kind")
	case o.Filter != nil:
		add, err := p.perWorker(next, func(emit operator.Emit) (operator.Emit, error) { return operator.Filter(p.ctx, o.Filter, inputs, emit) })
		return &stage{name: "filter", add: add, outputs: inputs}, err
	case o.Project != nil:
		add, err := p.perWorker(next, func(emit operator.Emit) (operator.Emit, error) {
			project, _, err := operator.Project(p.ctx, o.Project.Outputs, inputs, emit)
			return project, err
		})
		if err != nil {
			return nil, err
		}
		return &stage{name: "project", add: add, outputs: fragment.TypesOf(o.Project.Outputs)}, nil
	case o.Unnest != nil:
		add, err := p.perWorker(next, func(emit operator.Emit) (operator.Emit, error) { return operator.Unnest(o.Unnest, inputs, emit) })
		if err != nil {
			return nil, err
		}
		return &stage{name: "unnest", add: add, outputs: o.Unnest.OutputTypes(inputs)}, nil
	case o.Join != nil:
		return p.joinStage(o, inputs, next)
	case o.Aggregate != nil:
		return p.aggregateStage(i, inputs)
	case o.Window != nil:
		w, err := window.NewWindower(p.Space, window.Spec(*o.Window), inputs, p.Exchange)
		if err != nil {
			return nil, err
		}
		return blockingStage("window", w, w.OutputTypes()), nil
	case o.Sort != nil:
		s, err := sorter.New(p.Space, inputs, o.Sort.Keys, o.Sort.Limit)
		if err != nil {
			return nil, err
		}
		return blockingStage("sort", s, inputs), nil
	}
	rest := *o.Limit
	if i > 0 && p.Operations[i-1].Sort != nil && rest.Offset > 0 {
		p.stages[i-1].blocking.(*sorter.Sorter).Skip(rest.Offset)
		rest.Offset = 0
	}
	return &stage{name: "limit", add: limit(rest, next), outputs: inputs}, nil
}

// perWorker gives each worker its own copy of an operator. The first is made at once, which
// checks the operation, and the others when their workers first come.
func (p *Pipeline) perWorker(next operator.Sink, start func(operator.Emit) (operator.Emit, error)) (operator.Sink, error) {
	copies := make([]operator.Emit, len(p.workers))
	prepare := func(worker int) (err error) {
		copies[worker], err = start(func(batch *vector.Batch) error { return next(worker, batch) })
		return err
	}
	return func(worker int, batch *vector.Batch) error {
		if copies[worker] == nil {
			if err := prepare(worker); err != nil {
				return err
			}
		}
		return copies[worker](batch)
	}, prepare(0)
}

func (p *Pipeline) joinStage(o fragment.Operation, inputs []types.Type, next operator.Sink) (*stage, error) {
	exchange := p.Exchange
	if o.Input == 0 {
		exchange = nil
	}
	j, err := newJoin(p.ctx, p.Space, o.Join, inputs, exchange, next)
	if err != nil {
		return nil, err
	}
	s := blockingStage("join", j, o.Join.OutputTypes(inputs))
	s.join = j
	return s, nil
}

func (p *Pipeline) aggregateStage(i int, inputs []types.Type) (*stage, error) {
	spec := p.Operations[i].Aggregate
	isNoKey := func(key int) bool { return key < 0 || key >= spec.Keys }
	if len(spec.Sets) == 0 || slices.ContainsFunc(slices.Concat(spec.Sets...), isNoKey) {
		return nil, errors.New("an aggregate's grouping sets do not fit its keys")
	}
	a, err := hashagg.New(p.Space, &spec.Grouping, inputs, spec.Sets, p.Exchange)
	if err != nil {
		return nil, err
	}
	s := blockingStage("aggregate", a, spec.GroupTypes(inputs))
	if i > 0 {
		return s, nil
	}
	p.first = a
	s.add = func(worker int, batch *vector.Batch) error {
		if p.Partial {
			return a.Merge(worker, p.workers[worker].stream, batch)
		}
		return a.AddWeighted(worker, batch, p.workers[worker].weights)
	}
	return s, nil
}

func limit(l fragment.Limit, next operator.Sink) operator.Sink {
	var mu sync.Mutex
	take := func(rows int64) (from, to int64, last bool) {
		mu.Lock()
		defer mu.Unlock()
		from, to = min(max(0, l.Offset), rows), rows
		l.Offset -= from
		if l.Count >= 0 {
			to = from + min(to-from, l.Count)
			l.Count -= to - from
		}
		return from, to, l.Count == 0
	}
	return func(worker int, batch *vector.Batch) error {
		from, to, last := take(int64(batch.Rows))
		if err := next(worker, batch.Slice(int(from), int(to))); err != nil || !last {
			return err
		}
		return ErrEnough
	}
}
