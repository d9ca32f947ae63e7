package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/plan/split"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/safely"
)

// requestsAtOnce is how many requests to the nodes one query has under way, at most.
const requestsAtOnce = 4

// query is the run of a plan. A pipeline starts once those that build its joins have ended,
// and independent ones run at once.
type query struct {
	*execution
	ctx     context.Context
	fail    context.CancelCauseFunc
	rules   split.Rules
	holders []string            // the nodes that have its tables
	room    *semaphore.Weighted // the rules' Room, which the requests under way share
	running sync.WaitGroup

	mu        sync.Mutex
	collected map[*plan.Query]*collection
	working   map[*plan.Working]*spill.Rows
	// profiles has what each pipeline took, if that was asked for.
	profiles map[*plan.Query]*profile
}

// collection is the rows of a pipeline that others need whole: a build side, or a shared query.
type collection struct {
	rows *spill.Rows
	done chan struct{}
}

type profile struct {
	request  *split.Request // nil if the nodes have no part
	part     int            // the pipeline's position among the request's parts
	scans    []*remoteScan
	source   fragment.Step // of a SourceScan
	frontend []fragment.Step
}

// stream runs a plan and gives emit its rows, one batch at a time.
func (x *execution) stream(ctx context.Context, root *plan.Query, profiles map[*plan.Query]*profile, emit operator.Emit) error {
	if err := x.chooseProjections(ctx, root); err != nil {
		return err
	}
	q := &query{execution: x, collected: map[*plan.Query]*collection{}, working: map[*plan.Working]*spill.Rows{}, profiles: profiles}
	q.ctx, q.fail = context.WithCancelCause(ctx)
	defer q.close()
	if err := q.prepare(root); err != nil {
		return err
	}
	return q.pipeline(q.ctx, root, false, x.serial(emit))
}

// serial returns a sink for what takes one batch at a time, and may wait for a client or a disk.
func (x *execution) serial(emit operator.Emit) operator.Sink {
	var mu sync.Mutex
	return func(_ int, batch *vector.Batch) error {
		return x.workers.Blocking(func() error {
			mu.Lock()
			defer mu.Unlock()
			return emit(batch)
		})
	}
}

func (q *query) close() {
	q.fail(errors.New("the query has ended"))
	q.running.Wait()
	for _, c := range q.collected {
		c.rows.Close()
	}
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

// collect starts a pipeline whose rows are kept, unless it has been started. Its failure is the query's.
func (q *query) collect(p *plan.Query, consumer string, anyOrder bool) *collection {
	q.mu.Lock()
	defer q.mu.Unlock()
	if c := q.collected[p]; c != nil {
		return c
	}
	c := &collection{rows: spill.NewRows(q.space(), consumer, types.OfColumns(p.Columns)), done: make(chan struct{})}
	q.collected[p] = c
	q.running.Go(func() {
		defer close(c.done)
		if err := safely.Run(func() error { return q.pipeline(q.ctx, p, anyOrder, c.rows.Add) }); err != nil {
			q.fail(err)
		}
	})
	return c
}

func (q *query) buildSide(j plan.Join) *collection { return q.collect(j.Input, "a join", true) }

func (q *query) await(c *collection) (*spill.Rows, error) {
	<-c.done
	return c.rows, context.Cause(q.ctx)
}

// pipeline runs p, and gives out its rows.
func (q *query) pipeline(ctx context.Context, p *plan.Query, anyOrder bool, out operator.Sink) error {
	request, err := q.place(p, anyOrder)
	if err != nil {
		return err
	}
	c, rest := exec.Config{Space: q.space(), Out: out}, frontendSteps(p, request)
	if request == nil {
		c.Inputs = sourceTypes(p.Source)
	} else if f := request.Fragment; f.LocalFinalAgg == nil {
		c.Inputs, c.Partial = f.OutputTypes(), f.Grouping != nil
	} else {
		c.Inputs, c.Partial, c.LocalFinalAgg = f.OutputTypes(), true, &f.LocalFinalAgg.Then
	}
	c.Operations, c.Ordered = split.Operations(rest, c.Inputs), q.rules.Stable || split.NeedsOrder(rest, anyOrder, false)
	steps, err := exec.New(ctx, c)
	if err != nil {
		return err
	}
	defer steps.Close()
	if err := q.build(steps, rest); err != nil {
		return err
	}
	took := &profile{request: request}
	if s, ok := p.Source.(*plan.SourceScan); ok {
		took.source, err = q.readSource(ctx, s, steps)
	} else if request == nil {
		err = q.fill(ctx, p.Source, steps)
	} else {
		took.scans, err = q.ask(ctx, request, steps)
	}
	if err == nil || errors.Is(err, exec.ErrEnough) {
		err = steps.Finish()
	}
	q.record(p, took, steps)
	return err
}

// frontendSteps returns those that a request, which may be nil, leaves.
func frontendSteps(p *plan.Query, request *split.Request) []plan.Step {
	if request == nil {
		return p.Steps
	}
	return p.Steps[len(request.Fragment.Operations):]
}

// build gives the frontend's joins their build sides.
func (q *query) build(steps *exec.Pipeline, rest []plan.Step) error {
	for i, step := range rest {
		j, ok := step.(plan.Join)
		if !ok {
			continue
		}
		rows, err := q.await(q.buildSide(j))
		if err != nil {
			return err
		}
		if err := steps.Join(i).Build(rows); err != nil {
			return err
		}
	}
	return nil
}

func (q *query) record(p *plan.Query, took *profile, steps *exec.Pipeline) {
	if q.profiles == nil {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	took.frontend = steps.Steps()[:len(steps.Operations)]
	took.enter(p, q.profiles)
}

// enter makes this the profile of p, and gives the inputs of its request theirs.
func (took *profile) enter(p *plan.Query, profiles map[*plan.Query]*profile) {
	profiles[p] = took
	if took.request == nil {
		return
	}
	took.part = len(took.request.Inputs)
	for i, input := range took.request.Inputs {
		profiles[input.Query] = &profile{request: took.request, part: i, scans: took.scans}
	}
}

// sourceTypes returns the columns of a source that is not a scan.
func sourceTypes(source plan.Source) (columns []types.Type) {
	switch s := source.(type) {
	case *plan.Values:
		for _, v := range s.Rows.Columns {
			columns = append(columns, v.Type)
		}
	case *plan.SourceScan:
		columns = fragment.TypesOf(s.Outputs)
	case *plan.Shared:
		columns = types.OfColumns(s.Input.Columns)
	case *plan.Recursion:
		columns = s.Last.Columns
	case *plan.Working:
		columns = s.Columns
	case *plan.Union:
		columns = types.OfColumns(s.Inputs[0].Columns)
	}
	return columns
}

// fill adds the rows of a source that is the frontend's.
func (q *query) fill(ctx context.Context, source plan.Source, steps *exec.Pipeline) error {
	switch s := source.(type) {
	case *plan.Values:
		return q.workers.Turn(ctx, func() error { return steps.Add(0, s.Rows, nil) })
	case *plan.Shared:
		rows, err := q.await(q.collect(s.Input, "a shared query", false))
		if err != nil {
			return err
		}
		return q.addRows(ctx, rows, steps)
	case *plan.Recursion:
		return q.recurse(ctx, s, steps)
	case *plan.Working:
		return q.addRows(ctx, q.workingRows(s), steps)
	case *plan.Union:
		return steps.Union(ctx, len(s.Inputs), func(ctx context.Context, i int) error {
			return q.pipeline(ctx, s.Inputs[i], !steps.Ordered, func(_ int, batch *vector.Batch) error { return steps.Merge(0, batch) })
		})
	default:
		return fmt.Errorf("cannot read a %T", source)
	}
}

// addRows adds rows that have been kept.
func (q *query) addRows(ctx context.Context, rows *spill.Rows, steps *exec.Pipeline) error {
	if !steps.Ordered && rows.Len() > vector.Size {
		return rows.Scan(ctx, func(worker int, batch *vector.Batch) error { return steps.Add(worker, batch, nil) })
	}
	return q.each(ctx, rows, func(batch *vector.Batch) error { return steps.Add(0, batch, nil) })
}
