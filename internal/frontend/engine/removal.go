package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

const (
	// cheapRewrite is how many bytes of extents a statement rewrites rather than mark. Small
	// tables thus never have marks, and their deleted rows leave the disks at once.
	cheapRewrite = 256 << 10
	// An extent is rewritten once one in so many of its rows are marked, which every scan would read.
	rewriteShare = 4
	// A request has up to rewritesPerCall extents, and marksPerCall bytes of their marks.
	rewritesPerCall = 256
	marksPerCall    = 32 << 20
)

// remove adds to edit what takes a set of rows out of its table or projection.
// Each extent is dropped, given more marks, or rewritten by one of its nodes.
func (c *txn) remove(ctx context.Context, rows *rowSet, edit *catalog.VersionEdit) error {
	t := rows.table
	room := c.roomFor(t, edit)
	var rewritten []catalog.Extent
	for _, old := range t.Extents {
		e, part := old, rows.parts[old.ID]
		if part != nil {
			e.Marks = old.Marks.Union(part.Set(), old.Rows)
		}
		switch {
		case rows.whole[e.ID] || e.LiveRows() == 0:
			edit.Remove = append(edit.Remove, old)
		case part == nil: // it stays as it is
		case room.marks(old, e):
			edit.Mark = append(edit.Mark, catalog.Marking{Extent: old, Marks: e.Marks})
		default:
			edit.Remove = append(edit.Remove, old)
			rewritten = append(rewritten, e)
		}
	}
	rests, err := c.rewrite(ctx, t, rewritten)
	edit.Add = append(edit.Add, rests...)
	return err
}

// changeRoom is what a statement has left to spend on a table, in bytes.
type changeRoom struct {
	rewrites    int64
	moreMarks   int
	alwaysMarks bool // however small or empty an extent is, for tests
}

func (c *txn) roomFor(t *catalog.Table, edit *catalog.VersionEdit) *changeRoom {
	_, written := t.WithExtents(edit.Add).Totals()
	return &changeRoom{rewrites: cheapRewrite - written, moreMarks: catalog.MaxTableMarks - t.MarkBytes(), alwaysMarks: c.SetRows != 0}
}

// marks reports whether an extent is to get the marks of next rather than be rewritten, and spends the room for that.
func (r *changeRoom) marks(old, next catalog.Extent) bool {
	growth := len(next.Marks) - len(old.Marks)
	switch {
	case len(next.Marks) > old.MaxMarks() || growth > r.moreMarks:
	case r.alwaysMarks || old.Bytes > r.rewrites && next.Marks.Count() < old.Rows/rewriteShare:
		r.moreMarks -= growth
		return true
	}
	r.rewrites -= old.Bytes
	r.moreMarks += len(old.Marks)
	return false
}

// rewrite has nodes copy extents of t without their marked rows, and returns the copies in the same order.
func (c *txn) rewrite(ctx context.Context, t *catalog.Table, extents []catalog.Extent) (all []catalog.Extent, err error) {
	c.nodesToSweep = append(c.nodesToSweep, replica.NodesOf(extents)...)
	var targets *replica.Placement
	if t.Copies() > 1 && len(extents) > 0 {
		if targets, err = c.place(ctx, t); err != nil {
			return nil, err
		}
	}
	var mu sync.Mutex
	rests := map[string][]catalog.Extent{}
	for _, some := range rewriteCalls(extents) {
		err := c.picker.Each(ctx, some, func(ctx context.Context, h replica.Assignment) (int, error) {
			outcomes, err := c.rewriteOn(ctx, t, h, targets)
			mu.Lock()
			defer mu.Unlock()
			for i, outcome := range outcomes {
				rests[h.Extents[i].ID] = outcome.Rest
			}
			return 0, err
		})
		if err != nil {
			return nil, err
		}
	}
	for _, old := range extents {
		for _, rest := range rests[old.ID] {
			rest.Succeed(old)
			rest.Bounds = old.Bounds
			all = append(all, rest)
		}
	}
	return all, nil
}

// rewriteCalls divides extents among requests.
func rewriteCalls(extents []catalog.Extent) (calls [][]catalog.Extent) {
	for len(extents) > 0 {
		n, marks := 1, len(extents[0].Marks)
		for n < min(len(extents), rewritesPerCall) && marks+len(extents[n].Marks) <= marksPerCall {
			marks += len(extents[n].Marks)
			n++
		}
		calls = append(calls, extents[:n])
		extents = extents[n:]
	}
	return calls
}

// rewriteOn takes nil for the targets of a table without replicas.
func (c *txn) rewriteOn(ctx context.Context, t *catalog.Table, h replica.Assignment, targets *replica.Placement) ([]rpc.Outcome, error) {
	reply, err := rpc.Call[rpc.Deleted](ctx, c.Conn(), h.Node, rpc.OpDelete, &rpc.Delete{
		Extents: h.WithMarksIn(c.Folder), Txn: c.ID, Columns: t.Columns, Layout: t.Layout,
	})
	if err != nil {
		return nil, err
	}
	if err := c.cluster.CheckPinned(ctx, t, h.Node, reply.Pinned); err != nil {
		return nil, err
	}
	if len(reply.Outcomes) != len(h.Extents) {
		return nil, errors.New("node " + h.Node + " did not answer for every extent")
	}
	for i, e := range h.Extents {
		if err := checkRest(e, reply.Outcomes[i].Rest); err != nil {
			return nil, fmt.Errorf("node %s: %w; nothing was changed", h.Node, err)
		}
	}
	for i := 0; targets != nil && i < len(reply.Outcomes); i++ {
		if err := targets.Replicate(ctx, reply.Outcomes[i].Rest); err != nil {
			return nil, err
		}
	}
	c.counting.Lock()
	defer c.counting.Unlock()
	c.stats.Add(reply.Stats)
	return reply.Outcomes, nil
}

// checkRest counts the rows that a node has copied, so that a fault in its scan cannot lose one for good.
func checkRest(old catalog.Extent, rest []catalog.Extent) error {
	var kept int64
	for _, e := range rest {
		kept += e.Rows
	}
	if kept != old.LiveRows() {
		return fmt.Errorf("extent %s has %d rows, but %d would be kept and %d deleted", old.ID, old.Rows, kept, old.Marks.Count())
	}
	return nil
}
