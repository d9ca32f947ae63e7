package hashagg

import (
	"context"
	"slices"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
)

const (
	// fewGroups is as many as are merged whatever the number of workers, and in the workers' order.
	fewGroups = 1 << 15
	// maxMergedBytes keeps a merge, which hears no cancel, well under a second.
	maxMergedBytes = 128 << 20
	// maxTogether is the most tables that finish together. Each looks its keys up in all those
	// before it, so more of them are finished sooner by way of partitions.
	maxTogether = 4
)

// tables is a table for each worker that has had rows.
type tables struct {
	*job
	shape
	policy
	space  spill.Config // the job's, or its serial form
	locals []*local
	shelf  *shelf // nil if overflow leaves the process
	// overflow takes the partial groups that a worker does not keep.
	overflow func(worker, stream int, batch *vector.Batch) error
}

func newTables(j *job, space spill.Config, s shape) *tables {
	return &tables{job: j, shape: s, policy: localPolicy, space: space, locals: make([]*local, space.Workers.Count())}
}

func (t *tables) local(worker int) (*local, error) {
	if t.locals[worker] == nil {
		t.locals[worker] = newLocal(t, worker)
	}
	return t.locals[worker], t.locals[worker].open()
}

func (t *tables) update(worker int, in input) error {
	if in.Rows == 0 {
		return nil
	}
	l, err := t.local(worker)
	if err != nil {
		return err
	}
	return l.update(in)
}

// filled returns the tables that have groups.
func (t *tables) filled() (list []*local) {
	for _, l := range t.locals {
		if l != nil && l.groups() > 0 {
			list = append(list, l)
		}
	}
	return list
}

// largestFirst is filled in that order.
func (t *tables) largestFirst() []*local {
	return slices.SortedStableFunc(slices.Values(t.filled()), func(a, b *local) int { return b.groups() - a.groups() })
}

// canFinishTogether reports whether the first of some tables may take in what
// [preagg.FinishTogether] gives it, and reserves that.
func (t *tables) canFinishTogether(list []*local) bool {
	if len(list) < 2 || len(list) > maxTogether {
		return len(list) < 2
	}
	if slices.ContainsFunc(list, func(l *local) bool { return l.hasShelved }) {
		return false // only the values of few groups can be narrowed within memory
	}
	bytes, hashed := list[0].table.Footprint(), 0
	for _, l := range list[1:] {
		more, moreHashed := l.table.TogetherBytes()
		bytes += more
		hashed += moreHashed
	}
	return hashed <= maxMergedBytes && list[0].reserve(bytes, t.share()*int64(len(list)))
}

func (t *tables) reserved() (bytes int64) {
	for _, l := range t.locals {
		if l != nil {
			bytes += l.reserved
		}
	}
	return bytes
}

// combine merges the tables into one, unless that means moving more than
// so many groups or the pool has no room for it.
func (t *tables) combine(limit int) error {
	list := t.filled()
	if len(list) < 2 {
		return nil
	}
	into, groups, bytes := list[0], 0, 0
	for _, l := range list {
		groups, bytes = groups+l.groups(), bytes+l.table.Footprint()
		if l.groups() > max(fewGroups, into.groups()) {
			into = l
		}
	}
	isQuick := bytes-into.table.Footprint() <= maxMergedBytes || groups <= fewGroups && t.listsAllValues()
	if groups-into.groups() > limit || !isQuick {
		return nil
	}
	if ok, err := into.makeRoomFor(list); !ok {
		return err
	}
	for _, l := range list {
		if l == into {
			continue
		}
		if err := into.table.Absorb(l.table); err != nil {
			return err
		}
		l.drop()
	}
	return nil
}

// makeRoomFor reports whether l may take in some tables, of which it is one. It shelves their values if it must.
func (l *local) makeRoomFor(list []*local) (bool, error) {
	fits := func() bool {
		bytes := 0
		for _, other := range list {
			bytes += other.table.Footprint()
		}
		return l.reserve(bytes, l.share()*int64(len(list)))
	}
	for _, other := range list {
		if fits() {
			return true, nil
		}
		if _, err := other.shelve(); err != nil {
			return false, err
		}
	}
	return fits(), nil
}

// flush empties all tables side by side, and frees them.
func (t *tables) flush(ctx context.Context) error {
	defer t.drop()
	list := t.filled()
	return t.space.Workers.Run(ctx, len(list), func(_, i int) error {
		defer list[i].drop()
		return list[i].table.Flush(func(stream int, batch *vector.Batch) error {
			if err := t.config.Workers.Yield(ctx); err != nil {
				return err
			}
			return list[i].emit(stream, batch)
		})
	})
}

func (t *tables) drop() {
	for _, l := range t.locals {
		if l != nil {
			l.drop()
		}
	}
	clear(t.locals)
}
