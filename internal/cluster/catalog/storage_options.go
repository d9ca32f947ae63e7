package catalog

import (
	"context"
	"reflect"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// Ordering is the order of a table's own rows, or of a projection's.
type Ordering struct {
	Layout types.Layout `msgpack:"layout,omitempty"`
	// FullySorted says that all the rows were arranged together, in this layout.
	FullySorted bool `msgpack:"settled,omitempty"`
}

// StorageOptions is how a table is stored.
type StorageOptions struct {
	Ordering    `msgpack:",inline"`
	Replicas    int64        `msgpack:"replicas,omitempty"` // zero stands for one
	Projections []Projection `msgpack:"projections,omitempty"`
	Aging       `msgpack:",inline"`
}

// Copies returns how many nodes should have each extent.
func (d StorageOptions) Copies() int { return int(max(1, d.Replicas)) }

// LacksCopies reports whether any extent that is new to the table is on too few nodes.
func (d StorageOptions) LacksCopies(extents []Extent) bool {
	return slices.ContainsFunc(extents, func(e Extent) bool { return e.Commit == 0 && len(e.Nodes) < d.Copies() })
}

// NeedsSorting reports whether arranging all of t's rows anew could put them in a better order.
func (t *Table) NeedsSorting() bool {
	return !t.Layout.IsZero() && !t.FullySorted && !t.IsEmpty()
}

// ordering returns that of a projection, by its ID, or of the table itself. It is
// nil if there is no such projection.
func (d *StorageOptions) ordering(projection string) *Ordering {
	if projection == "" {
		return &d.Ordering
	}
	if at := slices.IndexFunc(d.Projections, func(p Projection) bool { return p.ID == projection }); at >= 0 {
		return &d.Projections[at].Ordering
	}
	return nil
}

// SetLayout sets the layout of later writes. It moves no row.
func (c *Catalog) SetLayout(ctx context.Context, t *Table, l types.Layout) error {
	return c.alter(ctx, t, func(_ context.Context, r *record) error {
		if !reflect.DeepEqual(r.Layout, l) {
			r.Ordering = Ordering{Layout: l}
		}
		return nil
	})
}

// SetReplicas sets how many copies later writes and repairs make.
func (c *Catalog) SetReplicas(ctx context.Context, t *Table, n int64) error {
	return c.alter(ctx, t, func(_ context.Context, r *record) error {
		r.Replicas = n
		return nil
	})
}

// updateFullySorted notes which arrangements an edit has disturbed, and which it has made whole.
func (txn *Txn) updateFullySorted(ctx context.Context, r *record, e VersionEdit, removed []Extent) error {
	if e.Kind == Move || e.Expiry.Rows > 0 && len(removed) == 1 {
		return nil
	}
	added := map[string]int64{}
	for _, extent := range slices.Concat(removed, e.Add) {
		if a := r.ordering(extent.Projection); a != nil {
			a.FullySorted = false
		}
	}
	for _, extent := range e.Add {
		if !extent.Staged {
			added[extent.Projection] += extent.LiveRows()
		}
	}
	for _, id := range e.Whole {
		a, used := r.ordering(id), txn.table.ordering(id)
		if a == nil || a.Layout.IsZero() || used != nil && !reflect.DeepEqual(a.Layout, used.Layout) {
			continue
		}
		t, err := txn.catalog.outline(ctx, r)
		if err != nil {
			return err
		}
		a.FullySorted = added[id] == t.stored[id].tally.LiveRows()
	}
	return nil
}
