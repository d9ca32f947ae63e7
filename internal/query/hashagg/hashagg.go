// Package hashagg is the operator that groups and aggregates. It knows nothing of plans.
//
// Each worker aggregates its rows in a table of its own. Tables that are cheap to merge
// become one, and a few large ones finish together. Otherwise they are flushed into partitions
// by a hash of the keys, as they also are when memory is short or when other nodes share the
// work, and each partition is finished by one worker. Rows go straight to the partitions while
// a table hardly reduces them.
//
// A DISTINCT aggregate is a second grouping, by the keys and its value, whose groups are the
// aggregate's input. Several grouping sets are derived from the partial groups of all keys.
package hashagg

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/preagg"
)

const (
	// consumer names the operator to the pool.
	consumer = "a grouping"
	// maxBatchBytes bounds a batch that leaves, unless it is one row.
	maxBatchBytes = 2 << 20
)

// job is what all parts of one operator share.
type job struct {
	config   spill.Config
	grouping *fragment.Grouping
	inputs   []types.Type
	streams  [][]types.Type // of the partial groups
	spilled  atomic.Int64   // to files that have been closed
}

// newJob also checks the grouping.
func newJob(c spill.Config, g *fragment.Grouping, inputs []types.Type) (*job, error) {
	table, err := preagg.NewTable(g, inputs, nil)
	if err != nil {
		return nil, err
	}
	return &job{config: c, grouping: g, inputs: inputs, streams: table.PartTypes()}, nil
}

// each hands out some rows, and hears a cancel between batches.
func (j *job) each(ctx context.Context, rows *spill.Rows, visit func(*vector.Batch) error) error {
	return rows.Each(func(batch *vector.Batch) error {
		if err := j.config.Workers.Yield(ctx); err != nil {
			return err
		}
		return visit(batch)
	})
}

// Aggregator is an [operator.Blocking] that gives a row for each group of each grouping
// set, with the columns of [fragment.Grouping.GroupTypes].
type Aggregator struct {
	*job
	sets   [][]int
	states []*groupingSet // by set; without an exchange, nil until its turn
	input  *router
	base   *base // nil if there is one set
}

// New returns an aggregator of rows of the given types. With an exchange, which may be nil,
// each group leaves on one of its nodes, and has the rows of them all.
func New(c spill.Config, g *fragment.Grouping, inputs []types.Type, sets [][]int, exchange spill.Exchange) (*Aggregator, error) {
	j, err := newJob(c, g, inputs)
	if err != nil {
		return nil, err
	}
	a := &Aggregator{job: j, sets: sets, states: make([]*groupingSet, len(sets))}
	for i := 0; i < len(sets) && (i == 0 || exchange != nil); i++ {
		a.states[i] = newGroupingSet(j, sets[i], exchange)
	}
	a.input = a.states[0].router
	if len(sets) > 1 {
		a.base = newBase(j, a.states[0], exchange == nil)
		a.input = a.base.input
	}
	return a, nil
}

// StreamTypes returns the column types of each stream that Merge takes.
func (a *Aggregator) StreamTypes() [][]types.Type { return a.streams }

// Add takes in rows.
func (a *Aggregator) Add(worker int, batch *vector.Batch) error {
	return a.input.add(worker, batch, nil)
}

// AddWeighted is Add where weights, unless nil, says how many equal rows each stands for.
func (a *Aggregator) AddWeighted(worker int, batch *vector.Batch, weights []int64) error {
	return a.input.add(worker, batch, weights)
}

// Merge takes in partial groups, as a Partial sends them.
func (a *Aggregator) Merge(worker, stream int, batch *vector.Batch) error {
	return a.input.merge(worker, stream, batch)
}

// Finish hands out the groups. If they are few and there is no exchange, they leave from
// worker 0, set by set and in order of first appearance.
func (a *Aggregator) Finish(ctx context.Context, next operator.Sink) error {
	if a.base == nil {
		return a.states[0].finish(ctx, a.output(ctx, 0, next))
	}
	if err := a.base.seal(ctx); err != nil {
		return err
	}
	for pending := firstColumns(len(a.sets)); len(pending) > 0; pending = pending[1:] {
		a.base.order(a.sets, pending)
		if err := a.derive(ctx, pending[0], pending[1:], next); err != nil {
			return err
		}
	}
	return nil
}

// derive hands out the groups of one set.
func (a *Aggregator) derive(ctx context.Context, set int, pending []int, next operator.Sink) error {
	if a.states[set] == nil {
		a.states[set] = newGroupingSet(a.job, a.sets[set], nil)
	}
	isWanted := slices.ContainsFunc(pending, func(later int) bool { return isSubset(a.sets[later], a.sets[set]) })
	err := a.base.derive(ctx, a.states[set], isWanted, a.output(ctx, set, next))
	a.states[set].close()
	a.states[set] = nil
	return err
}

// output numbers the groups of a set, and bounds their batches.
func (a *Aggregator) output(ctx context.Context, set int, next operator.Sink) operator.Sink {
	emits := make([]operator.Emit, a.config.Workers.Count())
	return func(worker int, groups *vector.Batch) error {
		if emits[worker] == nil {
			emits[worker] = operator.NumberSet(set, func(b *vector.Batch) error { return next(worker, b) })
		}
		if err := a.config.Workers.Yield(ctx); err != nil {
			return err
		}
		return groups.Pieces(maxBatchBytes, func(piece *vector.Batch, _ int) error { return emits[worker](piece) })
	}
}

// Spilled returns the bytes written to disk. It is not for use while another method runs.
func (a *Aggregator) Spilled() int64 {
	bytes := a.spilled.Load()
	for _, s := range a.states {
		if s != nil {
			bytes += s.spilled()
		}
	}
	if a.base != nil {
		bytes += a.base.spilled()
	}
	return bytes
}

// Close frees the memory and the files.
func (a *Aggregator) Close() {
	for _, s := range a.states {
		if s != nil {
			s.close()
		}
	}
	if a.base != nil {
		a.base.close()
	}
}
