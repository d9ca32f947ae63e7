// Package hashagg is the operator that groups and aggregates. It knows nothing of plans.
package hashagg

import (
	"context"
	"sync"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
)

// Aggregator is an [operator.Blocking] that gives a row for each group of each grouping
// set, with the columns of [fragment.Grouping.GroupTypes].
type Aggregator struct {
	config spill.Config
	mu     sync.Mutex
	sets   []*spill.Groups
}

// New returns an aggregator of rows of the given types. With an exchange, which may be nil,
// each group leaves on one of its nodes, and has the rows of them all.
func New(c spill.Config, g *fragment.Grouping, inputs []types.Type, sets [][]int, _ spill.Exchange) (*Aggregator, error) {
	c.Memory = max(1, c.Pool.Limit()/2/int64(len(sets)))
	a := &Aggregator{config: c}
	for _, set := range sets {
		groups, err := spill.NewGroups(c, g, inputs, set)
		if err != nil {
			return nil, err
		}
		a.sets = append(a.sets, groups)
	}
	return a, nil
}

// StreamTypes returns the column types of each stream that Merge takes.
func (a *Aggregator) StreamTypes() [][]types.Type { return a.sets[0].StreamTypes() }

func (a *Aggregator) each(do func(*spill.Groups) error) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, groups := range a.sets {
		if err := do(groups); err != nil {
			return err
		}
	}
	return nil
}

// Add takes in rows.
func (a *Aggregator) Add(worker int, batch *vector.Batch) error {
	return a.AddWeighted(worker, batch, nil)
}

// AddWeighted is Add where weights, unless nil, says how many equal rows each stands for.
func (a *Aggregator) AddWeighted(_ int, batch *vector.Batch, weights []int64) error {
	return a.each(func(g *spill.Groups) error { return g.AddWeighted(batch, weights) })
}

// Merge takes in partial groups, as a preagg.Table flushes them.
func (a *Aggregator) Merge(_, stream int, batch *vector.Batch) error {
	return a.each(func(g *spill.Groups) error { return g.Merge(stream, batch) })
}

// Finish hands out the groups.
func (a *Aggregator) Finish(ctx context.Context, next operator.Sink) error {
	return a.config.Workers.Turn(ctx, func() error {
		for set, groups := range a.sets {
			if err := groups.Finish(operator.NumberSet(set, func(b *vector.Batch) error { return next(0, b) })); err != nil {
				return err
			}
		}
		return nil
	})
}

// Spilled returns the bytes written to disk.
func (a *Aggregator) Spilled() (bytes int64) {
	for _, groups := range a.sets {
		bytes += groups.Spilled()
	}
	return bytes
}

// Close frees the memory and the files.
func (a *Aggregator) Close() {
	for _, groups := range a.sets {
		groups.Close()
	}
}
