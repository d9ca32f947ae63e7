package runner

import (
	"context"
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/preagg"
	"github.com/scand-db/scand/pushdown"
)

// localFinalAggReducer finishes, at the end of each block set, the groups that lie wholly
// in it. Their table so stays in the cache, and only what a HAVING or a top-k leaves of
// them is sent. All other rows become partial groups.
type localFinalAggReducer struct {
	partial *groupReducer
	then    reducer
	inputs  []types.Type
	threads []localFinalAggThread

	key    int
	strays *fragment.StrayFilter // may be nil
	held   *memory.Reservation   // for strays
}

// localFinalAggThread is the state of one thread.
type localFinalAggThread struct {
	own   *expr.Program // nil unless the set at hand has groups of its own
	table *preagg.Table
	then  pushdown.Sink

	reservation *memory.Reservation
	reserved    int

	mask, others vector.Bitmap
	some         *vector.Batch
	weights      []int64
}

func newLocalFinalAggReducer(ctx context.Context, f *fragment.Fragment, scan *pushdown.Scan, s Resources, space spill.Config, partial *groupReducer, out *output) (*localFinalAggReducer, error) {
	r, then := &localFinalAggReducer{partial: partial, inputs: f.OutputTypes(), held: space.Pool.Reserve("a grouping")}, &f.LocalFinalAgg.Then
	unfit := slices.ContainsFunc(then.Operations, func(o fragment.Operation) bool { return !o.Streams() || o.Join != nil })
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
	var keys []int
	for k := range f.Grouping.Keys {
		keys = append(keys, k)
	}
	for thread := range space.Workers.Count() {
		table, err := preagg.NewTable(f.Grouping, r.inputs, keys)
		if err != nil {
			return nil, err
		}
		r.threads = append(r.threads, localFinalAggThread{
			table: table, then: sinkOf(steps, thread), reservation: space.Pool.Reserve("a grouping"), some: vector.NewBatch(r.inputs),
		})
	}
	if err := r.decodeStrays(f); err != nil {
		r.then.close()
		return nil, err
	}
	return r, nil
}

func (r *localFinalAggReducer) decodeStrays(f *fragment.Fragment) (err error) {
	final := f.LocalFinalAgg
	if final.Strays == nil {
		return nil
	}
	if final.Key < 0 || final.Key >= f.Grouping.Keys || !r.inputs[final.Key].IsIntegral() {
		return errors.New("only a key of integers can have strays")
	}
	r.key = final.Key
	if r.strays, err = final.Strays.Decode(); err == nil {
		r.held.Force(r.strays.Size())
	}
	return err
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

// reserve reports whether the pool has room for the table, whose buffers double.
func (t *localFinalAggThread) reserve() bool {
	footprint := t.table.Footprint()
	if 2*footprint > t.reserved && t.reservation.TryResize(3*int64(footprint)) {
		t.reserved = 3 * footprint
	}
	return 2*footprint <= t.reserved
}

func (r *localFinalAggReducer) add(thread int, batch *vector.Batch, weights []int64) error {
	t := &r.threads[thread]
	if t.own == nil {
		return r.partial.add(thread, batch, weights)
	}
	if !t.reserve() {
		t.own = nil // the set has too many groups, and they all go as partial ones
		return errors.Join(t.table.Flush(r.partial.senders[thread]), r.partial.add(thread, batch, weights))
	}
	t.mask = t.mask.Full(batch.Rows)
	if err := t.own.Keep(batch, t.mask); err != nil {
		return err
	}
	if r.strays != nil {
		r.strays.Drop(batch.Columns[r.key], t.mask)
	}
	switch t.mask.Count() {
	case 0:
		return r.partial.add(thread, batch, weights)
	case batch.Rows:
		return t.table.Add(batch, weights)
	}
	if err := t.table.Add(t.gather(batch, weights, t.mask)); err != nil {
		return err
	}
	t.others = t.others.Full(batch.Rows)
	t.others.AndNot(t.mask)
	others, theirs := t.gather(batch, weights, t.others)
	return r.partial.add(thread, others, theirs)
}

// gather returns the rows that a mask has, with their weights.
func (t *localFinalAggThread) gather(batch *vector.Batch, weights []int64, mask vector.Bitmap) (*vector.Batch, []int64) {
	t.some.Rows = mask.Count()
	for i, v := range t.some.Columns {
		v.Compress(batch.Columns[i], mask, t.some.Rows)
	}
	if weights == nil {
		return t.some, nil
	}
	t.weights = vector.Sized(t.weights, t.some.Rows)
	kernel.Compress(t.weights, weights, mask)
	return t.some, t.weights
}

func (r *localFinalAggReducer) finish() error {
	return errors.Join(r.then.finish(), r.partial.finish())
}

func (r *localFinalAggReducer) close() {
	for i := range r.threads {
		r.threads[i].reservation.Release()
	}
	r.held.Release()
	r.then.close()
	r.partial.close()
}
