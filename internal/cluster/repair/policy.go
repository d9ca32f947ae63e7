package repair

import (
	"cmp"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
)

// This file says which moves the controller makes unasked.

// vanishedShare is the part of the nodes, one in so many, above which a failure of the network
// or of the power is likelier than their loss, and their copies would overfill the others.
const vanishedShare = 3

// vanished returns the nodes that are down if they are too many to repair. It leaves out those
// that have been dealt with, in that nothing of theirs is left to copy.
func (v view) vanished(tables []*catalog.Table) []string {
	isUp := func(node string) bool { return v[node].isUp }
	pending := map[string]bool{}
	for _, t := range tables {
		for _, e := range t.AllExtents() {
			for _, node := range e.Nodes {
				pending[node] = pending[node] || slices.ContainsFunc(e.Nodes, isUp)
			}
		}
	}
	down := slices.DeleteFunc(v.down(), func(node string) bool { return !pending[node] })
	if len(down) < 2 || len(down)*vanishedShare <= len(v)-len(v.down())+len(down) {
		return nil
	}
	return down
}

// allows reports whether an extent may be moved. A move gives up each copy that is not whole,
// so none of those may be about to come back.
func (v view) allows(e catalog.Extent, known map[copyOf]state) bool {
	isWhole, isSettled := true, true
	for _, node := range e.Nodes {
		c := known[copyOf{node, e.ID}]
		n := v[node]
		switch {
		case c.unreached && (!n.isDown || !n.isSettled), !c.unreached && !n.isUp:
			return false
		case c.fault != "" && c.disk == 0 && !n.isSettled, c.fault != "" && c.disk != 0 && !n.isDamaged:
			return false
		}
		isWhole = isWhole && c.fault == ""
		isSettled = isSettled && n.isSettled
	}
	return !isWhole || isSettled
}

// task is a move, and the table that it is in.
type task struct {
	table *catalog.Table
	*move
}

// restores reports whether the extent has fewer copies than it should.
func (t task) restores() bool { return len(t.from) < t.table.Copies() }

// urgency is lower for a task that should come sooner.
func (t task) urgency() int {
	if t.restores() {
		return len(t.from) - types.MaxReplicas
	}
	return 0
}

// tasks plans for all tables, and puts the extents with the fewest copies first.
func (v view) tasks(tables []*catalog.Table, all disks, s *inventory) (tasks []task) {
	for _, t := range tables {
		for _, projection := range t.WithProjections() {
			extents := slices.DeleteFunc(slices.Clone(projection.Extents), func(e catalog.Extent) bool { return !v.allows(e, s.copies) })
			goal := goal{copies: t.Copies(), fixed: s.fixed[partOf{t.Folder, projection.ProjectionID()}]}
			if v.isSettled() {
				goal.tolerance = unaskedTolerance
			}
			for _, m := range all.plan(extents, goal, s.copies) {
				if len(m.to) == t.Copies() || len(m.to) > len(m.from) {
					tasks = append(tasks, task{t, m})
				}
			}
		}
	}
	slices.SortStableFunc(tasks, func(a, b task) int { return cmp.Compare(a.urgency(), b.urgency()) })
	return tasks
}

// nextBatch returns the first tasks that one commit can take, up to about so many bytes.
func nextBatch(tasks []task, bytes int64) (moves []*move) {
	for _, t := range tasks[:min(len(tasks), movesPerCommit)] {
		if bytes <= 0 || t.table != tasks[0].table || t.urgency() != tasks[0].urgency() {
			break
		}
		moves = append(moves, t.move)
		bytes -= t.extent.Bytes
	}
	return moves
}
