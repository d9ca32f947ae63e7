package hashagg

import (
	"context"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
)

// groupingSet aggregates by some of the keys.
type groupingSet struct {
	router *router
	stages []*partitioned // of each DISTINCT aggregate, and last the main one
}

func newGroupingSet(j *job, set []int, exchange spill.Exchange) *groupingSet {
	s := &groupingSet{router: newRouter(j, set, true)}
	for _, to := range s.router.valued {
		if to.pairs != nil {
			s.stages = append(s.stages, newPartitioned(to.pairs, 0, exchange))
		}
	}
	s.stages = append(s.stages, newPartitioned(s.router.main, 0, exchange))
	return s
}

// finish hands out the groups with all keys of the grouping, and then the aggregates.
func (s *groupingSet) finish(ctx context.Context, next operator.Sink) error {
	defer s.close()
	r, stages, workers := s.router, s.stages, s.router.config.Workers
	if err := workers.Run(ctx, len(stages)-1, func(_, i int) error { return stages[i].merge() }); err != nil {
		return err
	}
	for _, to := range r.valued {
		if to.pairs == nil {
			continue
		}
		err := stages[0].finish(ctx, func(worker int, pairs *vector.Batch) error {
			if err := r.config.Workers.Yield(ctx); err != nil {
				return err
			}
			return r.addDistinct(worker, to, pairs)
		})
		if err != nil {
			return err
		}
		stages[0].close()
		stages = stages[1:]
	}
	if err := workers.Turn(ctx, stages[0].merge); err != nil {
		return err
	}
	return stages[0].finish(ctx, s.withAllKeys(next))
}

// withAllKeys adds NULLs for the keys that the set lacks.
func (s *groupingSet) withAllKeys(next operator.Sink) operator.Sink {
	r := s.router
	keys := r.inputs[:r.grouping.Keys]
	if slices.Equal(r.set, firstColumns(len(keys))) {
		return next
	}
	nulls := make([]*vector.Batch, r.config.Workers.Count())
	return func(worker int, groups *vector.Batch) error {
		if nulls[worker] == nil {
			nulls[worker] = vector.NewBatch(keys)
		}
		columns := slices.Concat(nulls[worker].Columns, groups.Columns[len(r.set):])
		for i, k := range r.set {
			columns[k] = groups.Columns[i]
		}
		for k, v := range nulls[worker].Columns {
			if columns[k] == v && v.Len() != groups.Rows {
				v.Resize(v.Type, groups.Rows) // with zeros, since nothing else is ever written
				v.Nulls = vector.Sized(v.Nulls, groups.Rows)
				kernel.Fill(v.Nulls, true)
			}
		}
		return next(worker, &vector.Batch{Rows: groups.Rows, Columns: columns})
	}
}

func (s *groupingSet) spilled() (bytes int64) {
	for _, stage := range s.stages {
		bytes += stage.spilled()
	}
	return bytes
}

func (s *groupingSet) close() {
	for _, stage := range s.stages {
		stage.close()
	}
}
