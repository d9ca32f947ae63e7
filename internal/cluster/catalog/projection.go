package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/summary"
)

// maxProjections bounds the copies that each load has to sort and write.
const maxProjections = 16

// Errors of projections that callers tell apart.
var (
	ErrHasProjection = errors.New("already has a projection")
	ErrNoProjection  = errors.New("has no projection")
)

// Projection is another copy of some of a table's columns. Its extents stand in the
// table's record, and every commit gives it as many rows as it gives the table.
type Projection struct {
	ID       string `msgpack:"id"`
	Name     string `msgpack:"name"`
	Columns  []int  `msgpack:"columns"` // positions in the table
	Ordering `msgpack:",inline"`
	// Builder is the transaction that has yet to add the rows that are older than the
	// projection. Until then loads keep it up, and queries do not use it.
	Builder string `msgpack:"builder,omitempty"`
	// Summary, unless nil, makes it the groups of the materialized view of its name, in place of a copy.
	// Columns are then the summary's inputs.
	Summary *summary.Definition `msgpack:"summary,omitempty"`
}

// WithProjections returns the table itself, as the base projection of all its columns, and
// then each other projection, as a table of its own columns and extents. These are outlines
// unless all have been listed.
func (t *Table) WithProjections() []*Table {
	projections := []*Table{t}
	for _, p := range t.Projections {
		projection := &Table{Name: t.Name, Folder: t.Folder, Version: t.Version, Extents: t.projected[p.ID], Definition: &p, incarnation: t.incarnation}
		projection.Ordering, projection.Replicas = p.Ordering, t.Replicas
		projection.stored, projection.isTree = t.stored, t.isTree
		projection.isOutline = t.projected == nil && t.stored[p.ID] != nil
		projections = append(projections, projection)
		if p.isSummary() {
			t.asSummary(projection)
			continue
		}
		projection.Aging = t.inProjection(p.Columns)
		for _, position := range p.Columns {
			projection.Columns = append(projection.Columns, t.Columns[position].Detached())
			projection.columnIDs = append(projection.columnIDs, types.ColumnID(t.Columns, position))
		}
	}
	return projections
}

// ProjectionID returns what the extents of t have as their Projection.
func (t *Table) ProjectionID() string {
	if t.Definition == nil {
		return ""
	}
	return t.Definition.ID
}

// AllExtents returns the extents of the table and of its projections, which must all have been listed.
func (t *Table) AllExtents() []Extent {
	if t.isOutline || len(t.stored) > 1 && len(t.Projections) > 0 && t.projected == nil {
		panic("the extents of table " + t.Name + " have not been listed")
	}
	all := slices.Clone(t.Extents)
	for _, p := range t.Projections {
		all = append(all, t.projected[p.ID]...)
	}
	return all
}

// projectionNamed looks among the summaries, or else among the other projections.
func (d *StorageOptions) projectionNamed(name string, isSummary bool) int {
	return slices.IndexFunc(d.Projections, func(p Projection) bool {
		return p.isSummary() == isSummary && types.FoldName(p.Name) == types.FoldName(name)
	})
}

// String names p for messages.
func (p Projection) String() string {
	if p.isSummary() {
		return fmt.Sprintf("materialized view %q", p.Name)
	}
	return fmt.Sprintf("projection %q", p.Name)
}

// Project adds a projection, and returns the outline of the version whose rows the transaction
// must commit to it. The projection's ID is that of the transaction.
func (txn *Txn) Project(ctx context.Context, p Projection) (t *Table, err error) {
	if err := cmp.Or(types.ValidateName(p.Name), p.checkSize()); err != nil {
		return nil, err
	}
	p.ID, p.Builder = txn.ID, txn.ID
	err = txn.catalog.alter(ctx, txn.table, func(ctx context.Context, r *record) (err error) {
		if err := txn.catalog.dropAbandoned(ctx, r); err != nil {
			return err
		}
		switch at := r.projectionNamed(p.Name, p.isSummary()); {
		case at >= 0 && isUnfinished(r.Projections[at]): // it may yet go, so it is no ErrHasProjection
			return fmt.Errorf("%s of table %q is still being built; wait for that, or drop it if its statement was killed", p, r.Name)
		case at >= 0:
			return fmt.Errorf("table %q %w %q", r.Name, ErrHasProjection, p.Name)
		case !p.canAge(&r.Aging):
			return fmt.Errorf("the TTL of table %q has changed meanwhile; try again", r.Name)
		case len(r.Projections) >= maxProjections:
			return fmt.Errorf("table %q has %d projections and materialized views, which is the limit", r.Name, maxProjections)
		}
		r.Projections = append(r.Projections, p)
		t, err = txn.catalog.outline(ctx, r)
		return err
	})
	return t, err
}

// DropProjection removes a projection. Its files go when their nodes next sweep.
func (c *Catalog) DropProjection(ctx context.Context, t *Table, name string) error {
	return c.alter(ctx, t, func(ctx context.Context, r *record) error {
		at := r.projectionNamed(name, false)
		if at < 0 {
			return fmt.Errorf("table %q %w %q", r.Name, ErrNoProjection, name)
		}
		id := r.Projections[at].ID
		return c.dropProjections(ctx, r, func(p Projection) bool { return p.ID == id })
	})
}

func (c *Catalog) dropProjections(ctx context.Context, r *record, toRemove func(Projection) bool) error {
	if !slices.ContainsFunc(r.Projections, toRemove) {
		return nil
	}
	r.Projections = slices.DeleteFunc(r.Projections, toRemove)
	if err := c.reader().openRecord(ctx, r); err != nil {
		return err
	}
	r.Trees = slices.DeleteFunc(slices.Clone(r.Trees), func(t tree) bool { return r.ordering(t.Projection) == nil })
	r.Tail = slices.DeleteFunc(slices.Clone(r.Tail), func(e Extent) bool { return r.ordering(e.Projection) == nil })
	return nil
}

// dropAbandoned removes the projections whose builders have gone.
func (c *Catalog) dropAbandoned(ctx context.Context, r *record) error {
	return c.dropProjections(ctx, r, func(p Projection) bool { return p.Builder != "" && r.lease(p.Builder) < 0 })
}

func isUnfinished(p Projection) bool { return p.Builder != "" }

func (txn *Txn) finishProjection(ctx context.Context, r *record) error {
	at := slices.IndexFunc(r.Projections, func(p Projection) bool { return p.Builder == txn.ID })
	if at < 0 {
		return tableError(r.Name, ErrConflict)
	}
	r.Projections[at].Builder = ""
	if r.Projections[at].isSummary() {
		return nil
	}
	t, err := txn.catalog.outline(ctx, r)
	if err != nil {
		return err
	}
	want, _ := t.Totals()
	if got, _ := t.WithProjections()[1+at].Totals(); got != want {
		return fmt.Errorf("projection %q would have %d rows where table %q has %d", r.Projections[at].Name, got, r.Name, want)
	}
	return nil
}
