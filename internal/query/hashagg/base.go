package hashagg

import (
	"context"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
)

const (
	// A set's groups are kept as a source if its own source has minSourceRows, and
	// shrinkage times as many as it has.
	minSourceRows = vector.Size
	shrinkage     = 2
	// maxSources is more than the depth of the largest CUBE.
	maxSources = 32
)

// base is the partial groups of all keys, from which several grouping sets are derived.
type base struct {
	*job
	input   *router
	partial *Partial  // nil if the first set takes the input, and its groups are the base
	sources []*source // the first has all keys
	// chains says that finished groups can stand for partial ones. They cannot in an
	// exchange, where each node would choose its own source.
	chains bool
}

// source is partial groups that are whole for the subsets of a set.
type source struct {
	set     []int
	streams []*spill.Rows
}

func newBase(j *job, first *groupingSet, isLocal bool) *base {
	b := &base{job: j, chains: isLocal && !slices.ContainsFunc(j.grouping.Aggregates, hasOwnPartialForm)}
	all := b.newSource(firstColumns(j.grouping.Keys), j.streams...)
	if b.chains && isSubset(all.set, first.router.set) {
		b.input = first.router
		return b
	}
	b.partial = newPartial(j, localPolicy, func(worker, stream int, batch *vector.Batch) error {
		return all.streams[stream].Add(worker, batch)
	})
	b.input = b.partial.router
	return b
}

func hasOwnPartialForm(a fragment.Aggregate) bool {
	return a.KeepsValues() || aggregates.IsPacked(a.Function)
}

func (b *base) newSource(set []int, streams ...[]types.Type) *source {
	s := &source{set: set}
	for _, columns := range streams {
		s.streams = append(s.streams, spill.NewRows(b.config, consumer, columns))
	}
	b.sources = append(b.sources, s)
	return s
}

// seal follows the last row.
func (b *base) seal(ctx context.Context) error {
	if b.partial == nil {
		return nil
	}
	return b.partial.Flush(ctx)
}

// derive hands out the groups of a set, which it makes of the smallest source that has its keys.
func (b *base) derive(ctx context.Context, set *groupingSet, later [][]int, next operator.Sink) error {
	from := b.sources[0]
	if set.router == b.input {
		return set.finish(ctx, tee(from.streams[0], math.MaxInt64, next))
	}
	for _, s := range b.sources {
		if isSubset(set.router.set, s.set) && s.streams[0].Len() < from.streams[0].Len() {
			from = s
		}
	}
	for stream, rows := range from.streams {
		if err := b.read(ctx, rows, func(worker int, batch *vector.Batch) error { return set.router.merge(worker, stream, batch) }); err != nil {
			return err
		}
	}
	rows, isCoarser := from.streams[0].Len(), func(keys []int) bool { return isSubset(keys, set.router.set) }
	if !b.chains || rows < minSourceRows || !slices.ContainsFunc(later, isCoarser) {
		return set.finish(ctx, next)
	}
	kept := b.newSource(set.router.set, b.streams[0]).streams[0]
	err := set.finish(ctx, tee(kept, rows/shrinkage, next))
	if kept.Len() > rows/shrinkage {
		b.forget(len(b.sources) - 1)
	} else if len(b.sources) > maxSources {
		b.forget(1)
	}
	return err
}

// tee also adds rows to a list, until that has passed a limit.
func tee(kept *spill.Rows, limit int64, next operator.Sink) operator.Sink {
	return func(worker int, groups *vector.Batch) error {
		if kept.Len() <= limit {
			if err := kept.Add(worker, groups); err != nil {
				return err
			}
		}
		return next(worker, groups)
	}
}

// read keeps a few rows on one worker, and so in order.
func (b *base) read(ctx context.Context, rows *spill.Rows, sink operator.Sink) error {
	if rows.Len() > windowRows {
		return rows.Scan(ctx, sink)
	}
	return b.config.Workers.Turn(ctx, func() error {
		return rows.Each(func(batch *vector.Batch) error { return sink(0, batch) })
	})
}

func isSubset(set, of []int) bool {
	return !slices.ContainsFunc(set, func(k int) bool { return !slices.Contains(of, k) })
}

func (b *base) forget(i int) {
	for _, rows := range b.sources[i].streams {
		rows.Close()
		b.job.spilled.Add(rows.Spilled())
	}
	b.sources = slices.Delete(b.sources, i, i+1)
}

// spilled returns the bytes in the files that are open.
func (b *base) spilled() (bytes int64) {
	for _, s := range b.sources {
		for _, rows := range s.streams {
			bytes += rows.Spilled()
		}
	}
	return bytes
}

func (b *base) close() {
	if b.partial != nil {
		b.partial.Close()
	}
	for len(b.sources) > 0 {
		b.forget(0)
	}
}
