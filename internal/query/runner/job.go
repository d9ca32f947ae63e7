// Package runner runs a fragment on several threads: its inputs, its scan, its operations and
// its partial results. Nodes use it, and so does a frontend that a scan is handed back to.
package runner

import (
	"context"
	"encoding/binary"
	"errors"
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/exchange"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/pushdown"
)

const (
	// maxRound is how many extents of each disk lie between two checkpoints, at most.
	maxRound = 16
	// roundRows is about the most rows that are streamed meanwhile, for each disk.
	roundRows = maxRound << 20
	// Up to scansAtOnce of a fragment's inputs are scanned at once, as long as what they read
	// ahead is within one part in readAheadShare of the pool.
	scansAtOnce    = 4
	readAheadShare = 8
)

// Job is a fragment at work, on a node or on the frontend that it was handed back to.
type Job struct {
	Request   *rpc.Scan
	Extents   []pushdown.Extent
	Inputs    [][]pushdown.Extent // those of each of the request's inputs
	Disks     int
	Resources Resources
	Space     spill.Config                // for what keeps rows; it has Resources.Threads workers
	Hub       *exchange.Hub               // needed if the request's team has several nodes
	Sharing   *pushdown.Sharing           // nil if its scans read for themselves
	Receive   func() (*rpc.Result, error) // the next build rows
	Send      func(*rpc.Result) error     // from any thread; it keeps nothing of the result
}

// Run scans the extents, through the fragment's operations, into the reducer that it
// calls for. Its last result has the statistics.
func (j Job) Run(ctx context.Context) error {
	t := &tree{Job: j, scans: make(chan struct{}, min(max(1, j.Space.Pool.Limit()/readAheadShare/max(1, j.Resources.ReadAhead)), scansAtOnce))}
	defer t.close()
	team := j.Request.Team
	if team == nil || len(team.Nodes) < 2 {
		return t.run(ctx, nil)
	}
	x, ctx, err := j.Hub.Join(ctx, *team, j.Space.Workers)
	if err != nil {
		return err
	}
	defer x.Close()
	t.exchange = x
	return t.run(ctx, x)
}

func (t *tree) close() {
	for _, p := range t.pipelines {
		p.steps.Close()
		if p.scan != nil {
			p.scan.Leave()
		}
	}
}

func (t *tree) run(ctx context.Context, x *exchange.Exchange) error {
	last, err := t.prepare(ctx)
	if err != nil {
		return err
	}
	out := &output{send: func(r *rpc.Result) error { return t.Space.Workers.Blocking(func() error { return t.Send(r) }) }}
	r, name, err := last.reducer(ctx, out)
	if err != nil {
		return err
	}
	defer r.close()
	if x != nil {
		if err := t.meet(x); err != nil {
			return err
		}
	}
	if err := t.receiveBuilds(); err != nil {
		return err
	}
	marks, finishTime, err := last.rounds(ctx, r, out)
	if err != nil {
		return err
	}
	stats := t.stats(name, out.rows.Load(), finishTime)
	if x != nil {
		if stats.BytesExchanged, err = x.Finish(); err != nil {
			return err
		}
	}
	return t.Send(&rpc.Result{Stats: &stats, Marks: marks})
}

// prepare checks the request and makes its pipelines, of which it returns the last.
func (t *tree) prepare(ctx context.Context) (*pipeline, error) {
	request := t.Request
	if len(t.Inputs) != len(request.Inputs) || request.Team != nil && request.Resumable {
		return nil, errInputs
	}
	options := pushdown.Options{Memory: t.Resources.ReadAhead, Disks: t.Disks, Workers: t.Space.Workers}
	for i := range request.Inputs {
		input := &request.Inputs[i]
		if err := t.add(ctx, &input.Fragment, t.Inputs[i], input.Firsts, input.Extents, options); err != nil {
			return nil, err
		}
	}
	options.Passed = t.progress()
	if err := t.add(ctx, &request.Fragment, t.Extents, request.Firsts, request.Extents, options); err != nil {
		return nil, err
	}
	for _, p := range t.pipelines {
		if err := p.checkOperations(); err != nil {
			return nil, err
		}
	}
	return t.pipelines[len(request.Inputs)], nil
}

// checkOperations refuses those that need more rows than the node will see.
func (p *pipeline) checkOperations() error {
	f, isLast := p.fragment, p.fragment == &p.Request.Fragment
	isLocal := p.Request.Team != nil && p.Request.Team.Local && p.exchange == nil
	if p.used == isLast {
		return errInputs
	}
	for i, o := range f.Operations {
		switch {
		case isLocal:
		case p.Request.Team == nil && (!o.Streams() || o.Input != 0) || o.Sort != nil || o.Limit != nil:
			return errors.New("an operation needs rows that the node does not have")
		case o.Join == nil || o.Input != 0 || !join.EmitsBuildRows(o.Join):
		case !isLast || i < len(f.Operations)-1 || f.Grouping != nil || f.Limit != fragment.NoLimit:
			return errors.New("nothing can follow a join that gives build rows")
		default:
			p.steps.Join(i).LeavesBuildRows = true
		}
	}
	return nil
}

// meet waits until all nodes of the team can take this one's rows.
func (t *tree) meet(x *exchange.Exchange) error {
	if err := t.Send(&rpc.Result{Ready: true}); err != nil {
		return err
	}
	if _, err := t.Receive(); err != nil {
		return err
	}
	return x.Connect()
}

// reducer ends the pipeline in the one that its fragment calls for, and names its step.
func (p *pipeline) reducer(ctx context.Context, out *output) (reducer, string, error) {
	f, scan := p.fragment, p.scan
	if f.ScanPart() != f {
		scan = nil
	}
	r, name, err := newReducer(ctx, f, scan, p.Resources, p.Space, out)
	p.out = func(worker int, batch *vector.Batch) error {
		var weights []int64
		if len(f.Operations) == 0 {
			weights = p.steps.Weights(worker)
		}
		err := r.add(worker, batch, weights)
		if p.exchange != nil && errors.Is(err, exec.ErrEnough) {
			return nil // the other nodes may still need this one's rows
		}
		return err
	}
	return r, name, err
}

func (t *tree) stats(reducer string, sent int64, finishTime time.Duration) (total fragment.Stats) {
	for _, p := range t.pipelines {
		stats := p.stats()
		total.Add(stats)
		total.InputSteps = append(total.InputSteps, stats.Steps)
	}
	total.Steps, total.InputSteps = total.InputSteps[len(t.Inputs)], total.InputSteps[:len(t.Inputs)]
	sending := &total.Steps[len(total.Steps)-1]
	sending.Name, sending.RowsOut = reducer, sent
	sending.Nanos += int64(finishTime)
	if !t.Request.Analyze {
		total.Steps, total.InputSteps = nil, nil
	}
	return total
}

// progress returns what tells the frontend of an extent that has been passed, if it wants to know.
func (j Job) progress() func() error {
	const pace = 100 * time.Millisecond
	var passed int
	var told time.Time
	return func() error {
		passed++
		if !j.Request.Progress || passed == len(j.Extents) || time.Since(told) < pace {
			return nil
		}
		told = time.Now()
		return j.Send(&rpc.Result{Passed: passed})
	}
}

// rounds empties the reducer at each checkpoint. It returns the last marks, and how long
// the reducer took to finish.
func (p *pipeline) rounds(ctx context.Context, r reducer, out *output) (marks []byte, finishTime time.Duration, _ error) {
	filters, err := p.build(ctx, nil)
	if err != nil {
		return nil, 0, err
	}
	for done := 0; ; {
		end := p.checkpointAfter(done, out.rows.Load())
		err := p.feed(ctx, filters, p.extents[done:end])
		enough := errors.Is(err, exec.ErrEnough)
		if err != nil && !enough {
			return nil, 0, err
		}
		isLast := enough || end == len(p.extents)
		if isLast {
			if err := p.steps.Finish(); err != nil {
				return nil, 0, err
			}
		}
		done, marks = end, p.marks()
		start := time.Now()
		err = r.finish()
		finishTime += time.Since(start)
		if err != nil || isLast {
			return marks, finishTime, err
		}
		if err := p.Send(&rpc.Result{Done: done, Marks: marks}); err != nil {
			return nil, 0, err
		}
	}
}

// marks returns the build rows that have matched, if the last join leaves them to the frontend.
func (p *pipeline) marks() (marks []byte) {
	last := len(p.fragment.Operations) - 1
	if last < 0 || p.fragment.Operations[last].Join == nil || !p.steps.Join(last).LeavesBuildRows {
		return nil
	}
	for _, word := range p.steps.Join(last).Marks() {
		marks = binary.LittleEndian.AppendUint64(marks, word)
	}
	return marks
}

// checkpointAfter starts with short rounds where rows are streamed, since the frontend
// holds a round's results back until it is over. They stay short if extents yield many rows.
func (j Job) checkpointAfter(done int, rowsSent int64) int {
	round := maxRound * j.Disks
	switch f := &j.Request.Fragment; {
	case !j.Request.Resumable:
		round = len(j.Extents)
	case f.Grouping == nil && !f.IsTop():
		fitting := int64(done) * int64(j.Disks) * roundRows / max(1, rowsSent)
		round = min(round, max(j.Disks, int(min(int64(done), fitting))))
	}
	return min(done+round, len(j.Extents))
}

// output is where the threads of a fragment send their results.
type output struct {
	send func(*rpc.Result) error
	rows atomic.Int64
}

// as returns an output to the same place, which sends rows as a stream of groups.
func (o *output) as(stream int) *output {
	return &output{send: func(r *rpc.Result) error {
		r.Stream = stream
		o.rows.Add(int64(r.Rows))
		return o.send(r)
	}}
}

// sender returns a function that sends batches, for one goroutine at a time.
func (o *output) sender() func(stream int, batch *vector.Batch) error {
	var encoder rpc.Encoder
	return func(stream int, batch *vector.Batch) error {
		o.rows.Add(int64(batch.Rows))
		return encoder.Encode(stream, batch, o.send)
	}
}
