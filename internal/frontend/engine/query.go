package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/exec"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
)

// minShare is the least memory for a sort, a join or groups, however many a query has.
const minShare = 64 << 10

// query is the run of a plan: each pipeline after those that build its joins.
type query struct {
	*execution
	space      spill.Config
	joinMemory int64 // for the build sides of one fragment, on the smallest node
	shared     map[*plan.Query]*spill.Rows
	// profiles has what each pipeline took, if that was asked for.
	profiles map[*plan.Query]*profile
}

type profile struct {
	fragment *fragment.Fragment
	scans    []remoteScan
	frontend []fragment.Step
}

// newQuery shares the memory out evenly, keeping a quarter for rows on their way.
func (x *execution) newQuery(root *plan.Query) (q *query, scans []*plan.Scan) {
	shared, counts := 0, map[*plan.Query]memoryConsumers{}
	root.Walk(func(p *plan.Query) {
		var inputs []*plan.Query
		switch s := p.Source.(type) {
		case *plan.Scan:
			scans = append(scans, s)
		case *plan.Shared:
			shared, inputs = shared+1, []*plan.Query{s.Input}
		case *plan.Union:
			inputs = s.Inputs
		}
		counts[p] = countMemoryConsumers(p, inputs, counts)
	})
	share := x.Memory / 4 * 3 / int64(max(1, shared+counts[root].peak))
	return &query{execution: x, space: x.space(share), joinMemory: x.Memory / 2, shared: map[*plan.Query]*spill.Rows{}}, scans
}

// memoryConsumers counts the shares of memory that are in use at once: while a pipeline gives
// its rows, and at any time up to then. The end of a pipeline frees its own, so a
// left-deep chain of any length needs no more than two of its joins do.
type memoryConsumers struct{ running, peak int }

func countMemoryConsumers(p *plan.Query, inputs []*plan.Query, counts map[*plan.Query]memoryConsumers) (h memoryConsumers) {
	for _, input := range inputs {
		h.running = max(h.running, counts[input].peak)
	}
	built := 0
	for _, step := range p.Steps {
		if j, ok := step.(plan.Join); ok {
			h.peak = max(h.peak, built+max(counts[j.Input].peak, counts[j.Input].running+1))
			built++
		}
		h.running += exec.MemoryConsumers(step)
	}
	h.peak = max(h.peak, h.running)
	return h
}

// stream runs a plan and gives emit its rows.
func (x *execution) stream(ctx context.Context, root *plan.Query, profiles map[*plan.Query]*profile, emit operator.Emit) error {
	if err := x.chooseProjections(ctx, root); err != nil {
		return err
	}
	q, scans := x.newQuery(root)
	q.profiles = profiles
	defer func() {
		for _, rows := range q.shared {
			rows.Close()
		}
	}()
	if _, direct := root.Source.(*plan.Scan); len(scans) > 1 || !direct || root.HasJoins() {
		if err := q.pinAll(ctx, scans); err != nil {
			return err
		}
	}
	return q.pipeline(ctx, root, false, emit)
}

// errPinLost takes the place of replica.ErrStale once rows are out, which a new start would repeat.
var errPinLost = errors.New("a table changed while a node was restarting or cut off, and the rest of the query's rows are gone; run it again")

// answer runs a plan for the statement's result.
func (x *execution) answer(ctx context.Context, root *plan.Query, out Output) error {
	var emit operator.Emit
	open := func() (err error) {
		if emit == nil {
			emit, err = out(root.Columns)
		}
		return err
	}
	err := x.stream(ctx, root, nil, func(batch *vector.Batch) error {
		if err := open(); err != nil {
			return err
		}
		x.stats.Rows += int64(batch.Rows)
		return emit(batch)
	})
	if emit != nil && errors.Is(err, replica.ErrStale) {
		return errPinLost
	}
	if err != nil {
		return err
	}
	return open()
}

func (q *query) pipeline(ctx context.Context, p *plan.Query, anyOrder bool, emit operator.Emit) error {
	c := exec.Config{Steps: p.Steps, Builds: make([]*spill.Rows, len(p.Steps)), Space: q.space, Out: emit}
	for i, step := range p.Steps {
		if j, ok := step.(plan.Join); ok {
			c.Builds[i] = spill.NewRows(q.space, "a join", j.Build)
			defer c.Builds[i].Close()
			if err := q.pipeline(ctx, j.Input, true, func(b *vector.Batch) error { return c.Builds[i].Add(0, b) }); err != nil {
				return err
			}
		}
	}
	took := &profile{}
	if q.profiles != nil {
		q.profiles[p] = took
	}
	fill, err := q.source(ctx, p.Source, anyOrder, &c, took)
	if err != nil {
		return err
	}
	steps, err := exec.New(ctx, c)
	if err != nil {
		return err
	}
	defer steps.Close()
	if err := fill(steps); err != nil && !errors.Is(err, exec.ErrEnough) {
		return err
	}
	err = steps.Finish()
	took.frontend = steps.Steps()
	return err
}

// source fits c to a source, and returns the function that adds the source's rows.
func (q *query) source(ctx context.Context, source plan.Source, anyOrder bool, c *exec.Config, took *profile) (func(*exec.Pipeline) error, error) {
	switch s := source.(type) {
	case *plan.Scan:
		return q.prepareScan(ctx, s, anyOrder, c, took)
	case *plan.Values:
		for _, v := range s.Rows.Columns {
			c.Inputs = append(c.Inputs, v.Type)
		}
		return func(steps *exec.Pipeline) error { return steps.Add(0, s.Rows) }, nil
	case *plan.Shared:
		c.Inputs = types.OfColumns(s.Input.Columns)
		if q.shared[s.Input] == nil {
			q.shared[s.Input] = spill.NewRows(q.space, "a WITH query", c.Inputs)
			if err := q.pipeline(ctx, s.Input, false, func(b *vector.Batch) error { return q.shared[s.Input].Add(0, b) }); err != nil {
				return nil, err
			}
		}
		return func(steps *exec.Pipeline) error {
			return q.shared[s.Input].Each(func(b *vector.Batch) error { return steps.Add(0, b) })
		}, nil
	case *plan.Union:
		c.Inputs = types.OfColumns(s.Inputs[0].Columns)
		return func(steps *exec.Pipeline) error { return q.union(ctx, s, anyOrder, steps) }, nil
	default:
		return nil, fmt.Errorf("cannot read a %T", source)
	}
}

func (q *query) union(ctx context.Context, u *plan.Union, anyOrder bool, steps *exec.Pipeline) (last error) {
	for _, input := range u.Inputs {
		err := q.pipeline(ctx, input, anyOrder, func(b *vector.Batch) error {
			last = steps.Add(0, b)
			return last
		})
		if err != nil || last != nil {
			return cmp.Or(err, last)
		}
	}
	return nil
}
