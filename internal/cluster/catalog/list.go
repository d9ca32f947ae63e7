package catalog

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// maxUnreserved is the most extents that are listed of a tree for a caller that reserves no memory.
const maxUnreserved = 1 << 20

// ErrStale means that a table changed between its lookup and the listing or pinning of
// its extents. Nothing has been done yet, so the work can start again.
var ErrStale = errors.New("the table keeps changing before its extents can be held")

// Filter chooses extents. Each field that is set leaves some out.
type Filter struct {
	// Node has a copy of each. The rows of those that are left then lose their positions.
	Node string
	// Manifests is false if none of the extents of a tally is wanted. It saves reading them, but
	// need not be asked, so Extents must leave them out too.
	Manifests func(*Tally) bool
	Extents   func(*Extent) bool
	// Contents decides, for many manifests or extents at once, which are kept.
	Contents func([]*Contents) (keeps func(int) bool)
	// Reserve is told, as a list grows, how many extents it has and about how many bytes these take.
	Reserve func(extents int, bytes int64) error
}

// AdmitsAll reports whether f leaves nothing out.
func (f Filter) AdmitsAll() bool {
	return f.Node == "" && f.Manifests == nil && f.Extents == nil && f.Contents == nil
}

// Having returns the filter of a test that holds for a tally if it does for any of its extents.
func Having(holds func(*Contents) bool) Filter {
	return Filter{Manifests: func(t *Tally) bool { return holds(&t.Contents) }, Extents: func(e *Extent) bool { return holds(&e.Contents) }}
}

// walker goes through the extents that a filter admits, in order.
type walker struct {
	pageReader
	Filter
	// visit may not keep the slice.
	visit   func([]Extent) error
	skipped int64 // rows since the last extent that was visited
	kept    []Extent
}

func (w *walker) table(ctx context.Context, t *Table) error {
	w.node = w.Node
	if !t.isOutline {
		return w.extents(t.Extents)
	}
	return w.manifests(ctx, t.own().top)
}

// keeps asks the filter about some contents.
func (w *walker) keeps(n int, contentsAt func(int) *Contents) func(int) bool {
	if w.Contents == nil {
		return func(int) bool { return true }
	}
	contents := make([]*Contents, n)
	for i := range contents {
		contents[i] = contentsAt(i)
	}
	return w.Contents(contents)
}

func (w *walker) manifests(ctx context.Context, siblings []manifest) error {
	keeps := w.keeps(len(siblings), func(i int) *Contents { return &siblings[i].Contents })
	var admitted []manifest
	gaps := []int64{0} // the rows before each, and after the last
	for i := range siblings {
		if m := &siblings[i]; keeps(i) && (w.Manifests == nil || w.Manifests(&m.Tally)) {
			admitted = append(admitted, *m)
			gaps = append(gaps, 0)
		} else {
			gaps[len(admitted)] += m.Rows
		}
	}
	for some := range slices.Chunk(admitted, pagesAtOnce) {
		pages, err := w.openAll(ctx, some)
		if err != nil {
			return err
		}
		for _, p := range pages {
			w.skipped += gaps[0]
			gaps = gaps[1:]
			if len(p.Children) > 0 {
				err = w.manifests(ctx, p.Children)
			} else {
				err = w.extents(p.Extents)
			}
			if err != nil {
				return err
			}
		}
	}
	w.skipped += gaps[0]
	return nil
}

func (w *walker) extents(extents []Extent) error {
	keeps := w.keeps(len(extents), func(i int) *Contents { return &extents[i].Contents })
	w.kept = w.kept[:0]
	for i := range extents {
		e := &extents[i]
		w.skipped += e.Skipped
		if !keeps(i) || w.Node != "" && !slices.Contains(e.Nodes, w.Node) || w.Extents != nil && !w.Extents(e) {
			w.skipped += e.Rows
			continue
		}
		w.kept = append(w.kept, *e)
		if w.Node == "" {
			w.kept[len(w.kept)-1].Skipped = w.skipped
		}
		w.skipped = 0
	}
	if len(w.kept) == 0 {
		return nil
	}
	return w.visit(w.kept)
}

func (p pageReader) list(ctx context.Context, t *Table, f Filter) (*Table, error) {
	var list []Extent
	var bytes int64
	w := walker{pageReader: p, Filter: f}
	w.visit = func(extents []Extent) error {
		list = append(list, extents...)
		if f.Reserve != nil {
			for i := range extents {
				bytes += extents[i].size()
			}
			return f.Reserve(len(list), bytes)
		}
		if t.isTree && len(list) > maxUnreserved {
			return fmt.Errorf("table %q has over %d extents, which is the limit for work that takes them all at once", t.Name, maxUnreserved)
		}
		return nil
	}
	if err := w.table(ctx, t); err != nil {
		return nil, err
	}
	return t.WithExtents(slices.Clip(list)), nil
}

// listAll lists the projections of t too.
func (p pageReader) listAll(ctx context.Context, t *Table, f Filter) (*Table, error) {
	projected := map[string][]Extent{}
	for _, projection := range t.WithProjections()[1:] {
		listed, err := p.list(ctx, projection, f)
		if err != nil {
			return nil, err
		}
		projected[projection.ProjectionID()] = listed.Extents
	}
	listed, err := p.list(ctx, t, f)
	if err == nil {
		listed.projected = projected
	}
	return listed, err
}

// heldBy returns the extents that a record has on a node.
func (c *Catalog) heldBy(ctx context.Context, r *record, node string) ([]Extent, error) {
	t, err := c.outline(ctx, r)
	if err != nil {
		return nil, err
	}
	if t, err = c.reader().listAll(ctx, t, Filter{Node: node}); err != nil {
		return nil, err
	}
	return t.AllExtents(), nil
}

// List returns a table or a projection with those of its extents that a filter admits, whose rows keep
// their positions. It fails with ErrStale if the version of an outline is too old to be read.
func (c *Catalog) List(ctx context.Context, t *Table, f Filter) (*Table, error) {
	listed, err := c.reader().list(ctx, t, f)
	return listed, c.explain(ctx, t, err)
}

// ListAll is List for a table and all its projections.
func (c *Catalog) ListAll(ctx context.Context, t *Table, f Filter) (*Table, error) {
	listed, err := c.reader().listAll(ctx, t, f)
	return listed, c.explain(ctx, t, err)
}

// Walk gives visit the extents of a table or a projection in order, a few at a time, and keeps none. It may take
// any time: when the version of an outline has become too old to be read, it goes on in the current one.
func (c *Catalog) Walk(ctx context.Context, t *Table, visit func([]Extent) error) error {
	var reached place
	seen := map[string]bool{} // the identities at that place
	w := walker{pageReader: pageReader{catalog: c, isPassing: true}}
	w.Manifests = func(tally *Tally) bool { return tally.Last.compare(reached) >= 0 }
	w.Extents = func(e *Extent) bool { return e.place().compare(reached) >= 0 && !seen[Identity(e.ID)] }
	w.visit = func(extents []Extent) error {
		if last := extents[len(extents)-1].place(); last != reached {
			reached = last
			clear(seen)
		}
		for i := len(extents) - 1; i >= 0 && extents[i].place() == reached; i-- {
			seen[Identity(extents[i].ID)] = true
		}
		return visit(extents)
	}
	for {
		if err := c.explain(ctx, t, w.table(ctx, t)); !errors.Is(err, ErrStale) {
			return err
		}
		now, err := c.OutlineIn(ctx, t.Folder)
		if now == nil || now.incarnation != t.incarnation || now.stored[t.ProjectionID()] == nil {
			return err
		}
		now.Definition = t.Definition
		t = now
	}
}

// explain takes the outcome of reading pages of t. One that is missing has been replaced, unless the trees are still current.
func (c *Catalog) explain(ctx context.Context, t *Table, err error) error {
	if !errors.Is(err, errRevision) {
		return err
	}
	var now record
	if _, err := getLatest(ctx, c, folderKey(t.Folder), &now); err != nil {
		return err
	}
	for projection, s := range t.stored {
		if at := now.tree(projection); s.tree != nil && (at < 0 || now.Trees[at].Root.ID != s.tree.Root.ID) {
			return ErrStale
		}
	}
	return lostPage(t.Name)
}

// Sample returns a table or a projection with at most n of its extents, evenly spaced from the first to the last.
func (c *Catalog) Sample(ctx context.Context, t *Table, n int64) (*Table, error) {
	count := int64(len(t.Extents))
	if t.isOutline {
		count = t.own().tally.Extents
	}
	if count <= n {
		return c.List(ctx, t, Filter{})
	}
	sample := make([]Extent, n)
	for i := range n {
		var err error
		if sample[i], err = c.extentAt(ctx, t, i*(count-1)/max(1, n-1)); err != nil {
			return nil, c.explain(ctx, t, err)
		}
	}
	return t.WithExtents(sample), nil
}

func (c *Catalog) extentAt(ctx context.Context, t *Table, index int64) (_ Extent, err error) {
	if !t.isOutline {
		return t.Extents[index], nil
	}
	p := &page{Children: t.own().top}
	for len(p.Children) > 0 {
		at := 0
		for ; index >= p.Children[at].Extents; at++ {
			index -= p.Children[at].Extents
		}
		if p, err = c.reader().open(ctx, &p.Children[at]); err != nil {
			return Extent{}, err
		}
	}
	return p.Extents[index], nil
}

// HasPartition reports whether the version that t is of has an extent with some key.
func (c *Catalog) HasPartition(ctx context.Context, t *Table, key types.Value) (bool, error) {
	if t.IsEmpty() {
		return false, nil
	}
	errFound := errors.New("found")
	w := walker{pageReader: c.reader(), visit: func([]Extent) error { return errFound }}
	w.Manifests = func(tally *Tally) bool { return tally.mayHavePartition(&key) }
	w.Extents = func(e *Extent) bool { return e.Partition != nil && compareValues(e.Partition, &key) == 0 }
	err := w.manifests(ctx, t.own().top)
	if errors.Is(err, errFound) {
		return true, nil
	}
	return false, c.explain(ctx, t, err)
}

// Current takes extents as they were read, and returns the entries that the table in a folder
// has for them now. One that has been moved has another ID, and one that has gone is left out.
func (c *Catalog) Current(ctx context.Context, folder string, extents []Extent) ([]Extent, error) {
	identities := make(map[string]bool, len(extents))
	for i := range extents {
		identities[Identity(extents[i].ID)] = true
	}
	t, err := c.ListIn(ctx, folder, Filter{Manifests: placesOf(extents), Extents: func(e *Extent) bool { return identities[Identity(e.ID)] }})
	if t == nil {
		return nil, err
	}
	return t.AllExtents(), nil
}

// StillHas reports whether the current version of t has an extent of some ID. That is found
// soonest if t has been given the extent.
func (c *Catalog) StillHas(ctx context.Context, t *Table, id string) (bool, error) {
	hasID := func(e Extent) bool { return e.ID == id }
	read := Extent{ID: id}
	for _, extents := range append(slices.Collect(maps.Values(t.projected)), t.Extents) {
		if at := slices.IndexFunc(extents, hasID); at >= 0 {
			read = extents[at]
		}
	}
	current, err := c.Current(ctx, t.Folder, []Extent{read})
	return slices.ContainsFunc(current, hasID), err
}
