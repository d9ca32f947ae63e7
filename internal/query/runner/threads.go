package runner

import (
	"context"
	"encoding/binary"
	"errors"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/sys/invariant"
	"github.com/scand-db/scand/pushdown"
)

// maxOperations is far above what a plan has.
const maxOperations = 4096

// thread is one thread's copy of a fragment's operations.
type thread struct {
	names   []string
	stages  []operator.Emit // of each operation, and last the reducer
	probers []*join.Prober  // of each join
	meters  []fragment.Step // of each stage, with the time of those after it
	weights []int64         // of the batch at hand
}

type threads []*thread

// newThreads also checks the operations.
func newThreads(ctx context.Context, f *fragment.Fragment, n int) (list threads, _ error) {
	if len(f.Operations) > maxOperations {
		return nil, errors.New("the fragment has too many operations")
	}
	for range n {
		t, columns := &thread{meters: make([]fragment.Step, len(f.Operations)+1)}, fragment.TypesOf(f.Outputs)
		for i, o := range f.Operations {
			if o.Join != nil && join.EmitsBuildRows(o.Join) && (i < len(f.Operations)-1 || f.Grouping != nil || f.Limit != fragment.NoLimit) {
				return nil, errors.New("nothing can follow a join that gives build rows")
			}
			var err error
			if columns, err = t.add(ctx, o, columns); err != nil {
				return nil, err
			}
		}
		list = append(list, t)
	}
	return list, nil
}

func (t *thread) add(ctx context.Context, o fragment.Operation, inputs []types.Type) (outputs []types.Type, err error) {
	var stage operator.Emit
	after := len(t.stages) + 1
	next, name := func(b *vector.Batch) error { return t.feed(after, b) }, "project"
	switch {
	case o.Filter != nil && o.Project == nil && o.Join == nil:
		stage, err = operator.Filter(o.Filter, inputs, next)
		name, outputs = "filter", inputs
	case o.Project != nil && o.Filter == nil && o.Join == nil:
		stage, outputs, err = operator.Project(o.Project.Outputs, inputs, next)
	case o.Join != nil && o.Filter == nil && o.Project == nil:
		p, err := join.NewProber(ctx, o.Join, inputs, next)
		if err != nil {
			return nil, err
		}
		name, stage, outputs, t.probers = "join", p.Add, o.Join.OutputTypes(inputs), append(t.probers, p)
	default:
		err = errors.New("an operation must be of one kind")
	}
	t.names, t.stages = append(t.names, name), append(t.stages, stage)
	return outputs, err
}

func (t *thread) feed(i int, batch *vector.Batch) error {
	if invariant.Enabled {
		invariant.Check(batch.IsRectangular(), "a column of an operator's input is not as long as its batch")
	}
	start := time.Now()
	err := t.stages[i](batch)
	t.meters[i].RowsIn += int64(batch.Rows)
	t.meters[i].Nanos += int64(time.Since(start))
	return err
}

// sinks ends each thread's operations in the reducer.
func (list threads) sinks(r reducer) (sinks []pushdown.Sink) {
	for i, t := range list {
		t.stages = append(t.stages, func(batch *vector.Batch) error { return r.add(i, batch, t.weights) })
		sinks = append(sinks, func(batch *vector.Batch, weights []int64) error {
			t.weights = weights
			return t.feed(0, batch)
		})
	}
	return sinks
}

// steps returns what each operation took, and last the reducer.
func (list threads) steps(reducer string, sent int64, finishTime time.Duration) []fragment.Step {
	last := len(list[0].names)
	steps := make([]fragment.Step, last+1)
	for _, t := range list {
		for i, m := range t.meters {
			steps[i].RowsIn, steps[i].Nanos = steps[i].RowsIn+m.RowsIn, steps[i].Nanos+m.Nanos
		}
	}
	for i, name := range list[0].names {
		steps[i].Name, steps[i].RowsOut, steps[i].Nanos = name, steps[i+1].RowsIn, steps[i].Nanos-steps[i+1].Nanos
	}
	steps[last].Name, steps[last].RowsOut, steps[last].Nanos = reducer, sent, steps[last].Nanos+int64(finishTime)
	return steps
}

// marks returns the build rows of the last join that any thread has matched.
func (list threads) marks() (marks []byte) {
	last := len(list[0].probers) - 1
	for w := 0; last >= 0 && w < len(list[0].probers[last].Marks); w++ {
		var word uint64
		for _, t := range list {
			word |= t.probers[last].Marks[w]
		}
		marks = binary.LittleEndian.AppendUint64(marks, word)
	}
	return marks
}
