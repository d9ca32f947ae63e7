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
	set       []int
	streams   []*spill.Rows
	limit     int64 // the rows beyond which it is not worth keeping
	isFilling bool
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

// nextWave takes from the pending sets those to derive next. Of a large base, the finest go
// first, and side by side if there is one for each worker: that saves merging their tables.
func (b *base) nextWave(sets [][]int, pending []int) (wave, rest []int) {
	workers := b.config.Workers.Count()
	if !b.isLocal || b.sources[0].len() < fewGroups {
		return pending[:1], pending[1:]
	}
	slices.SortStableFunc(pending, func(x, y int) int { return len(sets[y]) - len(sets[x]) })
	n := 1
	for n < min(len(pending), max(workers, maxSources)) && len(sets[pending[n]]) == len(sets[pending[0]]) {
		n++
	}
	if n < workers {
		n = 1
	}
	return pending[:n], pending[n:]
}

// derivation is a set, where its rows come from, and where its groups go.
type derivation struct {
	set  *groupingSet
	from []*spill.Rows // by stream
	next operator.Sink
}

// plan picks the smallest source that has the keys of a set. If a later set could start from
// its groups, they become a source as they pass.
func (b *base) plan(set *groupingSet, isWanted bool, next operator.Sink) derivation {
	from := b.sources[0]
	if set.router == b.input {
		return derivation{set: set, next: from.tee(next)}
	}
	for _, s := range b.sources {
		if !s.isFilling && isSubset(set.router.set, s.set) && s.len() < from.len() {
			from = s
		}
	}
	if b.chains && isWanted && from.len() >= minSourceRows {
		kept := b.newSource(set.router.set, b.streams[0])
		kept.limit, kept.isFilling = from.len()/shrinkage, true
		next = kept.tee(next)
	}
	return derivation{set, from.streams, next}
}

func (d derivation) run(ctx context.Context, next operator.Sink) error {
	for stream, rows := range d.from {
		if err := d.read(ctx, stream, rows); err != nil {
			return err
		}
	}
	return d.set.finish(ctx, next)
}

// read keeps a few rows on one worker, and so in order.
func (d derivation) read(ctx context.Context, stream int, rows *spill.Rows) error {
	r := d.set.router
	workers := r.main.space.Workers
	if rows.Len() > windowRows && workers.Count() > 1 {
		return rows.Scan(ctx, func(worker int, batch *vector.Batch) error { return r.merge(worker, stream, batch) })
	}
	return workers.Turn(ctx, func() error {
		return r.each(ctx, rows, func(batch *vector.Batch) error { return r.merge(0, stream, batch) })
	})
}

// prune follows a wave. It forgets the sources that have passed their limit, and the oldest.
func (b *base) prune() {
	for i := len(b.sources) - 1; i > 0; i-- {
		s := b.sources[i]
		s.isFilling = false
		if s.len() > s.limit {
			b.forget(i)
		}
	}
	for len(b.sources) > maxSources {
		b.forget(1)
	}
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
