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
	number int64 // counted from 1
	takes  bool  // new copies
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
			l = append(l, &disk{node: s.Name, number: int64(i + 1), takes: s.Takes(), free: s.Status.Disks[i].Free})
		}
	}
	return l
}

// plan returns the moves that give a projection's extents their copies, and each disk about
// as many of its bytes.
func (l disks) plan(extents []catalog.Extent, copies int, known map[copyOf]state) []*move {
	for _, d := range l {
		d.bytes, d.holds = 0, nil
	}
	var moves []*move
	for _, e := range slices.SortedStableFunc(slices.Values(extents), func(a, b catalog.Extent) int { return cmp.Compare(b.Bytes, a.Bytes) }) {
		if m := l.locate(e, known); len(m.from) > 0 {
			moves = append(moves, m)
		}
	}
	moves = slices.DeleteFunc(moves, func(m *move) bool { return !l.complete(m, copies, known) })
	for l.shift() {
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
		m.leave(slices.MaxFunc(m.to, func(a, b *disk) int { return cmp.Compare(a.bytes, b.bytes) }))
	}
	for d := l.emptiest(m, nil); d != nil && len(m.to) < copies; d = l.emptiest(m, nil) {
		m.enter(d)
	}
	for _, d := range m.from {
		if len(m.to) < copies && !onNode(m.to, d.node) {
			m.enter(d)
		}
	}
	unreached := slices.ContainsFunc(m.extent.Nodes, func(node string) bool { return known[copyOf{node, m.extent.ID}].unreached })
	return len(m.to) == copies || len(m.to) > len(m.from) || !unreached
}

// emptiest returns the disk that would best take one more copy, or the one that is on leaving.
func (l disks) emptiest(m *move, leaving *disk) (best *disk) {
	for _, d := range l {
		allowed := d.takes && d != leaving && (!onNode(m.to, d.node) || leaving != nil && d.node == leaving.node)
		if allowed && d.free > m.extent.Bytes+extentwriter.ExtentBytes && (best == nil || cmp.Or(cmp.Compare(d.bytes, best.bytes), cmp.Compare(best.free, d.free)) < 0) {
			best = d
		}
	}
	return best
}

// shift moves a copy off the fullest disk that can give one to a clearly emptier disk.
// Each shift makes the disks more even, so they come to an end.
func (l disks) shift() bool {
	for _, from := range slices.SortedStableFunc(slices.Values(l), func(a, b *disk) int { return cmp.Compare(b.bytes, a.bytes) }) {
		for _, m := range from.holds {
			to := l.emptiest(m, from)
			if to != nil && !m.extent.Staged && from.bytes-to.bytes > max(m.extent.Bytes*3/2, from.bytes/20) {
				m.leave(from)
				m.enter(to)
				return true
			}
		}
	}
	return false
}
