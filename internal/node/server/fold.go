package server

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

const (
	// foldAfter is how long a deleted row may stay in its extent's file. A table whose rows
	// change all over is rewritten that often.
	foldAfter = 24 * time.Hour
	// foldAbove is the bytes of marks from which a table's are folded in sooner, so that
	// statements seldom meet the limit and rewrite extents themselves.
	foldAbove = catalog.MaxTableMarks / 2
)

// toFold picks, from a node's extents of a table, the one to rewrite next without its marked
// rows. It returns none or one. tableMarks is the bytes of all the table's marks.
func toFold(extents []catalog.Extent, tableMarks int, u urgency, now time.Time) []catalog.Extent {
	marked := slices.DeleteFunc(slices.Clone(extents), func(e catalog.Extent) bool { return !e.IsMarked() })
	if len(marked) == 0 {
		return nil
	}
	oldest := slices.MinFunc(marked, func(a, b catalog.Extent) int { return cmp.Compare(a.MarkedAt, b.MarkedAt) })
	switch {
	case u == complete || now.Sub(time.Unix(oldest.MarkedAt, 0)) >= foldAfter:
		return []catalog.Extent{oldest}
	case tableMarks > foldAbove:
		return []catalog.Extent{slices.MaxFunc(marked, func(a, b catalog.Extent) int { return cmp.Compare(len(a.Marks), len(b.Marks)) })}
	}
	return nil
}

// noteDueMarks has Maintain visit a table whose marks are due, though it has had no new extent.
func (n *Node) noteDueMarks(ctx context.Context, folder string) error {
	t, err := n.Catalog.ListIn(ctx, folder, catalog.Filter{
		Node:      n.Store.Name(),
		Manifests: func(t *catalog.Tally) bool { return t.Marked > 0 },
		Extents:   func(e *catalog.Extent) bool { return e.IsMarked() },
	})
	if t == nil {
		return err
	}
	own := n.ownExtents(t.AllExtents(), &pass{horizon: t.Version, down: n.downNodes(ctx, whenDue)})
	if len(toFold(own, t.MarkBytes(), whenDue, time.Now())) > 0 {
		n.dirty.mark(folder)
	}
	return nil
}
