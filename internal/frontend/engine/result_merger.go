package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/exec"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/invariant"
	"github.com/scand-db/scand/internal/sys/safely"
)

// resultMerger passes the results of all nodes to one pipeline, as they come.
type resultMerger struct {
	steps   *exec.Pipeline
	limited bool // the nodes have the LIMIT too, so they are heard out for their statistics
	cancel  context.CancelCauseFunc

	mu      sync.Mutex
	enough  bool
	failure error
}

func (in *resultMerger) add(stream int, batch *vector.Batch) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.enough || in.failure != nil {
		return nil
	}
	err := safely.Run(func() error { return in.steps.Add(stream, batch) })
	in.enough = err != nil
	return ignoreIf(err, exec.ErrEnough, in.limited)
}

// fail ends the scan on all nodes, unless err is nil, and returns err.
func (in *resultMerger) fail(err error) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if err != nil && in.failure == nil {
		in.failure = err
		in.cancel(errors.New("the query has ended"))
	}
	return err
}

// receiver takes one node's results. Where another replica could go on in its place, it
// holds them back until a checkpoint, so that no row is counted twice.
type receiver struct {
	remoteScan
	extents  []catalog.Extent
	finished int // of the extents, whose results are in the pipeline
	in       *resultMerger
	tracker  *tracker
	decoder  *rpc.Decoder
	space    spill.Config
	pending  []*spill.Rows // by stream; nil if results go straight on
}

func (s *distributedScan) newReceiver(h replica.Assignment) *receiver {
	streams := s.in.steps.StreamTypes()
	r := &receiver{remoteScan: remoteScan{node: h.Node}, extents: h.Extents, in: s.in, tracker: s.tracker, decoder: rpc.NewDecoder(streams)}
	if s.request.Resumable {
		// A node's share of an eighth of the memory is that of its extents.
		r.space = s.space(s.Memory / 8 / int64(len(streams)) * int64(len(h.Extents)) / int64(len(s.table.Extents)))
		r.pending = make([]*spill.Rows, len(streams))
	}
	return r
}

func (r *receiver) take(result *rpc.Result) error {
	switch {
	case result.Stats != nil:
		r.stats = *result.Stats
		r.tracker.pass(r.extents)
		return r.pass(len(r.extents), result.Marks)
	case result.Passed > 0:
		r.tracker.pass(r.extents[:min(result.Passed, len(r.extents))])
		return nil
	case result.Done != 0 && (result.Done <= r.finished || result.Done >= len(r.extents)):
		return fmt.Errorf("node %s has sent a checkpoint out of turn", r.node)
	case result.Done != 0:
		return r.pass(result.Done, result.Marks)
	}
	batch, err := r.decoder.Decode(result)
	if err != nil {
		return fmt.Errorf("node %s: %w", r.node, err)
	}
	if r.pending == nil {
		return r.in.fail(r.in.add(result.Stream, batch))
	}
	if r.pending[result.Stream] == nil {
		r.pending[result.Stream] = spill.NewRows(r.space, "a node's results", r.in.steps.StreamTypes()[result.Stream])
	}
	return r.in.fail(r.pending[result.Stream].Add(0, batch))
}

// pass hands on what has been held back, which is all the results of so many extents.
func (r *receiver) pass(finished int, marks []byte) error {
	defer r.close()
	for stream, rows := range r.pending {
		if rows == nil {
			continue
		}
		if err := rows.Each(func(b *vector.Batch) error { return r.in.add(stream, b) }); err != nil {
			return r.in.fail(err)
		}
	}
	if invariant.Enabled {
		invariant.Check(finished > r.finished, "the results of an extent are passed on twice")
	}
	r.finished, r.marks = finished, slices.Clone(marks)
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
