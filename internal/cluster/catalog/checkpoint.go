package catalog

import (
	"cmp"
	"context"
	"slices"

	"golang.org/x/sync/errgroup"
)

const (
	// Every query decodes a record's tail, and extents with bounds make that slow. So once
	// such a tail has over longTail extents, all but the newest shortTail go to leaves.
	longTail  = 48
	shortTail = 16
	// tailMarks is the most bytes of marks in a record. A leaf, which is cached, has up to MaxExtentMarks.
	tailMarks = 4 << 10
)

// overflow returns how many of the tail's first extents are to go to leaves.
func (s Shape) overflow(r *record) int {
	switch n := len(r.Tail); {
	case MarkBytes(r.Tail) > tailMarks:
		return n
	case (r.Ages() || r.isTree()) && n > min(longTail, s.Tail):
		return n - min(shortTail, s.Tail/2)
	case n > s.Tail:
		return n - n%min(s.Leaf, s.Tail)
	}
	return 0
}

// checkpoint shortens a long tail, writes the pages that edits have made, and leaves r as it is to be stored.
func (c *Catalog) checkpoint(ctx context.Context, r *record) error {
	if r.form == asStored && c.shape.overflow(r) == 0 {
		return nil
	}
	if err := c.reader().openRecord(ctx, r); err != nil {
		return err
	}
	n, tail := c.shape.overflow(r), inOrder(r.Tail)
	r.Tail = tail[n:]
	if err := c.reader().plant(ctx, r, tail[:n]); err != nil {
		return err
	}
	w := &treeWriter{pageReader: c.reader(), shape: c.shape, record: r}
	w.writes, ctx = errgroup.WithContext(ctx)
	w.writes.SetLimit(pagesAtOnce)
	err := w.writeTrees(ctx)
	return cmp.Or(w.writes.Wait(), err)
}

// treeWriter gives the pages of one checkpoint their sizes and their IDs, and writes them.
type treeWriter struct {
	pageReader
	shape  Shape
	record *record
	writes *errgroup.Group
}

func (w *treeWriter) writeTrees(ctx context.Context) (err error) {
	r := w.record
	trees := slices.Clone(r.Trees)
	if r.form == openTree {
		for i := range trees {
			if trees[i].Root, err = w.root(ctx, trees[i].Root); err != nil {
				return err
			}
		}
		r.form, r.Trees = asStored, trees
		return nil
	}
	for _, t := range trees {
		leaves, err := w.level(ctx, t.Root.held.Children, true)
		if err != nil {
			return err
		}
		for _, leaf := range leaves {
			r.Pages = append(r.Pages, leaf.ID)
		}
	}
	r.form, r.Trees, r.flatPages = asStored, nil, nil
	return nil
}

func (w *treeWriter) root(ctx context.Context, root manifest) (manifest, error) {
	for root.ID == "" && root.Height > 1 && len(root.held.Children) == 1 {
		root = root.held.Children[0]
	}
	top, err := w.level(ctx, []manifest{root}, true)
	if err != nil {
		return root, err
	}
	for len(top) > 1 {
		top = w.writeInner(ctx, top, true)
	}
	return top[0], nil
}

// level writes the pages of those of some siblings that have none. Neighbours share theirs
// out anew. isLast says that no manifest of their height follows them.
func (w *treeWriter) level(ctx context.Context, siblings []manifest, isLast bool) (written []manifest, err error) {
	if siblings, err = w.joinSmall(ctx, siblings); err != nil {
		return nil, err
	}
	for len(siblings) > 0 {
		if stored := siblings[0]; stored.ID != "" {
			stored.held = nil
			written = append(written, stored)
			siblings = siblings[1:]
			continue
		}
		var extents []Extent
		var children []manifest
		for ; len(siblings) > 0 && siblings[0].ID == ""; siblings = siblings[1:] {
			extents = append(extents, siblings[0].held.Extents...)
			children = append(children, siblings[0].held.Children...)
		}
		isEnd := isLast && len(siblings) == 0
		if children, err = w.level(ctx, children, isEnd); err != nil {
			return nil, err
		}
		written = append(written, w.writeLeaves(ctx, extents, isEnd)...)
		written = append(written, w.writeInner(ctx, children, isEnd)...)
	}
	return written, nil
}

// joinSmall has each new page that is at most half full take a neighbour along that fits into it.
func (w *treeWriter) joinSmall(ctx context.Context, siblings []manifest) ([]manifest, error) {
	joined := slices.Clone(siblings)
	for i, m := range siblings {
		if m.ID != "" || 2*m.held.entries() > w.capacity(m.Height) {
			continue
		}
		for _, at := range []int{i - 1, i + 1} {
			if at < 0 || at == len(siblings) || joined[at].ID == "" {
				continue
			}
			neighbour, err := w.ifFits(ctx, &joined[at], &m)
			if err != nil {
				return nil, err
			}
			if neighbour != nil {
				joined[at].ID, joined[at].held = "", neighbour
				break
			}
		}
	}
	return joined, nil
}

// ifFits returns the page of m if one page has room for its entries and those of a new one.
func (w *treeWriter) ifFits(ctx context.Context, m, small *manifest) (*page, error) {
	room := w.capacity(m.Height) - small.held.entries()
	if m.Height == 0 && (m.Extents > int64(room) || m.MarkBytes+small.MarkBytes > MaxExtentMarks) {
		return nil, nil
	}
	opened, err := w.open(ctx, m)
	if err != nil || opened.entries() > room {
		return nil, err
	}
	return opened, nil
}

func (w *treeWriter) capacity(height int64) int {
	if height == 0 {
		return w.shape.Leaf
	}
	return w.shape.Fanout
}

// nextSize returns how many of n entries go to the next page. Pages at a tree's end are filled,
// since it grows there. Others get as many each, so that the next insertion splits none.
func nextSize(n, capacity int, isEnd bool) int {
	if isEnd {
		return min(n, capacity)
	}
	pages := (n + capacity - 1) / capacity
	return (n + pages - 1) / pages
}

func (w *treeWriter) writeLeaves(ctx context.Context, extents []Extent, isEnd bool) (written []manifest) {
	for len(extents) > 0 {
		n := fitMarks(extents[:nextSize(len(extents), w.shape.Leaf, isEnd)])
		written = append(written, w.write(ctx, newLeaf(extents[:n])))
		extents = extents[n:]
	}
	return written
}

// fitMarks returns how many of the first extents have no more marks than a leaf may.
func fitMarks(extents []Extent) int {
	n, marks := 1, len(extents[0].Marks)
	for n < len(extents) && marks+len(extents[n].Marks) <= MaxExtentMarks {
		marks += len(extents[n].Marks)
		n++
	}
	return n
}

func (w *treeWriter) writeInner(ctx context.Context, children []manifest, isEnd bool) (written []manifest) {
	for len(children) > 0 {
		n := nextSize(len(children), w.shape.Fanout, isEnd)
		written = append(written, w.write(ctx, newInner(slices.Clone(children[:n]))))
		children = children[n:]
	}
	return written
}

// write starts to store the page of m, and returns m as its parent has it.
func (w *treeWriter) write(ctx context.Context, m manifest) manifest {
	id, p, folder, isTree := newID(), m.held, w.record.Folder, w.record.isTree()
	w.writes.Go(func() error {
		stored := &page{Format: formatOf(p.Extents), Extents: p.Extents}
		if isTree {
			stored = &page{Format: manifestFormat, Packed: pack(p.Extents), Children: p.Children}
		}
		return w.catalog.publishPage(ctx, folder, id, stored)
	})
	if m.Height > 0 { // the next commit is likely to take the same path
		w.catalog.cachePage(id, p)
	}
	m.ID, m.held = id, nil
	return m
}
