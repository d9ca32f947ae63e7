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
}

// Copies returns how many nodes should have each extent.
func (d StorageOptions) Copies() int { return int(max(1, d.Replicas)) }

// LacksCopies reports whether any extent that is new to the table is on too few nodes.
func (d StorageOptions) LacksCopies(extents []Extent) bool {
	return slices.ContainsFunc(extents, func(e Extent) bool { return e.Commit == 0 && len(e.Nodes) < d.Copies() })
}

// NeedsSorting reports whether arranging all of t's rows anew could put them in a better order.
func (t *Table) NeedsSorting() bool {
	return !t.Layout.IsZero() && !t.FullySorted && len(t.Extents) > 0
}

// format returns the oldest version that can hold r, so that earlier releases go on
// reading the tables that use nothing new.
func (r *record) format() int {
	if slices.ContainsFunc(r.Columns, func(c types.Column) bool { return c.NotNull || c.Type.Kind > types.Interval }) {
		return typesFormat
	}
	isNew := !r.Layout.IsZero() || r.Replicas > 0 || len(r.Projections) > 0 ||
		len(r.Requests)+len(r.RequestPages)+len(r.Positions) > 0 || slices.ContainsFunc(r.Leases, func(l lease) bool { return l.Pauses })
	if isNew {
		return designFormat
	}
	return firstFormat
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
	return c.alter(ctx, t, func(r *record) error {
		if !reflect.DeepEqual(r.Layout, l) {
			r.Ordering = Ordering{Layout: l}
		}
		return nil
	})
}

// SetReplicas sets how many copies later writes and repairs make.
func (c *Catalog) SetReplicas(ctx context.Context, t *Table, n int64) error {
	return c.alter(ctx, t, func(r *record) error {
		r.Replicas = n
		return nil
	})
}

// updateFullySorted notes which arrangements an edit has disturbed, and which it has made whole.
func (txn *Txn) updateFullySorted(ctx context.Context, r *record, e VersionEdit, removed []Extent) error {
	if e.Kind == Move {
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
			added[extent.Projection] += extent.Rows
		}
	}
	for _, id := range e.Whole {
		a, used := r.ordering(id), txn.table.ordering(id)
		if a == nil || a.Layout.IsZero() || used != nil && !reflect.DeepEqual(a.Layout, used.Layout) {
			continue
		}
		t, err := txn.catalog.expand(ctx, r)
		if err != nil {
			return err
		}
		rows, _ := t.Totals()
		a.FullySorted = added[id] == rows
	}
	return nil
}

// settingsKey is the record that holds the cluster's settings. It is that of the empty
// name, which no table can have. Like the record of a dropped table it has no
// incarnation, so no release lists it.
var settingsKey = tableKey("")

// IsSettings reports whether t stands for the record of the settings.
func (t *Table) IsSettings() bool { return folderKey(t.Folder) == settingsKey }

// DefaultReplicas returns how many replicas a new table gets unless it asks for a number.
func (c *Catalog) DefaultReplicas(ctx context.Context) (int64, error) {
	r, _, err := c.checkedRecord(ctx, settingsKey, c.fetchLatest)
	if err != nil {
		return 0, err
	}
	return int64(r.Copies()), nil
}

// SetDefaultReplicas changes no table that exists.
func (c *Catalog) SetDefaultReplicas(ctx context.Context, n int64) error {
	_, err := c.update(ctx, settingsKey, newID(), func(r *record) error {
		r.Replicas = n
		return nil
	})
	return err
}
