package hashagg

import (
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/preagg"
)

const (
	// growth bounds the capacity of a table, whose buffers double, by its footprint.
	growth = 2
	// maxReserved keeps a table far below its limit on groups, and quick to flush or finish.
	maxReserved = 1 << 30
	// Whatever the pool has left, a worker's tables may have one part in forcedShare of its
	// share between them, and each within these bounds.
	forcedShare = 16
	minForced   = 96 << 10
	maxForced   = 3 << 20

	// windowRows is how many rows a table is judged by.
	windowRows = 8 * vector.Size
	// passedWindows is how many windows' worth of rows then pass a table that has failed.
	passedWindows = 15
	// That doubles with each further failure in a row, up to maxBackoff times.
	maxBackoff = 2
	// A table that has hashed so many entries is leaving the cache. It must then make one part in
	// leastSaving fewer groups than it did when it was small.
	cachedGroups = 4 * windowRows
	leastSaving  = 16
	// It may still grow to one part in flushesPerGrowth of all that it has flushed, since keys
	// that come round in turn show no saving until it holds them all.
	flushesPerGrowth = 8
	// manyGroups is the number from which a table is far out of the cache.
	manyGroups = 1 << 18
)

// policy says when a worker gives up on its table.
type policy struct {
	// Rows pass a table that has hashed minHashed entries, if fewer than one in rowsPerHit
	// find their group in it.
	minHashed, rowsPerHit int
	// streaming flushes a table early if rows hardly return to its older groups.
	streaming bool
	// forced keeps a table whatever the pool says.
	forced bool
}

var (
	// With more hits, a table costs less than the partitions that it saves.
	localPolicy = policy{minHashed: 2 * windowRows, rowsPerHit: 4}
	// Rows that leave the process cost more, and all those of a frequent key would go to one node.
	remotePolicy = policy{minHashed: 2 * windowRows, rowsPerHit: 32, streaming: true}
)

// local is one worker's table, within the memory that the pool grants it.
type local struct {
	*tables
	table       *preagg.Table // nil while there are no groups
	emit        func(stream int, batch *vector.Batch) error
	reservation *memory.Reservation
	// reserved never shrinks while the table lives, since an emptied one keeps its capacity.
	reserved   int64
	hasShelved bool

	taken, passed int     // rows, since the table was empty
	window        int     // rows taken since the table was judged
	judged        int     // its groups then
	passing       int     // rows that are still to pass
	early         float64 // the share of rows that made groups in its second window, by when it had the frequent keys
	flushed       int     // groups, each time that it had grown in vain
	failures      int     // the judgements in a row that it has failed
}

func newLocal(t *tables, worker int) *local {
	emit := func(stream int, batch *vector.Batch) error { return t.overflow(worker, stream, batch) }
	return &local{tables: t, emit: emit, reservation: t.config.Pool.Reserve(consumer)}
}

// share returns the most that one worker's table reserves. The other half of the pool is
// for the partitions, which would otherwise spill all that a table flushes.
func (j *job) share() int64 {
	return min(j.config.Pool.Limit()/2/int64(j.config.Workers.Count()), maxReserved)
}

func (l *local) open() (err error) {
	if l.table != nil {
		return nil
	}
	if l.table, err = l.newTable(); err != nil {
		return err
	}
	l.table.LimitDirect(func(bytes int) bool { return l.reserve(l.table.Footprint()+bytes, l.share()) })
	return nil
}

func (l *local) groups() (n int) {
	if l.table != nil {
		n, _ = l.table.Len()
	}
	return n
}

func (l *local) update(in input) error {
	if l.passing > 0 {
		l.passing -= in.Rows
		l.passed += in.Rows
		return l.table.Pass(in.Batch, in.weights, in.states, l.emit)
	}
	if err := l.table.Update(in.Batch, in.weights, in.states); err != nil {
		return err
	}
	l.taken += in.Rows
	l.window += in.Rows
	fits := l.reserve(l.table.Footprint(), l.share())
	isStale := false
	if l.window >= windowRows {
		isStale = l.streaming && l.hasGrownInVain()
		l.judge()
		fits = fits && (l.reserved <= l.minimum() || l.reservation.TryResize(l.reserved))
	}
	if !fits {
		var err error
		if fits, err = l.shelve(); err != nil {
			return err
		}
	}
	switch {
	case !fits && l.canShrink(), l.hasShelved && l.groups() > shelvedGroups:
		return l.evict()
	case !fits:
		l.reserved = max(l.reserved, growth*int64(l.table.Footprint()))
		l.reservation.Force(l.reserved)
	case isStale && l.passing <= 0:
		l.flushed += l.groups()
		fallthrough
	case l.streaming && l.flushed == 0 && l.table.Full(math.MaxInt):
		l.restart()
		return l.table.Flush(l.emit)
	}
	return nil
}

// judge lets rows pass a table in which few find their group, if the input has many groups.
// It has about those of the table over the share of rows that find theirs. Once there have
// been two rows for each, the table pays after all.
func (l *local) judge() {
	groups, hashed := l.table.Len()
	hits := l.window - (groups - l.judged)
	expected := groups * l.window / max(hits, 1)
	if hashed >= l.minHashed && hits*l.rowsPerHit < l.window && expected > max(manyGroups, (l.taken+l.passed)/2) {
		l.passing = passedWindows * l.window << min(l.failures, maxBackoff)
		l.failures++
	} else {
		l.failures = 0
	}
	l.window, l.judged = 0, groups
}

// hasGrownInVain is judge for rows of which many have a few frequent keys. Those must not pass,
// but a table that stays in the cache collapses them as well as a large one does.
func (l *local) hasGrownInVain() bool {
	groups, hashed := l.table.Len()
	share := float64(groups-l.judged) / float64(l.window)
	if l.taken < 3*windowRows {
		l.early = share
	}
	return hashed >= max(cachedGroups, l.flushed/flushesPerGrowth) && (l.early-share)*leastSaving < l.early
}

func (l *local) minimum() int64 {
	return min(max(l.share()/forcedShare/int64(len(l.streams)), minForced), maxForced)
}

// reserve reports whether the table may have a footprint, and room to grow from it.
func (l *local) reserve(footprint int, limit int64) bool {
	wanted := growth * int64(footprint)
	if wanted <= l.reserved {
		return true
	}
	generous := wanted + wanted/8 // so that most batches need not ask
	switch {
	case wanted <= l.minimum():
		l.reservation.Force(generous)
	case wanted > limit || !l.reservation.TryResize(generous):
		return false
	}
	l.reserved = generous
	return true
}

// canShrink is false for one group that keeps no values, which would be as large again at once.
func (l *local) canShrink() bool {
	return !l.forced && (l.groups() > 1 || l.keepsValues())
}

// evict flushes the table and frees its memory. Rows then pass for a while, unless it has made them fewer.
func (l *local) evict() error {
	defer l.drop()
	flushed := make([]int, len(l.streams)) // rows
	err := l.table.Flush(func(stream int, batch *vector.Batch) error {
		flushed[stream] += batch.Rows
		return l.emit(stream, batch)
	})
	if saved := l.taken - slices.Max(flushed); saved*l.rowsPerHit < l.taken {
		l.passing = passedWindows * min(l.taken, 8*windowRows)
	}
	return err
}

// restart is for a table that has been emptied.
func (l *local) restart() {
	l.taken, l.passed, l.window, l.judged, l.hasShelved = 0, 0, 0, 0, false
}

func (l *local) drop() {
	l.restart()
	l.table, l.reserved = nil, 0
	l.reservation.Release()
}
