package hashagg

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/preagg"
)

const (
	// maxLevel ends the division of partitions. Each level divides the groups by eight at
	// least, so only groups that no hash tells apart get this deep.
	maxLevel = 10
	// dividedRows is the size from which a partition is divided for the sake of the cache.
	dividedRows = 1 << 20
	// One stream of the first level is divided beforehand, into pieces of about pieceGroups, if that
	// makes manyPieces. A worker with fewPartitions or fewer, as in a large exchange, would grow a
	// table to their size for little use, and so gains from fewPieces on.
	pieceGroups   = 1 << 14
	manyPieces    = 32
	fewPieces     = 3
	fewPartitions = 4
)

// partitioned is tables that overflow into partitions, and the means to finish their groups.
type partitioned struct {
	*tables
	level    int
	exchange spill.Exchange // may be nil
	most     int            // as in a spill.Partitioning

	opening      sync.Mutex
	overflowed   atomic.Bool
	partitions   []*spill.Partitions // by stream, once overflowed
	finishers    []*partitioned      // by worker, at the next level
	view         vector.Batch        // of a finisher
	groupsPerRow float64             // in the last partition that a finisher has had
}

func newPartitioned(t *tables, level int, exchange spill.Exchange) *partitioned {
	p := &partitioned{tables: t, level: level, exchange: exchange, groupsPerRow: 1}
	t.overflow, t.forced = p.scatter, level == maxLevel
	if exchange != nil {
		t.policy = remotePolicy
		p.open()
	} else if t.keepsValues() {
		t.shelf = newShelf(t.config)
	}
	return p
}

func (p *partitioned) open() {
	p.opening.Lock()
	defer p.opening.Unlock()
	if p.overflowed.Load() {
		return
	}
	by := spill.Partitioning{Keys: firstColumns(p.Keys), Level: p.level, Exchange: p.exchange, Most: p.most, Packed: true}
	by.Siblings = len(p.streams)*p.config.Workers.Count()/p.space.Workers.Count() - 1
	for _, columns := range p.streamTypes() {
		p.partitions = append(p.partitions, spill.NewPartitions(p.space, consumer, columns, by))
	}
	p.overflowed.Store(true)
}

func (p *partitioned) scatter(worker, stream int, batch *vector.Batch) error {
	if !p.overflowed.Load() {
		p.open()
	}
	return p.partitions[stream].Add(worker, batch)
}

// merge makes one table of the workers', if their groups are few. In an exchange it also takes
// more, if rows have come back to them: the tables then likely hold the same, which need travel only once.
func (p *partitioned) merge() error {
	hasFewHits := func(l *local) bool { return l.taken < 2*l.groups() }
	if p.exchange != nil && !slices.ContainsFunc(p.filled(), hasFewHits) {
		return p.combine(manyGroups)
	}
	if p.overflowed.Load() {
		return nil
	}
	return p.combine(fewGroups)
}

// finish hands out the groups, and leaves p empty.
func (p *partitioned) finish(ctx context.Context, next operator.Sink) error {
	if filled := p.largestFirst(); !p.overflowed.Load() && p.canFinishTogether(filled) {
		return p.finishTables(ctx, filled, next)
	}
	defer p.close()
	if err := p.flush(ctx); err != nil {
		return err
	}
	var sealed [][]*spill.Rows // by stream and partition
	for _, stream := range p.partitions {
		own, err := stream.Seal(ctx)
		if err != nil {
			return err
		}
		sealed = append(sealed, own)
	}
	p.finishers = make([]*partitioned, p.space.Workers.Count())
	minPieces := manyPieces
	if len(sealed[0]) <= fewPartitions*len(p.finishers) {
		minPieces = fewPieces
	}
	return p.space.Workers.Run(ctx, len(sealed[0]), func(worker, i int) error {
		streams := make([]*spill.Rows, len(sealed))
		for stream := range streams {
			streams[stream] = sealed[stream][i]
		}
		hasRows := slices.ContainsFunc(streams, func(r *spill.Rows) bool { return r.Len() > 0 })
		if !hasRows && (i > 0 || !p.ownsKeylessGroup()) {
			return nil
		}
		if p.finishers[worker] == nil {
			p.finishers[worker] = newPartitioned(newTables(p.job, p.space.Serial(), p.shape), p.level+1, nil)
		}
		emit := func(_ int, b *vector.Batch) error { return next(worker, b) }
		if p.level > 0 || len(streams) > 1 {
			return p.finishers[worker].finishPartition(ctx, streams, emit)
		}
		return p.finishers[worker].finishInPieces(ctx, streams[0], minPieces, emit)
	})
}

// finishTables hands out the groups of some tables, of which there may be none.
func (p *partitioned) finishTables(ctx context.Context, filled []*local, next operator.Sink) error {
	var list []*preagg.Table
	for _, l := range filled {
		l.restart()
		list = append(list, l.table)
	}
	if len(list) == 0 {
		empty, err := p.newTable()
		if err != nil {
			return err
		}
		list = append(list, empty)
	}
	return preagg.FinishTogether(ctx, p.space.Workers, list, next)
}

// ownsKeylessGroup reports whether this process gives the row of a grouping without keys.
func (p *partitioned) ownsKeylessGroup() bool {
	self := 0
	if p.exchange != nil {
		_, self = p.exchange.Nodes()
	}
	return p.Keys == 0 && self == 0
}

// finishPartition aggregates one partition of the level above, and frees it.
func (p *partitioned) finishPartition(ctx context.Context, streams []*spill.Rows, next operator.Sink) error {
	p.minHashed = math.MaxInt
	if slices.ContainsFunc(streams, func(r *spill.Rows) bool { return r.Len() >= dividedRows }) && !p.forced {
		p.minHashed = manyGroups
	}
	for stream, rows := range streams {
		var err error
		if stream > 0 && p.isTooLarge(stream, rows) {
			next, err = p.mergeLargeGroup(ctx, stream, rows, next)
		} else {
			err = p.each(ctx, rows, p.merger(stream))
		}
		if err != nil {
			return err
		}
		rows.Close()
	}
	return p.finish(ctx, next)
}

// finishInPieces is finishPartition for one stream. It first divides that, if its groups would
// be far out of the cache, to judge by the last partition.
func (p *partitioned) finishInPieces(ctx context.Context, rows *spill.Rows, minPieces int, next operator.Sink) error {
	groups := 0
	count := func(worker int, batch *vector.Batch) error {
		groups += batch.Rows
		return next(worker, batch)
	}
	pieces := int(float64(rows.Len()) * p.groupsPerRow / pieceGroups)
	defer func() { p.most, p.groupsPerRow = 0, float64(groups)/float64(max(1, rows.Len())) }()
	if pieces < minPieces || growth*rows.Size() > p.room() {
		return p.finishPartition(ctx, []*spill.Rows{rows}, count)
	}
	p.most = pieces
	if err := p.each(ctx, rows, func(batch *vector.Batch) error { return p.scatter(0, 0, batch) }); err != nil {
		return err
	}
	rows.Close()
	return p.finish(ctx, count)
}

// room returns the memory that a finisher can count on.
func (p *partitioned) room() int64 {
	return min(p.share(), p.config.Pool.Reserve(consumer).Room()+p.reserved())
}

func (p *partitioned) merger(stream int) func(*vector.Batch) error {
	return func(batch *vector.Batch) error { return p.update(0, p.inputOf(&p.view, stream, batch)) }
}

// spilled returns the bytes in the files that are open.
func (p *partitioned) spilled() (bytes int64) {
	for _, stream := range p.partitions {
		bytes += stream.Spilled()
	}
	if p.shelf != nil {
		bytes += p.shelf.Spilled()
	}
	return bytes
}

func (p *partitioned) close() {
	p.drop()
	for _, finisher := range p.finishers {
		if finisher != nil {
			finisher.close()
		}
	}
	for _, stream := range p.partitions {
		stream.Close()
	}
	p.job.spilled.Add(p.spilled())
	if p.shelf != nil {
		p.shelf.Close()
		p.shelf = newShelf(p.config)
	}
	p.partitions, p.finishers = nil, nil
	p.overflowed.Store(false)
}
