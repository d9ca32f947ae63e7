package finalize

import (
	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/plan"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
	"github.com/scand-db/scand/preagg"
)

// streaming is embedded by the stages that hold nothing back.
type streaming struct{}

func (streaming) finish() error { return nil }

type filter struct {
	streaming
	program *expr.Program
	mask    vector.Bitmap
	kept    *vector.Batch
	next    emitter
}

func newFilter(step plan.Filter, inputs []types.Type, next emitter) (stage, error) {
	program, err := expr.Compile([]*expr.Expr{step.Condition}, inputs)
	return &filter{program: program, kept: vector.NewBatch(inputs), next: next}, err
}

func (f *filter) add(batch *vector.Batch) error {
	f.mask = f.mask.Full(batch.Rows)
	if err := f.program.Keep(batch, f.mask); err != nil {
		return err
	}
	f.kept.Rows = f.mask.Count()
	for i, v := range f.kept.Columns {
		v.Compress(batch.Columns[i], f.mask, f.kept.Rows)
	}
	return f.next(f.kept)
}

type project struct {
	streaming
	program *expr.Program
	next    emitter
}

func newProject(step plan.Project, inputs []types.Type, next emitter) (_ stage, outputs []types.Type, _ error) {
	for _, e := range step.Outputs {
		outputs = append(outputs, e.Type)
	}
	program, err := expr.Compile(step.Outputs, inputs)
	return &project{program: program, next: next}, outputs, err
}

func (p *project) add(batch *vector.Batch) error {
	outputs, err := p.program.Eval(batch)
	if err != nil {
		return err
	}
	return p.next(outputs)
}

type sorter struct {
	top  *preagg.Top
	next emitter
}

func newSort(step plan.Sort, inputs []types.Type, next emitter) (*sorter, error) {
	top, err := preagg.NewTop(inputs, step.Keys, step.Limit)
	return &sorter{top: top, next: next}, err
}

func (s *sorter) add(batch *vector.Batch) error { return s.top.Add(batch) }

func (s *sorter) finish() error { return s.top.Flush(s.next) }

type limit struct {
	streaming
	skip, left int64
	next       emitter
}

func (l *limit) add(batch *vector.Batch) error {
	from, to := min(l.skip, int64(batch.Rows)), int64(batch.Rows)
	l.skip -= from
	if l.left != fragment.NoLimit {
		to = from + min(to-from, l.left)
		l.left -= to - from
	}
	if err := l.next(batch.Slice(int(from), int(to))); err != nil || l.left != 0 {
		return err
	}
	return ErrEnough
}
