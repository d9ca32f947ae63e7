// Package runner runs a fragment on several threads: the scan, its joins and its partial
// results. Nodes use it, and so does a frontend that a scan is handed back to.
package runner

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/pushdown"
)

// maxRound is how many extents of each disk lie between two checkpoints, at most.
const maxRound = 16

// Job is a fragment at work, on a node or on the frontend that it was handed back to.
type Job struct {
	Request   *rpc.Scan
	Extents   []pushdown.Extent
	Disks     int
	Resources Resources
	Space     spill.Config // for what keeps rows; it has Resources.Threads workers
	Receive   func() (*rpc.Result, error) // the next build rows
	Send      func(*rpc.Result) error     // from any thread; it keeps nothing of the result
}

// Run scans the extents, through the fragment's operations, into the reducer that it
// calls for. Its last result has the statistics.
func (j Job) Run(ctx context.Context) error {
	f, out := &j.Request.Fragment, &output{send: j.Send}
	scan, err := pushdown.New(f, pushdown.Options{Memory: j.Resources.ReadAhead, Disks: j.Disks, Passed: j.progress()})
	if err != nil {
		return err
	}
	scan.Number(j.Request.Firsts)
	threads, err := newThreads(ctx, f, j.Resources.Threads)
	if err != nil {
		return err
	}
	if err := threads.receiveBuilds(j.Request, j.Receive, scan); err != nil {
		return err
	}
	r, name, err := newReducer(ctx, f, scan, j.Resources, out)
	if err != nil {
		return err
	}
	finishTime, err := j.rounds(ctx, scan, threads, r)
	if err != nil {
		return err
	}
	stats := scan.Stats()
	stats.Steps = append(stats.Steps, threads.steps(name, out.rows.Load(), finishTime)...)
	if !j.Request.Analyze {
		stats.Steps = nil
	}
	return j.Send(&rpc.Result{Stats: &stats, Marks: threads.marks()})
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

// rounds empties the reducer at each checkpoint, and returns how long that took.
func (j Job) rounds(ctx context.Context, scan *pushdown.Scan, threads threads, r reducer) (finishTime time.Duration, _ error) {
	sinks := threads.sinks(r)
	for done := 0; ; {
		end := j.checkpointAfter(done)
		err := scan.Run(ctx, j.Extents[done:end], sinks)
		enough := errors.Is(err, errEnough)
		if err != nil && !enough {
			return 0, err
		}
		start := time.Now()
		err = r.finish()
		finishTime, done = finishTime+time.Since(start), end
		if err != nil || enough || done == len(j.Extents) {
			return finishTime, err
		}
		if err := j.Send(&rpc.Result{Done: done, Marks: threads.marks()}); err != nil {
			return 0, err
		}
	}
}

// checkpointAfter starts with short rounds where rows are streamed, since the frontend
// holds a round's results back until it is over.
func (j Job) checkpointAfter(done int) int {
	round := maxRound * j.Disks
	switch f := &j.Request.Fragment; {
	case !j.Request.Resumable:
		round = len(j.Extents)
	case f.Grouping == nil && !f.IsTop():
		round = min(round, max(j.Disks, done))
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
