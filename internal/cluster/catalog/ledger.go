package catalog

import (
	"context"
	"slices"
)

// Pages never change, so those by which two records differ are the log of what has been added and
// removed between them. Every writer leaves that log, whatever its release, and none can leave a gap
// in it. A ledger follows it for one node, by counting the references to each page and to each extent.

// Ledger is what one node's audits of a folder have found so far. The first reads every page, and
// a later one only those that are new. It holds the IDs of the pages and of the node's extents, and
// is not safe for concurrent use.
type Ledger struct {
	catalog      *Catalog
	node, folder string

	top    []*branch          // of the last record that it has followed
	spare  []*branch          // that it has read of a later one, before a failure
	pages  map[string]*branch // by ID
	listed map[string]int     // how many branches have each extent
	// unsettled has the extents of which the record and the disks may say different things.
	unsettled map[string]bool
}

// branch is what a ledger keeps of a page, or of extents that are in none.
type branch struct {
	id         string // empty unless it is a page
	references int
	children   []*branch
	extents    []string // with a copy on the node
}

// NewLedger returns one that has seen nothing.
func (c *Catalog) NewLedger(node, folder string) *Ledger {
	return &Ledger{catalog: c, node: node, folder: folder, pages: map[string]*branch{}, listed: map[string]int{}, unsettled: map[string]bool{}}
}

// follow brings the ledger to a record. If that fails, it keeps the pages that it has read for the next call.
func (l *Ledger) follow(ctx context.Context, r *record) error {
	top, err := l.holdRecord(ctx, r)
	l.release(l.spare)
	l.spare = nil
	if err != nil {
		l.spare = top
		return err
	}
	l.release(l.top)
	l.top = top
	return nil
}

func (l *Ledger) holdRecord(ctx context.Context, r *record) ([]*branch, error) {
	if !r.isTree() { // it has few extents
		extents, err := l.catalog.heldBy(ctx, r, l.node)
		return []*branch{l.newBranch("", extents, nil)}, err
	}
	var roots []manifest
	for _, t := range r.Trees {
		roots = append(roots, t.Root)
	}
	top, err := l.hold(ctx, roots)
	return append(top, l.newBranch("", r.Tail, nil)), err
}

// hold takes a reference to each of some pages, and reads those that are new. If it fails, it
// returns the references that it has taken so far.
func (l *Ledger) hold(ctx context.Context, siblings []manifest) (held []*branch, _ error) {
	var unread []manifest
	for _, m := range siblings {
		if known := l.pages[m.ID]; known != nil {
			known.references++
			held = append(held, known)
		} else {
			unread = append(unread, m)
		}
	}
	reader := pageReader{catalog: l.catalog, isPassing: true}
	for some := range slices.Chunk(unread, pagesAtOnce) {
		pages, err := reader.openAll(ctx, some)
		if err != nil {
			return held, err
		}
		for i, p := range pages {
			children, err := l.hold(ctx, p.Children)
			if err != nil {
				return append(held, children...), err
			}
			held = append(held, l.newBranch(some[i].ID, p.Extents, children))
		}
	}
	return held, nil
}

func (l *Ledger) newBranch(id string, extents []Extent, children []*branch) *branch {
	b := &branch{id: id, references: 1, children: children}
	for i := range extents {
		if e := &extents[i]; slices.Contains(e.Nodes, l.node) {
			b.extents = append(b.extents, e.ID)
			l.count(e.ID, 1)
		}
	}
	if id != "" {
		l.pages[id] = b
	}
	return b
}

func (l *Ledger) release(branches []*branch) {
	for _, b := range branches {
		b.references--
		if b.references > 0 {
			continue
		}
		delete(l.pages, b.id)
		for _, id := range b.extents {
			l.count(id, -1)
		}
		l.release(b.children)
	}
}

func (l *Ledger) count(extent string, more int) {
	before := l.listed[extent]
	l.listed[extent] = before + more
	if before+more == 0 {
		delete(l.listed, extent)
	}
	if before == 0 || before+more == 0 {
		l.unsettled[extent] = true
	}
}
