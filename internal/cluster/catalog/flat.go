package catalog

import (
	"context"
	"maps"
	"slices"
)

// Earlier releases know no inner pages: their record lists all its leaves, in any order. A
// small table keeps that flat form. It is opened into trees of one level whose leaves are held
// in memory, as a writer removes a flat record's pages as soon as it has replaced them.
//
// A flat table becomes a tree in the commit of a frontend's write that leaves it with more than
// Shape.Flat extents. Frontends are upgraded last, so every node can read it by then. The leaves
// stay, and the pages above them are written before the record, as in any commit.

// form says how a record has its extents.
type form int

const (
	asStored form = iota
	openFlat      // in Trees, which a checkpoint turns into Pages again
	openTree
)

func (r *record) isTree() bool { return r.form == openTree || r.form == asStored && len(r.Trees) > 0 }

// openRecord has all of a record's extents in its Trees and its Tail. It changes no slice that r has.
func (p pageReader) openRecord(ctx context.Context, r *record) error {
	switch {
	case r.form != asStored:
		return nil
	case slices.ContainsFunc(r.Tail, Extent.isNowhere):
		return damaged("it names no node for an extent of table %q", r.Name)
	case len(r.Trees) > 0:
		r.form = openTree
		return nil
	case len(r.Pages) == 0:
		r.form = openFlat
		return nil
	}
	leaves := make([]manifest, len(r.Pages))
	for i, id := range r.Pages {
		leaves[i].ID = id
	}
	pages, err := p.openAll(ctx, leaves)
	if err != nil {
		return err
	}
	for i, leaf := range pages {
		leaves[i].Tally = leaf.digest().tally
		leaves[i].held = leaf
	}
	trees, loose := adopt(leaves)
	loose = append(loose, r.Tail...)
	r.form, r.Trees = openFlat, trees
	r.flatPages = r.Pages
	r.Pages, r.Tail = nil, nil
	return p.put(ctx, r, loose)
}

// adopt makes trees of as many leaves as can follow one another, and returns the extents of the others.
func adopt(leaves []manifest) (trees []tree, loose []Extent) {
	byEnd := slices.Clone(leaves)
	slices.SortStableFunc(byEnd, func(a, b manifest) int { return a.Last.compare(b.Last) })
	rows, adopted := map[string][]manifest{}, map[string]bool{}
	for _, leaf := range byEnd {
		if leaf.Extents == 0 || leaf.held.digest().isMixed {
			continue
		}
		projection := leaf.held.Extents[0].Projection
		if row := rows[projection]; len(row) == 0 || row[len(row)-1].Last.compare(leaf.First) <= 0 {
			rows[projection] = append(row, leaf)
			adopted[leaf.ID] = true
		}
	}
	for _, projection := range slices.Sorted(maps.Keys(rows)) {
		h := holdings{}
		for _, leaf := range rows[projection] {
			h.add(leaf.held.digest().holdings...)
		}
		trees = append(trees, tree{Projection: projection, Root: newInner(rows[projection]), Holdings: h.list()})
	}
	for _, leaf := range leaves {
		if !adopted[leaf.ID] {
			loose = append(loose, leaf.held.Extents...)
		}
	}
	return trees, loose
}

// leafDigest is what a tree's record and inner pages would say of a flat record's page.
type leafDigest struct {
	tally    Tally
	holdings []holding
	isMixed  bool // it has extents of several projections
}

func (p *page) digest() *leafDigest {
	if d := p.digested.Load(); d != nil {
		return d
	}
	h := holdings{}
	h.count(p.Extents, 1)
	d := &leafDigest{tally: tallyOf(p.Extents), holdings: h.list()}
	d.isMixed = slices.ContainsFunc(p.Extents, func(e Extent) bool { return e.Projection != p.Extents[0].Projection })
	p.digested.Store(d)
	return d
}

// add gives a record extents that have their places. With mayGrow, a flat one may become a tree.
func (c *Catalog) add(ctx context.Context, r *record, extents []Extent, mayGrow bool) error {
	if err := c.reader().openRecord(ctx, r); err != nil {
		return err
	}
	count := int64(len(r.Tail) + len(extents))
	for i := range r.Trees {
		count += r.Trees[i].Root.Extents
	}
	if mayGrow && count > int64(c.shape.Flat) {
		r.form = openTree
	}
	if !r.isTree() && !r.Ages() { // bounds would raise its format
		extents = slices.Clone(extents)
		for i := range extents {
			extents[i].Bounds = nil
		}
	}
	return c.reader().put(ctx, r, extents)
}
