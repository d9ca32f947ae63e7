package catalog

import (
	"context"
	"maps"
	"slices"
)

// A Table is an outline until it is listed. An outline has no Extents, and costs the same
// whatever the table's size. Both kinds know their version's trees.

// storedExtents is all the extents of one projection in some version.
type storedExtents struct {
	tree  *tree // nil if all are in the tail
	tail  []Extent
	top   []manifest // the tree's root and the tail, as far as they have extents
	tally Tally
}

// outline does not change r.
func (p pageReader) outline(ctx context.Context, stored *record) (*Table, error) {
	r := *stored
	if err := p.openRecord(ctx, &r); err != nil {
		return nil, err
	}
	t := &Table{
		Kind: r.Kind, Text: r.Text, Name: r.Name, Owner: r.Owner, Columns: r.Columns, Folder: r.Folder, Version: r.Version, Positions: r.Positions,
		StorageOptions: r.StorageOptions, Attributes: r.Attributes, Paused: r.isPaused(), HasLine: len(r.line()) > 0, incarnation: r.Incarnation, Stamp: r.stamp(),
		stored: map[string]*storedExtents{}, isOutline: true, isTree: r.isTree(),
	}
	tails := byProjection(r.Tail)
	t.stored[""] = r.storedOf("", tails[""])
	for _, projection := range r.Projections {
		t.stored[projection.ID] = r.storedOf(projection.ID, tails[projection.ID])
	}
	return t, nil
}

func (c *Catalog) outline(ctx context.Context, r *record) (*Table, error) {
	return c.reader().outline(ctx, r)
}

func (r *record) storedOf(projection string, tail []Extent) *storedExtents {
	s := &storedExtents{tail: tail}
	if at := r.tree(projection); at >= 0 {
		s.tree = new(r.Trees[at])
		s.top = append(s.top, s.tree.Root)
	}
	if len(tail) > 0 {
		s.top = append(s.top, newLeaf(tail))
	}
	for i := range s.top {
		s.tally.add(&s.top[i].Tally)
	}
	return s
}

func (t *Table) own() *storedExtents { return t.stored[t.ProjectionID()] }

// IsOutline reports whether t has yet to be given its Extents, by List.
func (t *Table) IsOutline() bool { return t.isOutline }

// IsTree reports whether the table has outgrown the flat form. Listing a flat one reads nothing.
func (t *Table) IsTree() bool { return t.isTree }

// WithExtents returns t as if it had been listed, and had some extents.
func (t *Table) WithExtents(extents []Extent) *Table {
	other := *t
	other.Extents = extents
	other.isOutline = false
	return &other
}

// Outline returns t as it was before it was listed. One that is not from the catalog is then empty.
func (t *Table) Outline() *Table {
	other := *t
	other.Extents, other.projected = nil, nil
	other.isOutline = t.own() != nil
	return &other
}

// WithAllExtents is WithExtents for those of a table and its projections.
func (t *Table) WithAllExtents(extents []Extent) *Table {
	groups := byProjection(extents)
	other := t.WithExtents(groups[""])
	other.projected = groups
	return other
}

// Tally sums up the extents of an outline, or those that a listed table has.
func (t *Table) Tally() Tally {
	if t.isOutline {
		return t.own().tally
	}
	return tallyOf(t.Extents)
}

// Totals returns the live rows and the bytes of Tally.
func (t *Table) Totals() (rows, bytes int64) {
	if t.isOutline {
		return t.own().tally.LiveRows(), t.own().tally.Bytes
	}
	for i := range t.Extents {
		e := &t.Extents[i] // a copy would cost most of the time
		rows += e.Rows - e.Marks.Count()
		bytes += e.Bytes
	}
	return rows, bytes
}

// The methods below are about the whole version, however few of its extents t has been given.

// MarkBytes returns the size of the marks of the table and its projections.
func (t *Table) MarkBytes() (bytes int) {
	for _, s := range t.stored {
		bytes += int(s.tally.MarkBytes)
	}
	return bytes
}

// IsEmpty reports whether the table, or the projection, has no extent.
func (t *Table) IsEmpty() bool { return t.own() == nil || t.own().tally.Extents == 0 }

func (s *storedExtents) addTo(h holdings) {
	if s.tree != nil {
		h.add(s.tree.Holdings...)
	}
	h.count(s.tail, 1)
}

// RowsByNode returns how many rows each node has of the table, or of the projection.
func (t *Table) RowsByNode() map[string]int64 {
	h, rows := holdings{}, map[string]int64{}
	if t.own() != nil {
		t.own().addTo(h)
	}
	for node, held := range h {
		rows[node] = held.Rows
	}
	return rows
}

// CopiesByNode returns how many extents each node has of the table and its projections.
func (t *Table) CopiesByNode() map[string]int64 {
	h, copies := holdings{}, map[string]int64{}
	for _, s := range t.stored {
		s.addTo(h)
	}
	for node, held := range h {
		copies[node] = held.Copies
	}
	return copies
}

// Nodes lists in order those that have an extent of the table or of its projections.
func (t *Table) Nodes() []string { return slices.Sorted(maps.Keys(t.CopiesByNode())) }
