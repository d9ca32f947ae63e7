package catalog

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sort"
)

// The extents of a table, and those of each projection, are the leaves of a tree of pages that
// never change. The record has each tree's root, and a tail of the newest extents:
//
//	record ── root ──▶ inner page ──▶ inner page ──▶ leaf: extents
//	   └───── tail: extents
//
// Extents are in the order of their places from the first leaf to the last, and then in the tail.
// An edit copies the path to each leaf that it changes, in memory, and a checkpoint writes the copies.

// Shape is the sizes of a tree's parts.
type Shape struct {
	Tail   int // the most extents in a record
	Leaf   int // the most extents in a leaf
	Fanout int // the most children of an inner page, at least 2
	// Flat is the most extents of a table whose record lists all its leaves, as earlier releases need.
	Flat int
}

// pageExtents is the most that earlier releases put in a page or in a tail.
const pageExtents = 256

// DefaultShape is that of the catalogs which are opened from now on. It puts four million extents
// under three levels of pages of some 25 kB. Tests shrink it, to get deep trees from few extents.
var DefaultShape = Shape{Tail: pageExtents, Leaf: pageExtents, Fanout: 64, Flat: 4096}

// SetShape must be called before the catalog is shared. Trees of any shape can be read.
func (c *Catalog) SetShape(s Shape) { c.shape = s }

// manifest refers to a page, and sums up the extents below it.
type manifest struct {
	ID     string `msgpack:"id"`               // empty until the page is written
	Height int64  `msgpack:"height,omitempty"` // zero for a leaf
	Tally  `msgpack:",inline"`

	held *page // unless nil, the page need not be read
}

func newLeaf(extents []Extent) manifest {
	return manifest{Tally: tallyOf(extents), held: &page{Extents: extents}}
}

func newInner(children []manifest) manifest {
	m := manifest{Height: children[0].Height + 1, held: &page{Children: children}}
	for i := range children {
		m.add(&children[i].Tally)
	}
	return m
}

// tree is the extents of one projection that are not in the tail. It has at least one, and its root is no leaf.
type tree struct {
	Projection string   `msgpack:"projection,omitempty"`
	Root       manifest `msgpack:"root"`
	// Holdings is kept for the whole tree alone, since in a large cluster each leaf is on most nodes.
	Holdings []holding `msgpack:"holdings"`
}

// holding is what one node has of some extents.
type holding struct {
	Node   string `msgpack:"node"`
	Copies int64  `msgpack:"copies"`
	Rows   int64  `msgpack:"rows"`
}

// holdings sums them by node.
type holdings map[string]holding

func (h holdings) add(list ...holding) {
	for _, one := range list {
		sum := h[one.Node]
		h[one.Node] = holding{Node: one.Node, Copies: sum.Copies + one.Copies, Rows: sum.Rows + one.Rows}
	}
}

// count adds the copies of some extents, or with a sign of -1 takes them away.
func (h holdings) count(extents []Extent, sign int64) {
	for i := range extents {
		for _, node := range extents[i].Nodes {
			h.add(holding{Node: node, Copies: sign, Rows: sign * extents[i].Rows})
		}
	}
}

func (h holdings) list() []holding {
	list := slices.DeleteFunc(slices.Collect(maps.Values(h)), func(one holding) bool { return one.Copies == 0 })
	slices.SortFunc(list, func(a, b holding) int { return cmp.Compare(a.Node, b.Node) })
	return list
}

// with returns t with another root, under which some extents have gone and others have come.
func (t tree) with(root manifest, gone, come []Extent) tree {
	h := holdings{}
	h.add(t.Holdings...)
	h.count(gone, -1)
	h.count(come, 1)
	return tree{Projection: t.Projection, Root: root, Holdings: h.list()}
}

func (r *record) tree(projection string) int {
	return slices.IndexFunc(r.Trees, func(t tree) bool { return t.Projection == projection })
}

// byProjection groups extents, each group in order.
func byProjection(extents []Extent) map[string][]Extent {
	extents = inOrder(extents)
	if len(extents) > 0 && !slices.ContainsFunc(extents, func(e Extent) bool { return e.Projection != extents[0].Projection }) {
		return map[string][]Extent{extents[0].Projection: slices.Clip(extents)}
	}
	groups := map[string][]Extent{}
	for _, e := range extents {
		groups[e.Projection] = append(groups[e.Projection], e)
	}
	return groups
}

// put gives an open record more extents. Those that belong before the end of a tree go into it.
func (p pageReader) put(ctx context.Context, r *record, extents []Extent) error {
	var inner []Extent
	r.Tail = slices.Clip(r.Tail)
	for _, e := range extents {
		if at := r.tree(e.Projection); at >= 0 && e.place().compare(r.Trees[at].Root.Last) < 0 {
			inner = append(inner, e)
		} else {
			r.Tail = append(r.Tail, e)
		}
	}
	return p.plant(ctx, r, inner)
}

// plant puts extents into the trees of an open record.
func (p pageReader) plant(ctx context.Context, r *record, extents []Extent) error {
	groups := byProjection(extents)
	r.Trees = slices.Clone(r.Trees)
	for _, projection := range slices.Sorted(maps.Keys(groups)) {
		own, at := groups[projection], r.tree(projection)
		if at < 0 {
			r.Trees = append(r.Trees, tree{Projection: projection}.with(newInner([]manifest{newLeaf(own)}), nil, own))
			continue
		}
		roots, err := p.insert(ctx, r.Trees[at].Root, own)
		if err != nil {
			return err
		}
		r.Trees[at] = r.Trees[at].with(roots[0], nil, own)
	}
	return nil
}

// insert takes extents in order, and returns what stands for m with them. Only a leaf becomes two.
func (p pageReader) insert(ctx context.Context, m manifest, extents []Extent) ([]manifest, error) {
	switch {
	case len(extents) == 0:
		return []manifest{m}, nil
	case m.Height == 0 && m.ID != "" && m.Extents >= int64(p.catalog.shape.Leaf) && extents[0].place().compare(m.Last) >= 0:
		return []manifest{m, newLeaf(extents)}, nil
	}
	opened, err := p.open(ctx, &m)
	if err != nil {
		return nil, err
	}
	if m.Height == 0 {
		return []manifest{newLeaf(inOrder(slices.Concat(opened.Extents, extents)))}, nil
	}
	var children []manifest
	for i, child := range opened.Children {
		n := len(extents)
		if i+1 < len(opened.Children) {
			next := opened.Children[i+1].First
			n = sort.Search(n, func(j int) bool { return extents[j].place().compare(next) >= 0 })
		}
		grown, err := p.insert(ctx, child, extents[:n])
		if err != nil {
			return nil, err
		}
		children = append(children, grown...)
		extents = extents[n:]
	}
	return []manifest{newInner(children)}, nil
}

// verdict is what an edit does with an extent.
type verdict int

const (
	stays verdict = iota
	changes
	goes
)

// revision is an edit of some of a record's extents.
type revision struct {
	pageReader
	admits func(*Tally) bool
	// decide gets a copy, which it may change, but for its place, its rows and its nodes.
	decide  func(*Extent) verdict
	removed []Extent
}

// revise edits the extents in the tail and under the manifests that are admitted, and returns those that it has removed.
func (c *Catalog) revise(ctx context.Context, r *record, admits func(*Tally) bool, decide func(*Extent) verdict) ([]Extent, error) {
	v := revision{pageReader: c.reader(), admits: admits, decide: decide}
	if err := v.openRecord(ctx, r); err != nil {
		return nil, err
	}
	var trees []tree
	for _, t := range r.Trees {
		before := len(v.removed)
		root, isChanged, err := v.manifest(ctx, t.Root)
		switch {
		case err != nil:
			return nil, err
		case !isChanged:
			trees = append(trees, t)
		case root.Extents > 0:
			trees = append(trees, t.with(root, v.removed[before:], nil))
		}
	}
	r.Trees = trees
	r.Tail, _ = v.extents(r.Tail)
	return v.removed, nil
}

func (v *revision) extents(old []Extent) (kept []Extent, isChanged bool) {
	kept = make([]Extent, 0, len(old))
	for _, e := range old {
		kept = append(kept, e)
		outcome := v.decide(&kept[len(kept)-1])
		isChanged = isChanged || outcome != stays
		if outcome == goes {
			kept = kept[:len(kept)-1]
			v.removed = append(v.removed, e)
		}
	}
	return kept, isChanged
}

// manifest returns one without extents if none is left.
func (v *revision) manifest(ctx context.Context, m manifest) (_ manifest, isChanged bool, _ error) {
	if !v.admits(&m.Tally) {
		return m, false, nil
	}
	opened, err := v.open(ctx, &m)
	if err != nil {
		return m, false, err
	}
	if m.Height == 0 {
		kept, isChanged := v.extents(opened.Extents)
		if isChanged {
			m = newLeaf(kept)
		}
		return m, isChanged, nil
	}
	var children []manifest
	for _, child := range opened.Children {
		child, isNew, err := v.manifest(ctx, child)
		if err != nil {
			return m, false, err
		}
		isChanged = isChanged || isNew
		if child.Extents > 0 {
			children = append(children, child)
		}
	}
	switch {
	case !isChanged:
		return m, false, nil
	case len(children) == 0:
		return manifest{}, true, nil
	}
	return newInner(children), true, nil
}

// remove takes out of a record those extents that are chosen, under the manifests that are admitted, and returns them.
func (c *Catalog) remove(ctx context.Context, r *record, admits func(*Tally) bool, isChosen func(*Extent) bool) ([]Extent, error) {
	return c.revise(ctx, r, admits, func(e *Extent) verdict {
		if isChosen(e) {
			return goes
		}
		return stays
	})
}
