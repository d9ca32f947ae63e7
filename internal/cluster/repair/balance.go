package repair

import (
	"cmp"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// disk is one disk of a node, as the moves so far would leave it.
type disk struct {
	node   string
	zone   string // empty is a zone of its own
	number int64  // counted from 1
	takes  bool   // new copies
	free   int64
	bytes  int64   // of the projection being planned
	holds  []*move // the largest first, then those that have come
}

// move takes an extent from the disks that have it whole to those that should.
type move struct {
	extent   catalog.Extent
	from, to []*disk
}

func onNode(list []*disk, node string) bool {
	return slices.ContainsFunc(list, func(d *disk) bool { return d.node == node })
}

func (m *move) isNeeded() bool {
	return len(m.to) != len(m.extent.Nodes) || slices.ContainsFunc(m.to, func(d *disk) bool { return !slices.Contains(m.from, d) })
}

// nodes returns those that read or write for m.
func (m *move) nodes() (nodes []string) {
	for _, d := range slices.Concat(m.from, m.to) {
		nodes = append(nodes, d.node)
	}
	return nodes
}

// crowding returns how many copies would share the zone of one on d, without one that is leaving.
func (m *move) crowding(d, leaving *disk) (n int) {
	for _, other := range m.to {
		if other != d && other != leaving && d.zone != "" && other.zone == d.zone {
			n++
		}
	}
	return n
}

// compare orders disks from the best for a copy of m to the worst.
func (m *move) compare(a, b, leaving *disk) int {
	return cmp.Or(cmp.Compare(m.crowding(a, leaving), m.crowding(b, leaving)), cmp.Compare(a.bytes, b.bytes), cmp.Compare(b.free, a.free))
}

func (m *move) enter(d *disk) {
	m.to, d.holds, d.bytes = append(m.to, d), append(d.holds, m), d.bytes+m.extent.Bytes
	if !slices.Contains(m.from, d) {
		d.free -= m.extent.Bytes
	}
}

func (m *move) leave(d *disk) {
	m.to, d.bytes = slices.DeleteFunc(m.to, func(other *disk) bool { return other == d }), d.bytes-m.extent.Bytes
	d.holds = slices.DeleteFunc(d.holds, func(other *move) bool { return other == m })
}

// disks is the disks of the nodes that are up.
type disks []*disk

func disksOf(states []replica.NodeState) (l disks) {
	for _, s := range states {
		for i := 0; s.Err == nil && i < len(s.Status.Disks); i++ {
			l = append(l, &disk{node: s.Name, zone: s.Status.Zone, number: int64(i + 1), takes: s.Takes(), free: s.Status.Disks[i].Free})
		}
	}
	return l
}

// Disks count as even while they differ by at most a part, one in so many, of the fuller. The
// controller begins at the greater difference and then goes on to the lesser, so that it seldom has to.
const (
	evenTolerance    = 20
	unaskedTolerance = 5
)

// goal is what a plan aims at.
type goal struct {
	copies    int
	tolerance int64            // beyond which the disks are evened out; zero for never
	fixed     map[diskOf]int64 // the bytes of the extents that the plan is not given
}

// plan returns the moves that give a projection's extents their copies, and each disk about
// as many of its bytes.
func (l disks) plan(extents []catalog.Extent, g goal, known map[copyOf]state) []*move {
	for _, d := range l {
		d.bytes = g.fixed[diskOf{d.node, d.number}]
		d.holds = nil
	}
	var moves []*move
	for _, e := range slices.SortedStableFunc(slices.Values(extents), func(a, b catalog.Extent) int { return cmp.Compare(b.Bytes, a.Bytes) }) {
		if m := l.locate(e, known); len(m.from) > 0 {
			moves = append(moves, m)
		}
	}
	moves = slices.DeleteFunc(moves, func(m *move) bool { return !l.complete(m, g.copies, known) })
	if g.tolerance > 0 && l.shift(g.tolerance) {
		for l.shift(evenTolerance) {
		}
	}
	return slices.DeleteFunc(moves, func(m *move) bool { return !m.isNeeded() })
}

// locate leaves each whole copy where it is, unless its node is being drained.
func (l disks) locate(e catalog.Extent, known map[copyOf]state) *move {
	m := &move{extent: e}
	for _, node := range e.Nodes {
		c := known[copyOf{node, e.ID}]
		at := slices.IndexFunc(l, func(d *disk) bool { return d.node == node && d.number == c.disk })
		if c.fault != "" || at < 0 {
			continue
		}
		m.from = append(m.from, l[at])
		if l[at].takes {
			m.enter(l[at])
		}
	}
	return m
}

// complete gives m as many copies as it should have, or as it can. It reports false
// if m is better left alone, as it would give up a copy on a node that is down for none.
func (l disks) complete(m *move, copies int, known map[copyOf]state) bool {
	for len(m.to) > copies {
		m.leave(slices.MaxFunc(m.to, func(a, b *disk) int { return m.compare(a, b, nil) }))
	}
	for d := l.emptiest(m, nil); d != nil && len(m.to) < copies; d = l.emptiest(m, nil) {
		m.enter(d)
	}
	l.spread(m)
	for _, d := range m.from {
		if len(m.to) < copies && !onNode(m.to, d.node) {
			m.enter(d)
		}
	}
	// A node may also have gone down between the check of its copy and the poll that has listed the disks.
	unreached := slices.ContainsFunc(m.extent.Nodes, func(node string) bool {
		c := known[copyOf{node, m.extent.ID}]
		return c.unreached || c.fault == "" && !onNode(m.from, node)
	})
	return len(m.to) == copies || len(m.to) > len(m.from) || !unreached
}

// spread takes copies that share a zone to zones with fewer.
func (l disks) spread(m *move) {
	for _, from := range slices.Clone(m.to) {
		if m.crowding(from, nil) == 0 {
			continue
		}
		if to := l.emptiest(m, from); to != nil && m.crowding(to, from) < m.crowding(from, nil) {
			m.leave(from)
			m.enter(to)
		}
	}
}

// emptiest returns the disk that would best take one more copy, or the one that is on leaving.
func (l disks) emptiest(m *move, leaving *disk) (best *disk) {
	for _, d := range l {
		allowed := d.takes && d != leaving && (!onNode(m.to, d.node) || leaving != nil && d.node == leaving.node)
		if allowed && d.free > m.extent.Bytes+extentwriter.ExtentBytes && (best == nil || m.compare(d, best, leaving) < 0) {
			best = d
		}
	}
	return best
}

// shift moves a copy off the fullest disk that can give one to a clearly emptier disk.
// Each shift makes the disks more even, so they come to an end.
func (l disks) shift(tolerance int64) bool {
	for _, from := range slices.SortedStableFunc(slices.Values(l), func(a, b *disk) int { return cmp.Compare(b.bytes, a.bytes) }) {
		for _, m := range from.holds {
			to := l.emptiest(m, from)
			if to == nil || m.extent.Staged || m.crowding(to, from) > m.crowding(from, nil) {
				continue
			}
			if from.bytes-to.bytes > max(m.extent.Bytes*3/2, from.bytes/tolerance) {
				m.leave(from)
				m.enter(to)
				return true
			}
		}
	}
	return false
}
