package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/invariant"
	"github.com/scand-db/scand/internal/sys/warning"
)

// resultMerger passes the results of all nodes to one pipeline, as they come.
type resultMerger struct {
	steps   *exec.Pipeline
	limited bool // the nodes have the LIMIT too, so they are heard out for their statistics
	cancel  context.CancelCauseFunc
	stopped atomic.Bool

	mu      sync.Mutex
	failure error
}

// add is called in a turn.
func (in *resultMerger) add(stream int, batch *vector.Batch) error {
	if in.stopped.Load() {
		return nil
	}
	err := in.steps.Merge(stream, batch)
	if err != nil {
		in.stopped.Store(true)
	}
	return ignoreIf(err, exec.ErrEnough, in.limited)
}

// fail ends the scan on all nodes, unless err is nil, and returns err.
func (in *resultMerger) fail(err error) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if err != nil && in.failure == nil {
		in.failure = err
		in.stopped.Store(true)
		in.cancel(errors.New("the query has ended"))
	}
	return err
}

// receiver takes one node's results. Where another replica could go on in its place, it
// holds them back until a checkpoint, so that no row is counted twice.
type receiver struct {
	remoteScan
	extents  []catalog.Extent
	finished int  // of the extents, whose results are in the pipeline
	done     bool // the node has sent its last result
	holdsAll bool // the last result is no checkpoint either
	in       *resultMerger
	tracker  *tracker
	decoder  *rpc.Decoder
	space    spill.Config
	pending  []*spill.Rows // by stream; nil if results go straight on
}

func (s *distributedScan) newReceiver(h replica.Assignment, holdsBack bool) *receiver {
	streams := s.in.steps.StreamTypes()
	r := &receiver{remoteScan: remoteScan{node: h.Node}, extents: h.Extents, in: s.in, tracker: s.tracker, decoder: rpc.NewDecoder(streams), space: s.space()}
	if holdsBack {
		r.pending = make([]*spill.Rows, len(streams))
	}
	return r
}

func (r *receiver) take(ctx context.Context, result *rpc.Result) error {
	if len(result.Warnings) > 0 {
		warning.Of(ctx).Add(result.Warnings...)
	}
	switch {
	case result.Stats != nil:
		r.stats, r.done = *result.Stats, true
		r.tracker.pass(r.extents)
		return r.checkpoint(ctx, len(r.extents), result.Marks)
	case result.Passed > 0:
		r.tracker.pass(r.extents[:min(result.Passed, len(r.extents))])
		return nil
	case result.Done != 0 && (result.Done <= r.finished || result.Done >= len(r.extents) || r.holdsAll):
		return fmt.Errorf("node %s has sent a checkpoint out of turn", r.node)
	case result.Done != 0:
		return r.checkpoint(ctx, result.Done, result.Marks)
	}
	var malformed error
	err := r.space.Workers.Turn(ctx, func() error {
		var batch *vector.Batch
		batch, malformed = r.decoder.Decode(result)
		if malformed != nil {
			return nil //nolint:nilerr // it is the node's fault, which another replica may not share
		}
		return r.keep(result.Stream, batch)
	})
	if malformed != nil {
		return fmt.Errorf("node %s: %w", r.node, malformed)
	}
	return r.failUnlessStopped(ctx, err)
}

// failUnlessStopped fails the whole scan for an error of the frontend's own. The end of ctx
// is none: it may only be the end of one attempt.
func (r *receiver) failUnlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, context.Cause(ctx)) {
		return err
	}
	return r.in.fail(err)
}

func (r *receiver) keep(stream int, batch *vector.Batch) error {
	if r.pending == nil {
		return r.in.add(stream, batch)
	}
	if r.pending[stream] == nil {
		r.pending[stream] = spill.NewRows(r.space.Serial(), "a node's results", r.in.steps.StreamTypes()[stream])
	}
	return r.pending[stream].Add(0, batch)
}

// checkpoint follows all the results of so many extents.
func (r *receiver) checkpoint(ctx context.Context, finished int, marks []byte) error {
	if invariant.Enabled {
		invariant.Check(finished > r.finished || len(r.extents) == 0, "the results of an extent are passed on twice")
	}
	if !r.holdsAll {
		if err := r.pass(ctx); err != nil {
			return err
		}
	}
	r.finished, r.marks = finished, slices.Clone(marks)
	return nil
}

// pass hands on what has been held back.
func (r *receiver) pass(ctx context.Context) error {
	defer r.close()
	for stream, rows := range r.pending {
		if rows == nil {
			continue
		}
		err := r.space.Workers.Turn(ctx, func() error {
			return rows.Each(func(b *vector.Batch) error { return r.in.add(stream, b) })
		})
		if err != nil {
			return r.failUnlessStopped(ctx, err)
		}
	}
	return nil
}

func (r *receiver) close() {
	for stream, rows := range r.pending {
		if rows != nil {
			rows.Close()
			r.pending[stream] = nil
		}
	}
}
