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
	isLocal bool      // there is no exchange
	// chains says that finished groups can stand for partial ones. They cannot in an
	// exchange, where each node would choose its own source.
	chains bool
}

// source is partial groups that are whole for the subsets of a set.
type source struct {
	set     []int
	streams []*spill.Rows
	limit   int64 // the rows beyond which it is not worth keeping
}

func newBase(j *job, first *groupingSet, isLocal bool) *base {
	b := &base{job: j, isLocal: isLocal, chains: isLocal && !slices.ContainsFunc(j.grouping.Aggregates, hasOwnPartialForm)}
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
	s := &source{set: set, limit: math.MaxInt64}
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

// order sorts the positions of the sets that are still to be derived. Of a large base, the
// finest go first, so that the others can start from their groups.
func (b *base) order(sets [][]int, pending []int) {
	if b.isLocal && b.sources[0].len() >= fewGroups {
		slices.SortStableFunc(pending, func(x, y int) int { return len(sets[y]) - len(sets[x]) })
	}
}

// derive hands out the groups of a set, from the smallest source that has its keys. If a later
// set could start from those groups, they become a source as they pass.
func (b *base) derive(ctx context.Context, set *groupingSet, isWanted bool, next operator.Sink) error {
	from := b.sources[0]
	if set.router == b.input {
		return set.finish(ctx, from.tee(next))
	}
	for _, s := range b.sources {
		if isSubset(set.router.set, s.set) && s.len() < from.len() {
			from = s
		}
	}
	for stream, rows := range from.streams {
		if err := b.read(ctx, set.router, stream, rows); err != nil {
			return err
		}
	}
	if !b.chains || !isWanted || from.len() < minSourceRows {
		return set.finish(ctx, next)
	}
	kept := b.newSource(set.router.set, b.streams[0])
	kept.limit = from.len() / shrinkage
	err := set.finish(ctx, kept.tee(next))
	if kept.len() > kept.limit {
		b.forget(len(b.sources) - 1)
	} else if len(b.sources) > maxSources {
		b.forget(1)
	}
	return err
}

// read keeps a few rows on one worker, and so in order.
func (b *base) read(ctx context.Context, into *router, stream int, rows *spill.Rows) error {
	workers := b.config.Workers
	if rows.Len() > windowRows && workers.Count() > 1 {
		return rows.Scan(ctx, func(worker int, batch *vector.Batch) error { return into.merge(worker, stream, batch) })
	}
	return workers.Turn(ctx, func() error {
		return b.each(ctx, rows, func(batch *vector.Batch) error { return into.merge(0, stream, batch) })
	})
}

func (s *source) len() int64 { return s.streams[0].Len() }

// tee also adds groups to s, until that has passed its limit.
func (s *source) tee(next operator.Sink) operator.Sink {
	return func(worker int, groups *vector.Batch) error {
		if s.len() <= s.limit {
			if err := s.streams[0].Add(worker, groups); err != nil {
				return err
			}
		}
		return next(worker, groups)
	}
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
