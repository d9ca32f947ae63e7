package preagg

import (
	"context"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/grouptable"
	"github.com/scand-db/scand/internal/sys/hugepage"
	"github.com/scand-db/scand/internal/sys/sched"
)

// member is one of several tables that finish together. The first takes over the states and
// values of all, while the keys stay where they are. So no hash table grows, and all workers
// can look up keys at once.
type member struct {
	*Table
	// groups has the number in the whole of each of the table's groups, and own lists those that
	// no earlier member has. Both are nil for the first member, whose groups keep their numbers.
	groups, own []int32
	from, to    int // the numbers of its own groups in the whole
}

// TogetherBytes returns what the first of some tables grows by if t finishes together with it,
// and how much of that is values that must be hashed again, which hears no cancel.
func (t *Table) TogetherBytes() (total, hashed int) {
	for _, a := range t.distinct {
		hashed += a.values.pairs.Footprint()
	}
	return t.Footprint() - t.index.Footprint() + 4*t.index.Len(), hashed
}

// unite gives the first table the states and the values of all.
func unite(ctx context.Context, workers *sched.Workers, tables []*Table) ([]member, error) {
	members := []member{{Table: tables[0], to: tables[0].index.Len()}}
	for _, t := range tables[1:] {
		m := member{Table: t, from: members[len(members)-1].to}
		if err := m.match(ctx, workers, members); err != nil {
			return nil, err
		}
		if m.to > maxGroups {
			return nil, errTooManyGroups
		}
		if err := m.handOver(ctx, workers, tables[0]); err != nil {
			return nil, err
		}
		members = append(members, m)
	}
	return members, nil
}

// match looks up the table's keys in the earlier members, and numbers those that none has.
func (m *member) match(ctx context.Context, workers *sched.Workers, earlier []member) error {
	n := m.index.Len()
	m.groups = hugepage.Make[int32](n)
	m.index.Share()
	matchers := make([]*matcher, workers.Count())
	err := workers.Run(ctx, (n+exportRows-1)/exportRows, func(worker, task int) error {
		if matchers[worker] == nil {
			matchers[worker] = m.newMatcher(earlier)
		}
		matchers[worker].match(task*exportRows, min((task+1)*exportRows, n))
		return nil
	})
	if err != nil {
		return err
	}
	m.own = hugepage.Make[int32](n)[:0]
	for id, group := range m.groups {
		if group == grouptable.Absent {
			m.groups[id] = int32(m.from + len(m.own))
			m.own = append(m.own, int32(id))
		}
	}
	m.to = m.from + len(m.own)
	return nil
}

// matcher is one worker's means to match a member.
type matcher struct {
	*member
	earlier []member
	finders []*grouptable.Finder // of each earlier member
	sought  []*vector.Vector
	ids     []int32
}

func (m *member) newMatcher(earlier []member) *matcher {
	w := &matcher{member: m, earlier: earlier}
	for _, e := range earlier {
		w.finders = append(w.finders, e.index.Finder())
	}
	for _, k := range m.set {
		w.sought = append(w.sought, vector.New(m.keyTypes[k]))
	}
	return w
}

func (w *matcher) match(from, to int) {
	w.ids = vector.Sequence(w.ids, from, to)
	for i, finder := range w.finders {
		for k, v := range w.sought {
			w.index.Key(v, k, w.ids, w.index.Len())
		}
		renumbered, absent := w.earlier[i].groups, w.ids[:0]
		for row, found := range finder.Find(w.sought, len(w.ids)) {
			id := w.ids[row]
			w.groups[id] = int32(found)
			if found == grouptable.Absent {
				absent = append(absent, id)
			} else if renumbered != nil {
				w.groups[id] = renumbered[found]
			}
		}
		w.ids = absent
	}
}

// handOver merges the member's aggregates into those of the first table. Values go last, and on
// one worker: their index may ask the table's owner for memory, who then reads its footprint.
func (m *member) handOver(ctx context.Context, workers *sched.Workers, first *Table) error {
	err := workers.Run(ctx, len(m.plain), func(_, i int) error { return m.mergeState(ctx, workers, m.plain[i], first.plain[i]) })
	for i := 0; err == nil && i < len(m.distinct); i++ {
		err = workers.Turn(ctx, func() error { return first.distinct[i].values.absorb(m.distinct[i].values, m.groups) })
	}
	return err
}

func (m *member) mergeState(ctx context.Context, workers *sched.Workers, own, into *aggregate) error {
	var rows aggregates.Rows
	var ids []int64
	states, groups := vector.New(own.result), m.from
	step := stepFor(own.state.Footprint(), len(m.groups))
	for from := 0; from < len(m.groups); from += step {
		some := m.groups[from:min(from+step, len(m.groups))]
		if err := own.state.Export(states, from, from+len(some)); err != nil {
			return err
		}
		before := groups
		ids = vector.Sized(ids, len(some))
		for i, group := range some {
			ids[i] = int64(group)
			groups = max(groups, int(group)+1)
		}
		rows.Set(ids, nil, before, groups)
		if err := into.state.Merge(&rows, states); err != nil {
			return err
		}
		if err := workers.Yield(ctx); err != nil {
			return err
		}
	}
	return nil
}

// idsOf returns the table's own numbers for some groups of the whole, reusing dst if it can.
func (m *member) idsOf(dst []int32, from, to int) []int32 {
	if m.groups == nil {
		return vector.Sequence(dst, from, to)
	}
	return append(dst[:0], m.own[from-m.from:to-m.from]...)
}
