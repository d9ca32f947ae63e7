package runner

import (
	"context"
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/preagg"
	"github.com/scand-db/scand/pushdown"
)

// localFinalAggReducer finishes, at the end of each block set, the groups that lie wholly
// in it. Their table so stays in the cache, and only what a HAVING or a top-k leaves of
// them is sent. All other rows become partial groups, which a scan of the whole table
// finishes in the end if it still has them all.
type localFinalAggReducer struct {
	partial *groupReducer
	then    reducer
	inputs  []types.Type
	threads []localFinalAggThread
	whole   bool
}

// localFinalAggThread is the state of one thread.
type localFinalAggThread struct {
	own   *expr.Program // nil unless the set at hand has groups of its own
	table *preagg.Table
	then  pushdown.Sink

	mask    vector.Bitmap
	rows    []int32
	some    *vector.Batch
	weights []int64
}

func newLocalFinalAggReducer(ctx context.Context, f *fragment.Fragment, scan *pushdown.Scan, s Resources, space spill.Config, partial *groupReducer, out *output) (*localFinalAggReducer, error) {
	r, then := &localFinalAggReducer{partial: partial, inputs: f.OutputTypes(), whole: f.LocalFinalAgg.Whole}, &f.LocalFinalAgg.Then
	unfit := slices.ContainsFunc(then.Operations, func(o fragment.Operation) bool { return o.Filter == nil && o.Project == nil })
	if slices.Contains(then.Outputs, nil) || !slices.Equal(fragment.TypesOf(then.Outputs), f.Grouping.GroupTypes(r.inputs)) ||
		unfit || then.Grouping != nil || then.Limit != fragment.NoLimit && !then.IsTop() {
		return nil, errors.New("the steps after finished groups do not fit them")
	}
	steps, err := exec.New(ctx, exec.Config{
		Inputs: fragment.TypesOf(then.Outputs), Operations: then.Operations, Space: space,
		Out: func(thread int, batch *vector.Batch) error { return r.then.add(thread, batch, nil) },
	})
	if err != nil {
		return nil, err
	}
	if len(f.Order) == 0 {
		scan = nil // the top-k is not by a key, so its cutoff says nothing of rows
	}
	if r.then, _, err = newReducer(ctx, then, scan, s, space, out.as(f.Grouping.LocalFinalAggStream())); err != nil {
		return nil, err
	}
	for thread := range s.Threads {
		table, err := newGroupTable(f)
		if err != nil {
			return nil, err
		}
		r.threads = append(r.threads, localFinalAggThread{table: table, then: sinkOf(steps, thread), some: vector.NewBatch(r.inputs)})
	}
	return r, nil
}

func (r *localFinalAggReducer) enter(thread int, section pushdown.Section) (err error) {
	t := &r.threads[thread]
	if t.own != nil {
		t.own, err = nil, t.finish(t.table)
	}
	if section.Own != nil && err == nil {
		t.own, err = expr.Compile(context.Background(), []*expr.Expr{section.Own}, r.inputs)
	}
	return errors.Join(err, r.partial.enter(thread, section))
}

func (t *localFinalAggThread) finish(table *preagg.Table) error {
	return table.Finish(operator.NumberSet(0, func(groups *vector.Batch) error { return t.then(groups, nil) }))
}

func (r *localFinalAggReducer) add(thread int, batch *vector.Batch, weights []int64) error {
	t := &r.threads[thread]
	if t.own == nil {
		return r.partial.add(thread, batch, weights)
	}
	if t.table.Footprint() >= r.partial.limit {
		t.own = nil // the set has too many groups, and they all go as partial ones
		return errors.Join(r.partial.flush(thread, t.table), r.partial.add(thread, batch, weights))
	}
	t.mask = t.mask.Full(batch.Rows)
	if err := t.own.Keep(batch, t.mask); err != nil {
		return err
	}
	switch t.mask.Count() {
	case 0:
		return r.partial.add(thread, batch, weights)
	case batch.Rows:
		return t.table.Add(batch, weights)
	}
	if err := t.table.Add(t.gather(batch, weights, true)); err != nil {
		return err
	}
	others, theirs := t.gather(batch, weights, false)
	return r.partial.add(thread, others, theirs)
}

// gather returns the rows that the mask has, or the others, with their weights.
func (t *localFinalAggThread) gather(batch *vector.Batch, weights []int64, own bool) (*vector.Batch, []int64) {
	t.rows, t.weights = t.rows[:0], t.weights[:0]
	for row := range batch.Rows {
		if t.mask.Has(row) == own {
			t.rows = append(t.rows, int32(row))
		}
	}
	t.some.Gather(batch, t.rows)
	if weights == nil {
		return t.some, nil
	}
	for _, row := range t.rows {
		t.weights = append(t.weights, weights[row])
	}
	return t.some, t.weights
}

func (r *localFinalAggReducer) finish() error {
	if r.whole {
		all, err := r.partial.gather()
		if all != nil {
			err = r.threads[0].finish(all)
		}
		if err != nil {
			return err
		}
	}
	return errors.Join(r.then.finish(), r.partial.finish())
}
